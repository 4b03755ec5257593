"""`import` and `watch`, against a running service."""

import io
import json
import signal
import subprocess
import sys
from contextlib import closing

import numpy as np
from rich.console import Console

from app.cli.board import Board
from app.cli.details import describing
from tests.harness.processes import eventually, free_ports
from tests.harness.service import environment
from volstream import Client

MARKUP = ["<img src=x onerror=alert(1)>", "=1+1", "[bold]x", "[/]:smile:"]


def drawn(board, width=140):
    console = Console(file=io.StringIO(), width=width)
    console.print(board.draw(width, 24))
    return console.file.getvalue()


def next_forecast(messages):
    return next(message for message in messages if message["type"] == "forecast")


def test_import_adds_a_file_once(run, service, symbol, price_file):
    status, out, err = run("import", price_file, "--symbol", symbol, "--url", service.url)
    assert (status, symbol in out, "prices from Close" in out, "oldest first" in err) == (0, True, True, True)
    (again,) = json.loads(run("import", price_file, "--symbol", symbol, "--url", service.url, "--json").out)["symbols"]
    assert (again["added"], again["already_there"], service.get(symbol)["seq"]) == (0, 800, 800)


def test_import_takes_several_files_and_goes_on_past_one_that_is_refused(run, service, symbol, price_file):
    files = [price_file.with_name(f"{symbol}-{letter}.csv") for letter in "abc"]
    for file, content in zip(files, [price_file.read_text(), "", price_file.read_text()], strict=True):
        file.write_text(content)
    status, out, err = run("import", *files, "--url", service.url, "--bar", "1w", "--json")
    assert (status, json.loads(out)["refused"], "1 of 3 files were not" in err) == (1, [str(files[1])], True)
    assert [(one["symbol"], one["forecast"]["bar"]) for one in json.loads(out)["symbols"]] == [
        (file.stem, "1w") for file in files[::2]
    ]
    assert run("import", *files, "--url", service.url, "--symbol", symbol).status == 2


def test_import_spells_the_services_remedy_as_a_flag(run, service, symbol, price_file):
    arguments = ("import", price_file, "--symbol", symbol, "--url", service.url)
    run(*arguments)
    status, _, err = run(*arguments, "--column", "High")
    assert (status, err.count("\n")) == (1, 1)
    assert "set --on-conflict to one of 'correct', 'replace', 'append'" in err
    assert "(replaced)" in run(*arguments, "--column", "High", "--on-conflict", "replace").out


def test_a_service_that_is_not_there_gets_one_line(run, price_file):
    url = f"http://127.0.0.1:{free_ports(1)[0]}"
    for command in (("import", price_file), ("watch",)):
        status, _, err = run(*command, "--url", url)
        assert (status, err.count("\n"), f"cannot reach {url}" in err) == (1, 1, True)
        assert "--url must be" in run(*command, "--url", "http://127.0.0.1:port").err


def test_watch_refuses_a_name_that_cannot_be_a_symbol(run, service):
    assert "1 to 64 characters" in run("watch", "x" * 65, "--url", service.url).err


def test_symbols_stay_text_in_the_terminal(run, service, symbol, price_file):
    names = [name + symbol for name in MARKUP]
    for name in names:
        assert name in run("import", price_file, "--symbol", name, "--url", service.url).out
    board = Board(names, service.url)
    with Client(service.url) as client, closing(client.messages(names)) as messages:
        for _ in names:
            board.take(next_forecast(messages))
    assert all(name in drawn(board) for name in names)


def test_the_table_fits_the_terminal_and_shows_breaches_and_a_lost_connection(service, symbol, returns):
    forecast = service.push(symbol, returns=[*returns[:100], -0.2])
    board = Board([], service.url)
    for index in range(5000):
        board.take({"type": "forecast", **forecast, "symbol": f"S{index}" * 9})
    assert all(drawn(board, width).count("\n") < 24 for width in (60, 80, 140))
    assert f"*{forecast['risk'][0]['value_at_risk']:#.4g}" in drawn(board)
    assert "5,000 symbols, 4,981 not shown" in drawn(board)
    board.take({"type": "lost"})
    assert "stale" in drawn(board)


def test_the_table_shows_the_bar_percentages_the_pattern_and_warnings(service, symbol):
    days = np.busday_offset("2026-01-05", np.arange(30)).astype("datetime64[s]").astype(int)
    times = (days[:, None] + 14.5 * 3600 + 300 * np.arange(78)).ravel()
    sizes = np.tile(1e-3 * (1 + 3 * np.linspace(-1, 1, 78) ** 2), 30)
    prices = 100 * np.exp(np.cumsum(sizes * np.random.default_rng(1).standard_normal(times.size)))
    board = Board([symbol], service.url)
    with Client(service.url) as client, describing(board, client):
        client.configure(symbol, bar="5m", timezone="America/New_York")
        client.push(symbol, prices=prices, times=times)
        forecast = client.push(symbol, price=prices[-1], time=times[-1] + 1)
        board.take({"type": "forecast", **forecast})
        row = eventually(lambda: "Annual" in drawn(board) and drawn(board).splitlines()[2].split())
        annual = client.describe(symbol).annualized_volatility
        board.take({"type": "forecast", **client.push(symbol, price=prices[-1] / 100, time=times[-1] + 2)})
    assert row[2:5] == ["5m", "15:55", "×2"] and row[6:8] == [f"{100 * x:#.3g}%" for x in (forecast.volatility, annual)]
    assert row[-2][0] > row[-2][6] < row[-2][-1]
    assert f"! {symbol}: " in drawn(board) and all(drawn(board, width).count("\n") == 5 for width in (100, 140))


def test_watch_prints_lines_into_a_pipe_and_ends_quietly(service, symbol, returns):
    service.push(symbol, returns=returns[:50])
    command = [sys.executable, "-m", "app.cli.main", "watch", symbol]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    interruptible = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(command, env=environment(url=service.url), **pipes, **interruptible) as process:
        first = process.stdout.readline()
        service.push(symbol, ret=-0.2)
        second = process.stdout.readline()
        process.send_signal(signal.SIGINT)
        assert (process.wait(30), process.stderr.read()) == (0, "")
    assert (first.split()[:2], second.split()[0], "breached" in second) == (["50", symbol], "51", True)


def test_a_key_is_sent_and_watch_misses_nothing_across_a_restart(run, start_service, price_file, monkeypatch):
    guarded = start_service(api_key="a-key-for-this-test")
    guarded.client.headers["Authorization"] = "Bearer a-key-for-this-test"
    for command in (("import", price_file), ("watch",)):
        assert "--api-key" in run(*command, "--url", guarded.url).err
    monkeypatch.setenv("VOLSTREAM_API_KEY", "a-key-for-this-test")
    assert run("import", price_file, "--url", guarded.url).status == 0
    with Client(guarded.url) as client, closing(client.messages("*")) as messages:
        assert next_forecast(messages)["seq"] == 800
        guarded.stop()
        assert any(message.type == "lost" for message in messages)
        guarded.start()
        guarded.push("prices", returns=[0.01, -0.01])
        assert [next_forecast(messages)["seq"] for _ in range(2)] == [801, 802]
