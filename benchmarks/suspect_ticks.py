"""How often real ticks are called suspect, and how many planted mistakes are: python -m benchmarks.suspect_ticks"""

import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from app.services.ingest.batch import Batch
from app.services.ingest.cache import RecordCache
from app.services.ingest.round import Round
from app.services.ingest.ticks import Ticks
from app.services.symbols.specs import new_record
from app.services.symbols.warnings import warnings_of
from app.settings.server import FeedSettings
from app.store import layout as at
from benchmarks.data import REFERENCE
from engine.kernel import Matrix, Vector

MISTAKES = {"×10": 10.0, "×100": 100.0, "÷100": 0.01, "4-for-1": 0.25}
EVERY = 100


def feeds() -> Iterator[tuple[Path, Vector, Vector, bool]]:
    """Each file's times, its positive closes or its returns, and whether they are prices."""
    for path in sorted([*(REFERENCE / "series").iterdir(), *(REFERENCE / "intraday").iterdir()]):
        rows = pd.read_csv(path)
        rows = rows[rows["close"] > 0] if "close" in rows else rows
        moments = pd.to_datetime(rows.iloc[:, 0], utc=True, format="ISO8601", errors="coerce")
        times = (moments - pd.Timestamp(0, tz="UTC")).dt.total_seconds().to_numpy()
        yield path, times, rows["close" if "close" in rows else "return"].to_numpy(float), "close" in rows


def entries(times: Vector, values: Vector, priced: bool) -> Matrix:
    """The forecast after each tick, from the service's own kernels."""
    count, cache = len(values), RecordCache(0)
    batch = Batch(Ticks(["S"] * count, [1] * count, [priced] * count, [0] * count, values.tolist(), times.tolist()))
    cache.put("S", new_record(FeedSettings()))
    round_ = Round(batch, cache, cache.find(["S"]), {}, b"")
    round_.compute({}, 1, time.time())
    assert not round_.outcomes().problems
    return round_.after


def is_suspect(forecasts: Matrix) -> np.ndarray:
    return forecasts[:, at.FLAGS].astype(np.int64) >> at.CAUSE_SHIFT > 0


def main() -> None:
    counts: Counter[str] = Counter()
    random = np.random.default_rng(0)
    for path, times, values, priced in feeds():
        clean = entries(times, values, priced)
        counts.update(ticks=len(values), suspect=int(is_suspect(clean).sum()))
        for entry in clean[is_suspect(clean)].tolist():
            warning = warnings_of("S", entry)[0]
            finding = str(warning["detail"]).partition("but its ")[2].partition(", which")[0]
            print(f"{path.name:32} {pd.Timestamp(entry[at.TIME], unit='s')}  {warning['cause']}: {finding}")
        for name, ratio in MISTAKES.items() if priced else ():
            places = np.arange(1, len(values) - EVERY, EVERY)
            places += random.integers(0, EVERY - 3, places.size)
            # A split lasts, so planted ones alternate with reverse splits, which are not counted.
            factors = np.ones(len(values))
            factors[places] = ratio
            if name == "4-for-1":
                factors[places[1::2]], places = 1.0 / ratio, places[::2]
                factors = factors.cumprod()
            found = is_suspect(entries(times, values * factors, True))[places]
            counts.update({name: places.size, f"{name} found": int(found.sum())})
    print(
        f"{counts['suspect']} of {counts['ticks']:,} ticks are suspect: 1 in {counts['ticks'] // counts['suspect']:,}"
    )
    for name in MISTAKES:
        print(f"{name}: {counts[f'{name} found']:,} of {counts[name]:,} ({counts[f'{name} found'] / counts[name]:.2%})")


if __name__ == "__main__":
    main()
