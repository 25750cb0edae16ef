"""Usage: kill_writers.py LOG WRITERS KILLS

Keeps writers busy on one log and kills them at random moments. Then holds every receipt that they
printed against what the log has.
"""
import concurrent.futures
import hashlib
import json
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time


def feed(process, name, sent, chance):
    try:
        while True:
            first = len(sent)
            for number in range(first, first + chance.choice([1, 1, 5, 60])):
                padding = b"x" * chance.choice([0, 50, 2000])
                sent.append(b'{"by":"%s","n":%d,"pad":"%s"}' % (name, number, padding))
            burst = b"\n".join(sent[first:]) + b"\n"
            while burst:
                burst = burst[process.stdin.write(burst):]
            time.sleep(chance.uniform(0, 0.004))
    except BrokenPipeError:
        pass


def live_and_die(log, life):
    """Returns the records that one writer was sent, and its receipts."""
    chance = random.Random(life)
    sent = []
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(["qmrecord", "append", "--log", log], bufsize=0,
                                   stdin=subprocess.PIPE, stdout=output)
        feeder = threading.Thread(target=feed, args=(process, b"%d" % life, sent, chance))
        feeder.start()
        # Most get as far as a receipt first, however slow the machine is.
        deadline = time.monotonic() + 60
        while life % 4 and output.tell() == 0 and process.poll() is None:
            assert time.monotonic() < deadline, "a writer is stuck"
            time.sleep(0.002)
        time.sleep(chance.uniform(0, 0.02))
        process.kill()
        assert process.wait() == -signal.SIGKILL, f"a writer exited {process.returncode}"
        feeder.join()
        process.stdin.close()
        output.seek(0)
        return sent, [json.loads(line) for line in output if line.endswith(b"\n")]


def main(log, writers, kills):
    with concurrent.futures.ThreadPoolExecutor(writers) as pool:
        lives = list(pool.map(lambda life: live_and_die(log, life), range(kills)))
    stored = subprocess.check_output(["qmrecord", "query", "--log", log]).splitlines()
    by_writer = {}
    for record in stored:
        by_writer.setdefault(int(json.loads(record)["by"]), []).append(record)
    for life, (sent, receipts) in enumerate(lives):
        kept = by_writer.get(life, [])
        assert kept == sent[:len(kept)], f"writer {life}: a record is doubled or out of turn"
        for record, receipt in zip(sent, receipts):
            assert stored[receipt["index"]] == record, f"{receipt} is false"
            assert receipt["leaf_hash"] == hashlib.sha256(b"\0" + record).hexdigest()
    receipted = sum(len(receipts) for _, receipts in lives)
    assert receipted >= kills // 2
    print(f"{kills} kills, {receipted} receipts, {len(stored)} records")


main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
