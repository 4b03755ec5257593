"""Real trades and corrections, across kill -9."""

import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np
import pandas as pd
import pytest

from benchmarks.data import REFERENCE
from tests.harness.feeds import NEW_YORK, numbers, seconds, sessions, walk
from tests.harness.processes import eventually
from tests.harness.records import stored_record
from tests.harness.service import Service, ok
from tests.harness.stores import RedisServer
from tests.reference import needs_reference
from tests.service.test_corrections import correct

pytestmark = pytest.mark.faults


@pytest.fixture(scope="module")
def mortal(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mortal")
    with RedisServer(folder / "redis") as store, Service(folder, redis_url=store.url, timezone=NEW_YORK) as service:
        yield service


@needs_reference
@pytest.mark.parametrize("path", sorted((REFERENCE / "trades").glob("*")), ids=lambda path: path.name)
def test_real_trades_give_the_same_bars_and_state_however_they_come(mortal, symbol, path):
    rows = pd.read_csv(path)
    series = pd.Series(rows.iloc[:, 1].to_numpy(float), pd.to_datetime(rows["time"], utc=True, format="ISO8601"))
    prices, times = series.tolist(), seconds(series.index)
    whole, single, pieces = names = [f"{symbol}-{way}" for way in ("whole", "single", "pieces")]
    for name in names:
        ok(mortal.put(name, bar="1m"))
    mortal.push(whole, prices=prices, times=times)
    for start in range(0, len(prices), 10_000):
        part = slice(start, start + 10_000)
        body = {"symbols": [single] * len(prices[part]), "prices": prices[part], "times": times[part]}
        assert not ok(mortal.client.post("/v1/ticks?reply=compact", json=body))["errors"]
    cuts = np.unique(np.random.default_rng(0).integers(1, len(prices), 150)).tolist()
    fatal = next(cut for cut in cuts[75:] if times[cut - 1] // 60 == times[cut] // 60)
    for start, stop in zip([0, *cuts], [*cuts, None], strict=True):
        if start == fatal:
            mortal.kill()
            mortal.start()
        mortal.push(pieces, prices=prices[start:stop], times=times[start:stop], seq=start + 1)

    assert len({stored_record(mortal, name).state.tobytes() for name in names}) == 1
    closes = series.resample("1min").last().dropna().tolist()
    assert all([item["price"] for item in mortal.history(name)] == closes for name in names)


def test_ticks_and_corrections_count_once_while_the_service_is_killed(mortal, symbol):
    prices, times, wrong = walk(15_600, 0.001), sessions(200), range(500, 15_000, 250)
    sent = [price * 100 if index in wrong else price for index, price in enumerate(prices)]
    mortal.push(symbol, prices=sent[:15_000], times=times[:15_000])

    def surely(request, **body):
        return ok(eventually(lambda: request(**body), timeout=300, ignoring=httpx.TransportError))

    def produce():
        for index in range(15_000, 15_600):
            surely(mortal.post, symbol=symbol, price=prices[index], time=times[index], seq=index + 1)
            time.sleep(0.002)

    def mend():
        for index in wrong:
            surely(correct, service=mortal, symbol=symbol, seq=index + 1, price=prices[index])

    with ThreadPoolExecutor() as pool:
        work = [pool.submit(produce), pool.submit(mend)]
        for made in (3, 10):
            eventually(lambda made=made: len(mortal.get(symbol, "/corrections")["items"]) >= made, timeout=300)
            mortal.kill()
            mortal.start()
        for each in work:
            each.result()
    forecast = mortal.get(symbol, "/forecast")
    assert (forecast["seq"], numbers(forecast)) == (15_600, numbers(mortal.push("clean", prices=prices, times=times)))
    assert [note["seq"] - 1 for note in mortal.get(symbol, "/corrections")["items"]] == list(wrong)
