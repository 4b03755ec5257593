"""Debian's nginx on loopback, which publishes a service under a path prefix."""

import shutil
import socket
import subprocess

import pytest

from app.processes import end_with_parent
from tests.harness.processes import eventually, free_ports

PREFIX = "/risk/volstream"

_CONFIGURATION = """
daemon off;
master_process off;
pid nginx.pid;
events {{ worker_connections 4096; }}
http {{
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path fcgi; uwsgi_temp_path uwsgi; scgi_temp_path scgi;
    server {{
        listen 127.0.0.1:{port};
        location {prefix}/ {{
            proxy_pass http://127.0.0.1:{upstream}{cut};
            proxy_http_version 1.1;
            proxy_set_header Host $http_host;
            proxy_set_header Upgrade $http_upgrade;
            proxy_set_header Connection $http_connection;
            proxy_set_header X-Forwarded-Prefix "{forwarded}";
            proxy_read_timeout 1h;
            client_max_body_size 0;
            error_page 502 = @hang_up;
        }}
        location @hang_up {{ return 444; }}
    }}
}}
"""


class Nginx:
    """It passes paths on as they came, or with `cutting` takes the prefix off and names it in a header.

    While the service is down it hangs up, so that a client sees what it would see with no proxy.
    """

    def __init__(self, folder, upstream, cutting=False):
        self._binary = shutil.which("nginx") or shutil.which("/usr/sbin/nginx") or pytest.skip("nginx is not installed")
        self._folder = folder
        (self.port,) = free_ports(1)
        self.url = f"http://127.0.0.1:{self.port}{PREFIX}"
        ways = {"cut": "/", "forwarded": PREFIX} if cutting else {"cut": "", "forwarded": ""}
        folder.mkdir(parents=True, exist_ok=True)
        text = _CONFIGURATION.format(port=self.port, upstream=upstream, prefix=PREFIX, **ways)
        (folder / "nginx.conf").write_text(text)

    def __enter__(self):
        command = [self._binary, "-p", self._folder, "-c", "nginx.conf", "-e", "error.log"]
        self._process = subprocess.Popen(command, preexec_fn=end_with_parent)
        eventually(lambda: socket.create_connection(("127.0.0.1", self.port)), ignoring=OSError).close()
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()
