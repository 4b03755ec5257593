"""A TCP proxy before a test's own Redis, which can lose the reply to a commit."""

import socket
import threading
from contextlib import suppress

from app.store.connection import Script

COMMIT, EXEC = Script("commit").sha.encode(), b"\r\nEXEC\r\n"


class CuttingProxy:
    """While `cut_every` is n, every nth commit reaches Redis, and its connection is cut in place of the reply.

    New connections go to `port`, which may be changed.
    """

    def __init__(self, port):
        self.port = port
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = f"redis://127.0.0.1:{self._listener.getsockname()[1]}"
        self.cut_every = 0
        self.cuts = 0
        self.mute_notices = False
        self._commits = 0

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._listener.accept()[0]], daemon=True).start()

    def _serve(self, client):
        with suppress(OSError), client, socket.create_connection(("127.0.0.1", self.port)) as server:
            for end in (client, server):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            doomed = threading.Event()
            threading.Thread(target=self._pass_replies, args=[server, client, doomed], daemon=True).start()
            while data := client.recv(1 << 16):
                if COMMIT in data[:100] or data.endswith(EXEC):
                    self._commits += 1
                    if self.cut_every and self._commits % self.cut_every == 0:
                        doomed.set()
                server.sendall(data)
            server.shutdown(socket.SHUT_RDWR)

    def _pass_replies(self, server, client, doomed):
        with suppress(OSError):
            while (data := server.recv(1 << 16)) and not doomed.is_set():
                if not (self.mute_notices and data.startswith(b"*3\r\n$7\r\nmessage")):
                    client.sendall(data)
            self.cuts += doomed.is_set()
        with suppress(OSError):
            client.shutdown(socket.SHUT_RDWR)
