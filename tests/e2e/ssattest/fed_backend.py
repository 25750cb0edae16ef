"""A service on 127.0.0.1:8080 that answers with the headers it was sent, and logs each request."""
import http.server


class Echo(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        lines = [f"{name.lower()}: {value}\n" for name, value in self.headers.items()]
        sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = "".join(sorted(lines)).encode("latin-1") + sent
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_PUT = do_GET


http.server.ThreadingHTTPServer(("127.0.0.1", 8080), Echo).serve_forever()
