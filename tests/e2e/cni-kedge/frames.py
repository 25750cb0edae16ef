"""Usage: frames.py LINK KIND:SOURCE>DESTINATION[>SOURCE>DESTINATION]...

Sends each frame on a packet socket, as a process with CAP_NET_RAW could. The second pair of
addresses is for the packet that an ICMP message quotes.
"""
import errno
import socket
import struct
import sys

UDP = struct.pack("!HHHH", 9, 9, 8, 0)


def ipv4(source, destination, protocol, payload, options=b"", offset=0):
    length = 20 + len(options)
    header = struct.pack("!BBHHHBBH4s4s", 0x40 + length // 4, 0, length + len(payload), 0, offset,
                         64, protocol, 0, socket.inet_aton(source), socket.inet_aton(destination))
    return 0x0800, header + options + payload


def ipv6(source, destination, protocol, payload):
    addresses = b"".join(socket.inet_pton(socket.AF_INET6, text) for text in (source, destination))
    return 0x86DD, struct.pack("!IHBB", 6 << 28, len(payload), protocol, 64) + addresses + payload


def extension(following):
    return bytes([following]) + bytes(7)


def build(kind, source, destination, *quoted):
    is_ipv6 = ":" in source
    packet = ipv6 if is_ipv6 else ipv4
    ethertype, plain = packet(source, destination, 17, UDP)

    def icmp(number, **options):
        payload = bytes([number]) + bytes(7) + packet(*quoted, 17, UDP)[1]
        return packet(source, destination, 58 if is_ipv6 else 1, payload, **options)

    return {
        "plain": lambda: (ethertype, plain),
        "short": lambda: (ethertype, plain[:19]),
        "arp": lambda: (0x0806, plain),
        "tagged": lambda: (0x8100, struct.pack("!HH", 0, ethertype) + plain),
        "routed": lambda: (ipv6(source, destination, 43, extension(17) + UDP) if is_ipv6 else
                           ipv4(source, destination, 17, UDP, bytes([131, 7, 4, 10, 0, 0, 1, 0]))),
        "fragment": lambda: ipv6(source, destination, 44, extension(17) + UDP),
        "routed-fragment": lambda: ipv6(source, destination, 44, extension(43) + extension(17)),
        "routed-options": lambda: ipv6(source, destination, 60, extension(43) + extension(17)),
        "error": lambda: icmp(2 if is_ipv6 else 3),
        "error-fragment": lambda: icmp(3, offset=1),
        "echo": lambda: icmp(128 if is_ipv6 else 8),
    }[kind]()


def main(link, *frames):
    with socket.socket(socket.AF_PACKET, socket.SOCK_RAW) as sender:
        sender.bind((link, 0))
        mac = sender.getsockname()[4]
        for frame in frames:
            kind, addresses = frame.split(":", 1)
            ethertype, packet = build(kind, *addresses.split(">"))
            try:
                sender.send(mac + mac + struct.pack("!H", ethertype) + packet)
            except OSError as error:
                # A frame that a filter drops on its way out is reported so.
                if error.errno != errno.ENOBUFS:
                    raise


main(*sys.argv[1:])
