"""What a host does with the plugin. plugin.bats runs each function."""
import os
import queue
import signal
import stat
import subprocess

from plugin_host import (ATTEST, ATTESTOR, BROKER, CONFIG, CONFIGURE, DEINIT, HEALTH, INIT,
                         PATIENCE, VALIDATE, Plugin, configuration, equal, field, made_up,
                         made_up_stuck, read, refused, run_scenario, values, varint, wait_until)


def whole_life(plugin):
    equal(plugin.handshake, f'1|1|unix|{plugin.path}|grpc|\n')
    equal(stat.S_IMODE(os.stat(os.path.dirname(plugin.path)).st_mode), 0o700)
    offers = queue.Queue()
    broker = plugin.channel.stream_stream(BROKER)(iter(offers.get, None))
    for _ in range(10):
        offers.put(bytes(1 << 20))
    wait_until(offers.empty)

    refused('UNIMPLEMENTED', '', plugin.call, '/plugin.GRPCStdio/StreamStdio')
    equal(values(plugin.call(INIT, field(1, 'some.HostService'))), [ATTESTOR, CONFIG])
    plugin.configure('')
    assert plugin.is_healthy()

    script = 'echo; read -r line'
    with subprocess.Popen(['/bin/sh', '-c', script], env={'GSH_DID': 'a', 'GSH_PLAYBOOK': 'b'},
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as workload:
        workload.stdout.readline()
        equal(plugin.attest(workload.pid), ['playbook:b', 'principal_did:a'])
    equal(plugin.attest(workload.pid), [])

    offers.put(None)
    equal(plugin.call(DEINIT), b'')
    assert broker.is_active()
    plugin.shut_down()
    assert '[WARN] with neither trusted_uids nor trusted_exes' in read('log')


def many_calls(plugin):
    pids = range(100, 200)
    for pid in pids:
        made_up(pid, GSH_DID=pid, GSH_PLAYBOOK='x' * 4096)
    plugin.configure('proc_root = "proc"')
    calls = [plugin.begin(ATTEST, field(1, pid)) for pid in pids]
    for pid, call in zip(pids, calls):
        equal(values(call.result()), ['playbook:' + 'x' * 4096, f'principal_did:{pid}'])


def largest_answer(plugin):
    names = ('GSH_DID BASCULE_AUTH_METHOD BASCULE_POSTURE_LEVEL GSH_CAPABILITY_MASK GSH_PLAYBOOK '
             'BASCULE_SESSION_ID BASCULE_CORPUS_CID GSH_ACCORD_TEMPLATE GSH_PARAMETERS_CID '
             'GSH_SESSION_MODE GSH_SHELL_CLASS').split()
    made_up(10, **dict.fromkeys(names, 'x' * 4096))
    plugin.configure('proc_root = "proc"')
    equal([selector.split(':')[1] for selector in plugin.attest(10)], ['x' * 4096] * 11)


def configured_again(plugin):
    made_up(10, GSH_DID='a')
    made_up(20, 10)
    for text, expected in [('max_depth = 1', []), ('', ['principal_did:a']),
                           ('trusted_uids = [7]', []), ('trusted_uids = [0]', ['principal_did:a']),
                           ('verify_shell = true', [])]:
        plugin.configure(f'"proc_root" = "proc" # a copy\n{text}')
        equal(plugin.attest(20), expected)
    assert '[WARN] process 20 has no selectors: unverified' in read('log')


def bad_configuration(plugin):
    made_up(10, GSH_DID='a')
    equal(plugin.attest(2**31 - 1), [])
    refused('INVALID_ARGUMENT', "plugin_data:2:1: unknown key 'trusted_uid'", plugin.configure,
            'proc_root = "proc"\ntrusted_uid = [7]')
    refused('FAILED_PRECONDITION', 'configuration was refused', plugin.attest, 10)

    plugin.configure('proc_root = "proc"')
    for text, words in [('trusted_uids = [7] max_depth = "100%é"', "max_depth: '100%é' is not"),
                        ('proc_root = "/missing"', 'proc_root: /missing: No such file'),
                        (b'max_depth = 1\0 verify_shell = true', 'a NUL byte')]:
        refused('INVALID_ARGUMENT', words, plugin.configure, text)
        equal(plugin.attest(10), ['principal_did:a'])


def validate(plugin):
    made_up(10, GSH_DID='a')
    plugin.configure('proc_root = "proc"')
    equal(plugin.call(VALIDATE, configuration('trusted_uids = [7]')), field(1, 1))
    answer = plugin.call(VALIDATE, configuration('"x' + '€' * 1000 + '" = 1'))
    equal(values(answer, 1), [])
    assert "unknown key 'x€€" in values(answer, 2)[0]
    equal(plugin.attest(10), ['principal_did:a'])


def bad_requests(plugin):
    for pid in (0, -1):
        refused('INVALID_ARGUMENT', 'pid', plugin.attest, pid)
    for method in (ATTEST, HEALTH, VALIDATE, CONFIGURE):
        refused('INTERNAL', 'not valid protobuf', plugin.call, method, b'\x0a\x7f')
    refused('NOT_FOUND', '', plugin.call, HEALTH, field(1, 'other'))
    refused('UNIMPLEMENTED', '', plugin.call, ATTEST + 'Reference')
    assert plugin.is_healthy()


def oversized_message(plugin):
    most = 4 << 20
    text = ' ' * (most - 1 - len(varint(most)))
    equal(len(field(2, text)), most)
    equal(plugin.call(CONFIGURE, field(2, text)), b'')
    refused('RESOURCE_EXHAUSTED', 'limit of 4 MiB', plugin.call, CONFIGURE, field(2, text + ' '))
    assert plugin.is_healthy()


def signals(plugin):
    plugin.process.send_signal(signal.SIGINT)
    assert plugin.is_healthy()
    plugin.process.terminate()
    plugin.check_ended()


def other_host(_):
    os.mkdir('sockets')
    plugin = Plugin(ServerAgent='GuildhouseSpire', PLUGIN_UNIX_SOCKET_DIR='sockets')
    assert plugin.path.startswith('sockets/')
    assert plugin.is_healthy()
    plugin.shut_down()


def killed(plugin):
    assert plugin.path.startswith(os.environ['TMPDIR'])
    made_up_stuck(10)
    plugin.configure('proc_root = "proc"')
    call = plugin.begin(ATTEST, field(1, 10))
    with open('proc/10/environ', 'w'):
        plugin.process.kill()
        # The host waits for this pipe to close, and the reader has a copy of it.
        plugin.process.communicate(timeout=PATIENCE)
    refused('UNAVAILABLE', '', call.result)


run_scenario(globals())
