"""Times that a file gives by the clock of a time zone."""

import numpy as np

from app.files.errors import counted
from app.files.series import DAY, SECOND, Account, Integers, show_time
from engine.online.zones import zone_vector


def from_local(clocks: Integers, timezone: str, account: Account) -> Integers:
    """The UTC times of one series' local ones, which run in the file's order, forwards or backwards.

    When the clocks go back, an hour comes twice, and the rows' order says which is which.
    """
    if clocks.size > 1 and clocks[0] > clocks[-1]:
        return from_local(clocks[::-1], timezone, account)[::-1]
    zone = zone_vector(timezone)
    changes, offsets = ((words * SECOND).astype(np.int64) for words in (zone[3::2], zone[2::2]))
    before, after = offsets[:-1], offsets[1:]
    earlier = np.searchsorted(changes + np.maximum(before, after), clocks, "right")
    later = np.searchsorted(changes + np.minimum(before, after), clocks, "right")
    times, doubtful = clocks - offsets[earlier], np.flatnonzero(earlier != later)
    for change in np.unique(earlier[doubtful]).tolist():
        rows = doubtful[earlier[doubtful] == change]
        if after[change] < before[change]:
            steps = np.diff(clocks[rows])
            is_second = np.cumsum((steps < 0) | ((steps == 0) & (rows.size == 2))) > 0
            times[rows[1:][is_second]] += before[change] - after[change]
        elif (clocks[rows] % DAY).any():
            account.warn(
                f"the clocks of {timezone} skipped {show_time(clocks[rows[0]])}, yet the file has"
                f" {counted(rows.size, 'row')} in that hour: check the time zone"
            )
    return times
