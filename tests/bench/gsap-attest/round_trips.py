"""Usage: round_trips.py PID

Prints, as JSON, how long the plugin's calls take and how much memory it holds.
"""
import json
import re
import statistics
import sys
import time

from plugin_host import ATTEST, HEALTH, Plugin, equal, field, read, values

EARLY_CALLS = 1000
ALL_CALLS = 100000
TIMED_PAIRS = 10000


def resident_mib(plugin):
    """The plugin and its reader together, with the pages that they share counted twice."""
    pids = [plugin.process.pid, *plugin.readers()]
    sizes = (re.search(r'^Rss:\s*(\d+)', read(f'/proc/{pid}/smaps_rollup'), re.M) for pid in pids)
    return sum(int(size[1]) for size in sizes) / 1024


def milliseconds(call, message):
    start = time.perf_counter()
    call(message)
    return (time.perf_counter() - start) * 1000


def measure(plugin, pid):
    attest = plugin.channel.unary_unary(ATTEST)
    health = plugin.channel.unary_unary(HEALTH)
    request = field(1, pid)
    figures = {}

    plugin.configure('')
    for count in range(1, ALL_CALLS + 1):
        equal(values(attest(request)), ['principal_did:top'])
        if count == EARLY_CALLS:
            figures['early_mib'] = resident_mib(plugin)
    figures['late_mib'] = resident_mib(plugin)

    # In turns, so that both meet the same load on the machine.
    pairs = [(milliseconds(attest, request), milliseconds(health, b'')) for _ in range(TIMED_PAIRS)]
    figures['attest_ms'], figures['health_ms'] = map(statistics.median, zip(*pairs))
    return figures


plugin = Plugin()
print(json.dumps(measure(plugin, int(sys.argv[1]))))
plugin.shut_down()
