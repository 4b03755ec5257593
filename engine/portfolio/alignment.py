"""Series with periods of their own, as one table. A *key* is a number that names a period, and rises with time."""

from collections.abc import Sequence

import numpy as np

from engine.kernel import Matrix, Vector

FEWEST_SHARED = 0.5


def line_up(keys: Sequence[Vector], values: Sequence[Vector]) -> tuple[Vector, Matrix]:
    """Every key that occurs, and a column for each series, which is NaN where the series lacks that key."""
    joined = np.concatenate(keys)
    periods, rows = np.unique(joined, return_inverse=True)
    table = np.full((len(periods), len(keys)), np.nan)
    table[rows, np.repeat(np.arange(len(keys)), [len(own) for own in keys])] = np.concatenate(values)
    return periods, table


def strangers(keys: Sequence[Vector]) -> tuple[int, list[int]]:
    """The longest series, and those that seldom have a period when it has one, over the time that both cover."""
    longest = int(np.argmax([len(own) for own in keys]))
    found = []
    for index, own in enumerate(keys):
        if len(own) > 1:
            mine = own[(own >= keys[longest][0]) & (own <= keys[longest][-1])]
            theirs = keys[longest][(keys[longest] >= own[0]) & (keys[longest] <= own[-1])]
            if np.isin(mine, theirs).sum() < FEWEST_SHARED * max(len(mine), len(theirs), 1):
                found.append(index)
    return longest, found
