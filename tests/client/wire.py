"""A TCP proxy before a test's own service, which cuts connections."""

import itertools
import socket
import threading
from contextlib import suppress


class Wire:
    """Cuts the connection in place of every nth piece that it carries, either way."""

    def __init__(self, port, cut_every=0):
        self._target = ("127.0.0.1", port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._pieces = itertools.count(1)
        self.url = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self.cut_every = cut_every
        self.lose_reply = None  # a function to call in place of passing on the next reply
        self.cuts = 0

    def __enter__(self):
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def __exit__(self, *_):
        with suppress(OSError), self._listener:
            self._listener.shutdown(socket.SHUT_RDWR)

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self._listener.accept()[0]], daemon=True).start()

    def _serve(self, client):
        with suppress(OSError), client, socket.create_connection(self._target) as server:
            replies = threading.Thread(target=self._carry, args=[server, client, True], daemon=True)
            replies.start()
            self._carry(client, server, False)
            replies.join()

    def _carry(self, source, target, is_reply):
        with suppress(OSError):
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(1 << 16):
                if is_reply and self.lose_reply:
                    meanwhile, self.lose_reply = self.lose_reply, None
                    meanwhile()
                    break
                if self.cut_every and next(self._pieces) % self.cut_every == 0:
                    self.cuts += 1
                    break
                target.sendall(data)
        for end in (source, target):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
