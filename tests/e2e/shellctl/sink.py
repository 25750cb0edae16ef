#!/usr/bin/python3
"""Listens in every way that sender.py sends, and prints each <message> that arrives.

For a TCP connection it also prints the address that was reached, data or no data.
"""
import re
import select
import socket as s

PORT = 7000


def bound(kind, protocol, port):
    sock = s.socket(s.AF_INET6, kind, protocol)
    sock.setsockopt(s.SOL_SOCKET, s.SO_REUSEADDR, 1)
    sock.bind(("::", port))
    return sock


listeners = [bound(s.SOCK_STREAM, 0, PORT), bound(s.SOCK_STREAM, s.IPPROTO_MPTCP, PORT + 1)]
readers = [
    bound(s.SOCK_DGRAM, 0, PORT),
    s.socket(s.AF_INET, s.SOCK_RAW, s.IPPROTO_ICMP),
    s.socket(s.AF_INET6, s.SOCK_RAW, s.IPPROTO_ICMPV6),
]
listeners[0].setsockopt(s.IPPROTO_TCP, s.TCP_FASTOPEN, 64)
for listener in listeners:
    listener.listen(128)
print("ready", flush=True)

while True:
    lines = []
    for sock in select.select(listeners + readers, [], [])[0]:
        if sock in listeners:
            readers.append(sock.accept()[0])
            lines.append("accepted " + readers[-1].getsockname()[0])
            continue
        try:
            data = sock.recv(4096)
        except OSError:
            data = b""
        if not data:
            readers.remove(sock)
        lines += [found.decode() for found in re.findall(rb"<([-\w ]+)>", data, re.ASCII)]
    print("".join(line + "\n" for line in lines), end="", flush=True)
