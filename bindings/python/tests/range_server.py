"""Serves a folder on loopback, with range requests. As a script it prints its port."""

import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


def server_of(folder):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            file = folder / self.path.partition("?")[0].lstrip("/")
            if not file.is_file():
                self.send_error(404)
                return
            body = contents = file.read_bytes()
            if "Range" in self.headers:
                first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
                body = contents[first : last + 1]
                self.send_response(206)
                self.send_header(
                    "Content-Range", f"bytes {first}-{first + len(body) - 1}/{len(contents)}"
                )
            else:
                self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = 256

    return Server(("127.0.0.1", 0), Handler)


if __name__ == "__main__":
    server = server_of(Path(sys.argv[1]))
    print(server.server_port, flush=True)
    server.serve_forever()
