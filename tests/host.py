"""A server on loopback, from which the tests download made-up files."""

import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

from bayesrecruit.datasets import originals
from bayesrecruit.datasets.originals import ORIGINALS


class Host:
    """Stands in for GitHub, and counts what is asked of it."""

    def __init__(self, folder, monkeypatch):
        self.folder, self.monkeypatch, self.asked = folder, monkeypatch, []
        asked = self.asked

        class Handler(SimpleHTTPRequestHandler):
            def log_request(self, *_):
                asked.append(self.path)

        self.http = HTTPServer(("127.0.0.1", 0), partial(Handler, directory=folder))
        threading.Thread(target=self.http.serve_forever, daemon=True).start()

    def publish(self, file, content):
        original = ORIGINALS[file]
        path = self.folder / original.repository / original.commit / original.path
        path.parent.mkdir(parents=True, exist_ok=True)
        content(path) if callable(content) else path.write_text(content)
        self.monkeypatch.setitem(ORIGINALS, file, replace(original, sha256=originals.sha256(path)))
        return path

    def stop(self):
        self.http.shutdown()
        self.http.server_close()
