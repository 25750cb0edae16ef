"""Usage: api_server.py PORT UID FOLDER

As much of a Kubernetes API server as Multus needs. It serves the pod and the attachment definition
from FOLDER, and writes what Multus sends about the pod to the file "status".
"""
import http.server
import json
import pathlib
import sys

import yaml

port, uid, folder = sys.argv[1:]
pod = yaml.safe_load(pathlib.Path(folder, "pod.yaml").read_text())
pod["metadata"]["uid"] = uid
objects = {
    "/api/v1/namespaces/default/pods/web": pod,
    "/apis/k8s.cni.cncf.io/v1/namespaces/default/network-attachment-definitions/kedge":
        yaml.safe_load(pathlib.Path(folder, "network-attachment.yaml").read_text()),
}


class Handler(http.server.BaseHTTPRequestHandler):
    def answer(self, found):
        body = json.dumps(found).encode()
        self.send_response(200 if found else 404)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def do_GET(self):
        self.answer(objects.get(self.path.split("?")[0]))

    def do_PUT(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        if "/pods/" in self.path:
            pathlib.Path("status").write_bytes(body)
        self.answer(pod)

    do_PATCH = do_POST = do_PUT


http.server.HTTPServer(("127.0.0.1", int(port)), Handler).serve_forever()
