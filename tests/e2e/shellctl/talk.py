#!/usr/bin/python3
"""Usage: talk.py listen|connect|posing|redial tcp|udp ADDRESS PORT

One end of a conversation. It sends a line many times a second, and prints each that it hears, and
"ended" with the reason when the connection fails.

posing connects, and listens on its own port too, as if it had accepted the connection. redial
accepts one connection, and then uses that same socket to connect to the next port.
"""
import ctypes
import select
import socket as s
import sys
import time

role, protocol, address = sys.argv[1], sys.argv[2], (sys.argv[3], int(sys.argv[4]))


def new_socket():
    family = s.AF_INET6 if ":" in address[0] else s.AF_INET
    made = s.socket(family, s.SOCK_STREAM if protocol == "tcp" else s.SOCK_DGRAM)
    made.setsockopt(s.SOL_SOCKET, s.SO_REUSEADDR, 1)
    return made


sock = listener = new_socket()
if role in ("connect", "posing"):
    sock.connect(address)
elif protocol == "udp":
    sock.bind(address)
    sock.connect(sock.recvfrom(64)[1])
else:
    listener.bind(address)
    listener.listen()
    sock = listener.accept()[0]

if role == "posing":
    listener = new_socket()
    listener.bind(sock.getsockname())
    listener.listen()
if role == "redial":
    ctypes.CDLL(None).connect(sock.fileno(), bytes(16), 16)
    sock.getsockopt(s.SOL_SOCKET, s.SO_ERROR)
    sock.connect((address[0], address[1] + 1))

try:
    while True:
        sock.send(b"line\n")
        time.sleep(0.02)
        while select.select([sock], [], [], 0)[0]:
            heard = sock.recv(4096)
            if not heard:
                raise EOFError
            print(heard.decode(), end="", flush=True)
except (OSError, EOFError) as error:
    print("ended", type(error).__name__, flush=True)
