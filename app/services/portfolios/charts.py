"""What the dashboard draws of a portfolio: each period's P&L beside the VaR that was published before it."""

import numpy as np

from app.services.portfolios.reports import Document
from app.services.portfolios.service import Portfolios
from app.services.symbols.charts import published_before, risk_columns
from app.store import layout as at
from app.store.portfolio_record import BACKFILLED


async def chart(portfolios: Portfolios, name: str, last: int, after: int | None) -> Document:
    """`ticks` holds columns like a symbol's, with a row for each period and the P&L as `return`."""
    description = await portfolios.describe(name)
    entries = (await portfolios.store.page(name, -last - 1 if after is None else max(after - 1, 0), last + 1))[1]
    before = published_before(entries, await portfolios.store.switches(name))
    shown = slice(-last, None) if after is None else entries[:, at.SEQ] > after
    entries, before = entries[shown], before[shown]
    seqs = entries[:, at.SEQ].astype(np.int64)
    ticks = {
        "seq": seqs,
        "first_seq": seqs,
        "time": entries[:, at.TIME].copy(),
        "return": entries[:, at.RETURN].copy(),
        "backfilled": entries[:, BACKFILLED] == 1.0,
        "risk": [risk_columns(before, level) for level in description["levels"]],
    }
    return {"description": description, "ticks": ticks}
