"""Serves a folder on loopback as GitHub serves a release, by a redirection to each file. Prints its port."""

import functools
import http.server
import sys


class Release(http.server.SimpleHTTPRequestHandler):
    def do_GET(self):
        if not self.path.startswith("/download/"):
            # Files here change within one second, which their dates would not show.
            del self.headers["If-Modified-Since"]
            return super().do_GET()
        self.send_response(302)
        self.send_header("Location", self.path.removeprefix("/download"))
        self.end_headers()

    def log_message(self, *_):
        pass


if __name__ == "__main__":
    server = http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(Release, directory=sys.argv[1]))
    print(server.server_port, flush=True)
    server.serve_forever()
