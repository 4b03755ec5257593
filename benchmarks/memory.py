"""Bytes a symbol, memory over a million ticks once history is full, and the cost of refusing oversize input."""

import socket
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil
from websockets.exceptions import ConnectionClosed

from benchmarks.load import draws, names, volstream

MEGABYTE = 1 << 20


def bytes_per_symbol(service: Any) -> None:
    with service.redis() as store:
        used = store.info("memory")["used_memory"]
        _bulk(service, names(10_000))
        print(f"a symbol with one tick: {(store.info('memory')['used_memory'] - used) / 10_000:,.0f} bytes of Redis")
        used = store.info("memory")["used_memory"]
        for symbol in names(100):
            service.push(symbol, returns=draws(20_000))
        full = (store.info("memory")["used_memory"] - used) / 100
    print(f"its full history: {full:,.0f} bytes, {full / 20_000:.0f} a tick")
    print(f"its record: {service.get(names(1)[0])['state_bytes']} bytes")


def steady_state(service: Any) -> None:
    process = psutil.Process(service.process.pid)
    with service.redis() as store:
        for batch in range(1101):
            _bulk(service, names(100) * 10, batch)
            if batch in (100, 600, 1100):
                api, redis = process.memory_info().rss / MEGABYTE, store.info("memory")["used_memory"] / MEGABYTE
                print(f"{(batch - 100) * 1000:>9,} more ticks: service {api:.1f} MB, Redis {redis:.1f} MB")


def refusals(service: Any) -> None:
    cases: dict[str, Callable[[], object]] = {
        "1 GB body, declared": lambda: _send_gigabyte(service.port, b"Content-Length: 1073741824"),
        "1 GB body, chunked": lambda: _send_gigabyte(service.port, b"Transfer-Encoding: chunked"),
        "JSON nested 100,000 deep": lambda: service.client.post("/v1/ticks", content="[" * 100_000).status_code,
        "WebSocket frame of 64 MB": lambda: _send_frame(service),
    }
    status = Path(f"/proc/{service.process.pid}")
    for name, attempt in cases.items():
        (status / "clear_refs").write_text("5")  # resets the peak
        before, started = _peak(status), time.perf_counter()
        answer = attempt()
        milliseconds = (time.perf_counter() - started) * 1e3
        print(f"{name}: {answer} after {milliseconds:.0f} ms; peak memory up {_peak(status) - before:.0f} MB")


def _bulk(service: Any, symbols: list[str], seed: int = 0) -> None:
    body = {"symbols": symbols, "returns": draws(len(symbols), seed)}
    service.client.post("/v1/ticks?reply=compact", json=body).raise_for_status()


def _send_gigabyte(port: int, framing: bytes) -> str:
    """Send until the reply comes."""
    chunk = b"%x\r\n%s\r\n" % (MEGABYTE, b" " * MEGABYTE)
    with socket.create_connection(("127.0.0.1", port)) as connection:
        connection.sendall(b"POST /v1/ticks HTTP/1.1\r\nHost: 127.0.0.1\r\n%s\r\n\r\n" % framing)
        for _ in range(1024):
            connection.sendall(chunk)
            with suppress(BlockingIOError):
                return connection.recv(100, socket.MSG_DONTWAIT).split()[1].decode()
    return "no reply"


def _send_frame(service: Any) -> str:
    try:
        with service.stream() as stream:
            stream.socket.send(bytes(64 * MEGABYTE))
            return str(stream.receive())
    except ConnectionClosed:
        return "closed"


def _peak(status: Path) -> float:
    return int((status / "status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def main() -> None:
    with volstream() as service:
        refusals(service)
        bytes_per_symbol(service)
        steady_state(service)


if __name__ == "__main__":
    main()
