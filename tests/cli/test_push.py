"""`volstream push`, and how it reads a feed."""

import json
import signal
import subprocess
import sys
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from app.cli.feed import Feed, Unusable
from tests.harness.service import environment

NEW_YORK = ZoneInfo("America/New_York")


def read(text, symbol=None, **fields):
    feed = Feed(fields, symbol, NEW_YORK)
    return [tick for line in text.encode().splitlines() for tick in feed.ticks(line) or []]


@pytest.mark.parametrize(
    ("text", "options", "more"),
    [
        ('{"op": "hello"}\n\n{"Symbol": "A", "price": "1.5"}', {}, {}),
        ('[{"ticker": "A", "last": 1.5, "high": 9, "low": 1}]', {}, {}),
        (
            '{"d": [{"p": "1.5", "T": 1643130166199}]}',
            {"symbol": "A", "price": "d.0.p", "time": "d.0.T"},
            {"time": 1643130166199},
        ),
        ("\ufeffsymbol;close;high;low\r\nsymbol;close;high;low\r\nA;1.5;2;1", {}, {"high": 2, "low": 1}),
        (
            "Date,Time,Price\n2026-03-02,09:30,1.5",
            {"symbol": "A"},
            {"time": datetime(2026, 3, 2, 9, 30, tzinfo=NEW_YORK)},
        ),
        ("1643130166199000001\t1.5", {"symbol": "A", "price": "2", "time": "1"}, {"time": 1643130166199000001}),
        ("1.5", {"symbol": "A"}, {}),
    ],
)
def test_feeds_of_many_shapes(text, options, more):
    assert read(text, **options) == [{"symbol": "A", "price": 1.5, **more}]


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("symbol,bid,ask", {}, "--price-field"),
        ("time,price", {}, "--symbol"),
        ("symbol,price", {"time": "when"}, "no column 'when'"),
        ("symbol,price\nA,1\nB,2", {"symbol": "C"}, "would mix 'A' and 'B'"),
    ],
)
def test_feed_that_cannot_work_is_refused_whole(text, options, words):
    with pytest.raises(Unusable, match=words):
        read(text, **options)


def test_bad_lines_are_named_and_the_rest_are_pushed(run, service, symbol, tmp_path):
    lines = ["time,price", "1e9,100", "1000000060,abc", "1000000060,-1", "999,101", "1,2,3", "\xff", "1000000120,102"]
    (tmp_path / "feed.csv").write_bytes("\n".join([*lines, "x" * 3_000_000, "1000000180,103"]).encode("latin-1"))
    status, out, err = run("push", tmp_path / "feed.csv", "--symbol", symbol, "--url", service.url, "--json")
    assert [json.loads(line)["seq"] for line in out.splitlines()] == [1, 2, 3]
    assert [item["price"] for item in service.history(symbol)] == [100, 102, 103]
    assert status == 1 and "3 ticks pushed, 6 refused" in err
    assert all(f"line {number} is refused" in err for number in (3, 4, 5, 6, 7, 9))


def test_lines_of_a_pipe_are_pushed_as_they_arrive(service, symbol):
    command = [sys.executable, "-m", "volstream", "push", "--json", "--symbol-field", "s", "--price-field", "p"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    interruptible = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, env=environment(url=service.url), **pipes, **interruptible) as process:
        for seq in (1, 2):
            print(json.dumps({"s": symbol, "p": 100 + seq, "time": 1e9 + seq}), file=process.stdin, flush=True)
            assert json.loads(process.stdout.readline())["seq"] == seq
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (0, "2 ticks pushed.\n")
