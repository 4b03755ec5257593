"""A real `volstream serve` process, and clients of it."""

import json
import os
import subprocess
import sys
from contextlib import ExitStack
from urllib.parse import quote

import httpx
import psutil
import redis
from websockets.sync.client import connect

from tests.harness.nginx import PREFIX, Nginx
from tests.harness.processes import eventually, free_ports

BEHIND_NGINX = os.environ.get("TEST_STORES") == "nginx"

# httpx closes surplus idle connections, even one that another thread has just taken.
_SHARED_BY_THREADS = httpx.Limits(max_connections=None, max_keepalive_connections=None)


def path_of(symbol, tail=""):
    return f"/v1/symbols/{quote(symbol, safe='')}{tail}"


def environment(**settings):
    """This process's environment, with just these Volstream settings."""
    plain = {name: value for name, value in os.environ.items() if not name.startswith("VOLSTREAM_")}
    return plain | {f"VOLSTREAM_{name.upper()}": str(value) for name, value in settings.items() if value is not None}


class Service:
    """`settings` are named as in app.settings. There is no job worker unless `job_workers` asks for one.

    With TEST_STORES=nginx, `url` and the clients lead through nginx, under the path `prefix`. `own_url` does not.
    """

    command = (sys.executable, "-m", "app.cli.main", "serve")

    def __init__(self, folder, **settings):
        folder.mkdir(parents=True, exist_ok=True)
        (self.port,) = free_ports(1)
        self.url = self.own_url = f"http://127.0.0.1:{self.port}"
        self.data_dir = folder / "data"
        self.log_file = folder / "service.log"
        # The long time limit allows for a machine that is busy with other tests.
        defaults = {"port": self.port, "data_dir": self.data_dir, "job_workers": 0, "store_timeout": 20}
        self._stack = ExitStack()
        self.prefix = ""
        if BEHIND_NGINX:
            nginx = self._stack.enter_context(Nginx(folder / "nginx", self.port))
            self.url, self.prefix, defaults["root_path"] = nginx.url, PREFIX, PREFIX
        self.settings = defaults | settings
        self.client = httpx.Client(base_url=self.url, timeout=180, trust_env=False, limits=_SHARED_BY_THREADS)

    def launch(self):
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(self.command, env=environment(**self.settings), stdout=log, stderr=log)
        return self

    def start(self):
        return self.launch().wait_until_ready()

    def wait_until_ready(self):
        def ready():
            assert self.process.poll() is None, self.log
            return self.client.get("/readyz").status_code == 200

        eventually(ready, timeout=300, ignoring=httpx.TransportError)
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait(60)

    def kill(self):
        self.process.kill()
        self.process.wait()

    __enter__ = start

    def __exit__(self, *_):
        self.client.close()
        self.stop()
        self._stack.close()

    @property
    def log(self):
        return self.log_file.read_text()

    def children(self, word):
        """The running child processes with this word in their command line: "valkey-server" or "worker"."""
        found = []
        for child in psutil.Process(self.process.pid).children():
            try:
                if any(part.endswith(word) for part in child.cmdline()):
                    found.append(child)
            except psutil.NoSuchProcess:
                continue
        return found

    def redis(self):
        """A client of the service's store."""
        url = self.settings.get("redis_url")
        if url is None:
            arguments = self.children("valkey-server")[0].cmdline()
            url = f"unix://{arguments[arguments.index('--unixsocket') + 1]}"
        kind = redis.RedisCluster if "+cluster" in url else redis.Redis
        return kind.from_url(url.replace("+cluster", ""), protocol=2)

    def post(self, symbol, **body):
        """Post ticks; `ret` stands for the field `return`."""
        body = {"return" if name == "ret" else name: value for name, value in body.items()}
        return self.client.post(path_of(symbol, "/ticks"), content=json.dumps(body))

    def push(self, symbol, **body):
        """`post` that must succeed, giving the Forecast."""
        return ok(self.post(symbol, **body))

    def get(self, symbol, tail="", **params):
        return ok(self.client.get(path_of(symbol, tail), params=params))

    def put(self, symbol, **settings):
        return self.client.put(path_of(symbol), json=settings)

    def history(self, symbol):
        return self.get(symbol, "/history", limit=20_000)["items"]

    def stream(self, query="", **options):
        options = {"proxy": None, "max_queue": None, "open_timeout": 60, "close_timeout": 1, **options}
        return Stream(connect(f"ws{self.url.removeprefix('http')}/v1/stream{query}", **options))


class Stream:
    """A WebSocket that speaks JSON."""

    def __init__(self, connecting):
        self._connecting = connecting

    def __enter__(self):
        self.socket = self._connecting.__enter__()
        return self

    def __exit__(self, *details):
        self._connecting.__exit__(*details)

    def send(self, **message):
        self.socket.send(json.dumps(message))

    def receive(self, timeout=60):
        return json.loads(self.socket.recv(timeout))

    def take(self, count):
        return [self.receive() for _ in range(count)]

    def through(self, seq):
        """The messages up to the forecast with this seq."""
        messages = [self.receive()]
        while (messages[-1]["type"], messages[-1].get("seq")) != ("forecast", seq):
            messages.append(self.receive())
        return messages


def refusal(**settings):
    """What `volstream serve` says when it will not start."""
    run = subprocess.run(Service.command, env=environment(**settings), capture_output=True, text=True, timeout=120)
    assert run.returncode != 0 and "Traceback" not in run.stderr
    return run.stderr.splitlines()[-1]


def ok(response):
    assert response.is_success, response.text
    return response.json()


def problem(response, status, kind=None):
    """The problem document of a refusal."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    document = response.json()
    assert kind is None or document["type"] == f"urn:volstream:problem:{kind}"
    return document
