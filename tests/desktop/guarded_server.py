"""Serves the files of a folder on the loopback address, to those who give the password. Prints its port."""

import base64
import http.server
import sys
from pathlib import Path

PASSWORD = "hush-hush"


class Guarded(http.server.BaseHTTPRequestHandler):
    def do_HEAD(self):
        file = Path(sys.argv[1], Path(self.path).name)
        allowed = self.headers["Authorization"] == "Basic " + base64.b64encode(f"ann:{PASSWORD}".encode()).decode()
        content = file.read_bytes() if allowed and file.is_file() else b""
        first, _, last = self.headers.get("Range", "bytes=0-")[len("bytes="):].partition("-")
        part = content[int(first):int(last or len(content)) + 1]
        self.send_response(401 if not allowed else 404 if not content else 206 if "Range" in self.headers else 200)
        self.send_header("WWW-Authenticate", 'Basic realm="samples"')
        self.send_header("Content-Range", f"bytes {first}-{int(first) + len(part) - 1}/{len(content)}")
        self.send_header("Content-Length", str(len(part)))
        self.end_headers()
        return part

    def do_GET(self):
        self.wfile.write(self.do_HEAD())

    def log_message(self, *_):
        pass


if __name__ == "__main__":
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Guarded)
    print(server.server_port, flush=True)
    server.serve_forever()
