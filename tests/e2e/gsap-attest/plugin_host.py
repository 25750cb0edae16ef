"""Starts gsap-attest as go-plugin does, and calls it through a real gRPC client."""
import os
import shutil
import subprocess
import sys
import time

import grpc

ATTESTOR = 'spire.plugin.agent.workloadattestor.v1.WorkloadAttestor'
CONFIG = 'spire.service.common.config.v1.Config'
ATTEST = f'/{ATTESTOR}/Attest'
CONFIGURE = f'/{CONFIG}/Configure'
VALIDATE = f'/{CONFIG}/Validate'
INIT = '/spire.service.private.init.v1.Init/Init'
DEINIT = '/spire.service.private.init.v1.Init/Deinit'
HEALTH = '/grpc.health.v1.Health/Check'
SHUTDOWN = '/plugin.GRPCController/Shutdown'
BROKER = '/plugin.GRPCBroker/StartStream'
PATIENCE = 30


def varint(number):
    number %= 1 << 64
    return bytes([number]) if number < 0x80 else bytes([number & 0x7f | 0x80]) + varint(number >> 7)


def field(number, value):
    if isinstance(value, int):
        return varint(number << 3) + varint(value)
    data = value.encode() if isinstance(value, str) else value
    return varint(number << 3 | 2) + varint(len(data)) + data


def take_varint(stream):
    byte = next(stream)
    return byte if byte < 0x80 else byte & 0x7f | take_varint(stream) << 7


def values(message, number=1):
    """The numbers or strings that a message has in one field."""
    stream = iter(message)
    found = []
    for tag in stream:
        value = take_varint(stream)
        if tag & 7 == 2:
            value = bytes(next(stream) for _ in range(value)).decode()
        if tag >> 3 == number:
            found.append(value)
    return found


def configuration(text):
    return field(1, field(1, 'example.org')) + field(2, text)


def equal(actual, expected):
    assert actual == expected, f'expected {expected!r}, got {actual!r}'


def refused(status, words, function, *arguments):
    try:
        function(*arguments)
    except grpc.RpcError as error:
        equal(error.code().name, status)
        assert words in error.details(), error.details()
    else:
        raise AssertionError(f'expected {status}')


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline, 'gave up waiting'
        time.sleep(0.01)


def read(path):
    with open(path) as file:
        return file.read()


def made_up(pid, parent=1, **variables):
    shutil.rmtree(f'proc/{pid}', ignore_errors=True)
    os.makedirs(f'proc/{pid}')
    with open(f'proc/{pid}/status', 'w') as file:
        file.write(f'PPid:\t{parent}\nUid:\t0\t0\t0\t0\n')
    with open(f'proc/{pid}/environ', 'w') as file:
        file.writelines(f'{name}={value}\0' for name, value in variables.items())


def made_up_stuck(pid):
    """Its environment is a pipe, so a reader waits for as long as the test likes."""
    made_up(pid)
    os.remove(f'proc/{pid}/environ')
    os.mkfifo(f'proc/{pid}/environ')


class Plugin:
    def __init__(self, **environment):
        environment = environment or {'WorkloadAttestor': 'WorkloadAttestor'}
        with open('log', 'w') as log:
            self.process = subprocess.Popen(['gsap-attest'], env=os.environ | environment,
                                            stdout=subprocess.PIPE, stderr=log, text=True)
        self.handshake = self.process.stdout.readline()
        self.path = self.handshake.split('|')[3]
        self.channel = grpc.insecure_channel(f'unix:{self.path}')

    def begin(self, method, message=b''):
        return self.channel.unary_unary(method).future(message, timeout=PATIENCE)

    def call(self, method, message=b''):
        return self.channel.unary_unary(method)(message, timeout=PATIENCE)

    def configure(self, text):
        equal(self.call(CONFIGURE, configuration(text)), b'')

    def attest(self, pid):
        return values(self.call(ATTEST, field(1, pid)))

    def is_healthy(self):
        return values(self.call(HEALTH, field(1, 'plugin'))) == [1]

    def readers(self):
        listed = subprocess.run(['pgrep', '--parent', str(self.process.pid)], capture_output=True)
        return [int(pid) for pid in listed.stdout.split()]

    def descriptors(self):
        return len(os.listdir(f'/proc/{self.process.pid}/fd'))

    def check_ended(self):
        equal(self.process.wait(PATIENCE), 0)
        equal(self.process.stdout.read(), '')
        assert not os.path.exists(os.path.dirname(self.path))

    def shut_down(self):
        equal(self.call(SHUTDOWN), b'')
        self.check_ended()


def run_scenario(scenarios):
    """Runs the function that the first argument names, on a plugin that must then end well."""
    plugin = Plugin()
    try:
        scenarios[sys.argv[1]](plugin)
        if plugin.process.poll() is None:
            plugin.shut_down()
    finally:
        plugin.process.kill()
        print(read('log'), file=sys.stderr)
