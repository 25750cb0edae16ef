"""Usage: lossy_proxy.py PORT ETCD_PORT

Stands between svcport and etcd on loopback. It passes each commit on, and then hangs up instead of
answering, as a member does that dies at the worst moment.
"""
import http.client
import http.server
import sys


class Proxy(http.server.BaseHTTPRequestHandler):
    def do_POST(self):
        request = self.rfile.read(int(self.headers["Content-Length"]))
        etcd = http.client.HTTPConnection("127.0.0.1", int(sys.argv[2]))
        etcd.request("POST", self.path, request)
        reply = etcd.getresponse()
        body = reply.read()
        if b'"compare"' in request:
            print("lost an answer", flush=True)
            return
        self.send_response(reply.status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


http.server.HTTPServer(("127.0.0.1", int(sys.argv[1])), Proxy).serve_forever()
