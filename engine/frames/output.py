"""A result's arrays as a data frame, under the dates that its input had."""

from importlib.util import find_spec
from typing import Any

import narwhals as nw
import numpy as np

from engine.frames.dates import as_array

_LIBRARIES = ("pandas", "polars", "pyarrow")


def make_frame(columns: dict[str, np.ndarray], dates: Any, library: str | None) -> Any:
    """pandas has the dates as its index, and the others as their first column."""
    library = library or next((name for name in _LIBRARIES if find_spec(name)), None)
    if library is None:
        raise ImportError("to_frame() needs pandas or polars: pip install pandas")
    if library not in _LIBRARIES:
        raise ValueError(f"library must be one of {', '.join(_LIBRARIES)}, got {library!r:.40}")
    frame = nw.from_dict(columns, backend=library)  # type: ignore[arg-type]
    if dates is None:
        return frame.to_native()
    name = str(getattr(dates, "name", None) or "date")
    own = nw.from_native(dates, series_only=True, pass_through=True)
    if library == "pandas":
        if isinstance(own, nw.Series):
            dates = own.to_pandas().rename(name) if find_spec("pyarrow") else own.to_numpy()
        return frame.to_native().set_axis(dates)
    if not (isinstance(own, nw.Series) and str(own.implementation) == library):
        own = nw.new_series(name, as_array(dates), backend=library)  # type: ignore[arg-type]
    return frame.with_columns(own.alias(name)).select(name, *columns).to_native()
