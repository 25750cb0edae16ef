"""The demo's HTTP service. It trusts no earlier check, and verifies each call's token itself.

Usage: service.py PORT BUNDLE
"""
import json
import subprocess
import sys
import tempfile
from http.server import BaseHTTPRequestHandler
from socketserver import TCPServer


class Service(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        chain = self.headers.get("Authorization", "").removeprefix("Bearer ")
        with tempfile.NamedTemporaryFile() as parameters:
            parameters.write(self.rfile.read(int(self.headers.get("Content-Length", 0))))
            parameters.flush()
            verdict = subprocess.run(
                ["ssattest", "verify", "--bundle", sys.argv[2], "--need-cap", "propose",
                 f"--op={self.path[1:]}", "--params", parameters.name],
                input=chain, capture_output=True, text=True)
        if verdict.returncode == 0:
            claims = json.loads(verdict.stdout)
            self.answer(200, f"proposal taken from {claims['module_name']} of {claims['subject']}")
        else:
            self.answer(403, f"{verdict.stderr.strip()} (exit status {verdict.returncode})")

    def answer(self, status: int, text: str) -> None:
        self.send_response_only(status)
        self.end_headers()
        self.wfile.write(f"{text}\n".encode())


TCPServer(("127.0.0.1", int(sys.argv[1])), Service).serve_forever()
