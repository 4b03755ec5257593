from typing import NamedTuple

import numpy as np
import pytest

from app.cli.main import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys, monkeypatch):
    """Runs the command in this process."""
    for name in ("VOLSTREAM_URL", "VOLSTREAM_API_KEY", "FORCE_COLOR"):
        monkeypatch.delenv(name, raising=False)

    def command(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Run(ended.value.code, *capsys.readouterr())

    return command


@pytest.fixture
def closes(returns):
    return np.round(1000 * np.exp(np.cumsum(returns[:800])), 2)


@pytest.fixture
def price_file(tmp_path, closes):
    days = np.busday_offset("2020-01-01", np.arange(closes.size))
    rows = (f"{day},{close * 1.01},{close * 0.99},{close}\n" for day, close in zip(days, closes, strict=True))
    path = tmp_path / "prices.csv"
    path.write_text("Date,High,Low,Close\n" + "".join(rows))
    return path
