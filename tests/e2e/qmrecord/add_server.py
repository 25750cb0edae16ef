"""Usage: add_server.py PORT [CERTIFICATE KEY CLIENT_CA]

Stands in for a log server. It adds each body that it takes to the file "received". While the file
"fault" holds "STATUS TEXT", it gives that status, and no index, to bodies with that text in them.
"""
import http.server
import pathlib
import ssl
import sys


class Handler(http.server.BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    wbufsize = -1

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        try:
            status, text = pathlib.Path("fault").read_bytes().split()
        except FileNotFoundError:
            status, text = None, None
        if not self.path.endswith("/add"):
            self.answer(404, b"no such page")
        elif text and text in body:
            self.answer(int(status), b"not today")
        else:
            with open("received", "ab", buffering=0) as received:
                received.write(body + b"\n")
            self.answer(200, b"7")

    def answer(self, status, body):
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


class Server(http.server.ThreadingHTTPServer):
    request_queue_size = 256


server = Server(("127.0.0.1", int(sys.argv[1])), Handler)
if len(sys.argv) > 2:
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=sys.argv[4])
    context.load_cert_chain(sys.argv[2], sys.argv[3])
    context.verify_mode = ssl.CERT_REQUIRED
    server.socket = context.wrap_socket(server.socket, server_side=True)
server.serve_forever()
