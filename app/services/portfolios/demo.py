"""A hedged book of the demo's simulated symbols."""

import asyncio

from app.problems import Problem
from app.services.portfolios.service import Portfolios

NAME = "SIMULATED-HEDGED"
POSITIONS = {"SIMULATED-BANK-1M": 600_000.0, "SIMULATED-TECH-1M": 400_000.0, "SIMULATED-INDEX-1M": -800_000.0}


async def open_demo_book(portfolios: Portfolios) -> None:
    """Create it once its symbols are there, unless it exists."""
    while await portfolios.store.record(NAME) is None:
        try:
            await portfolios.put(NAME, "positions", POSITIONS, None, None)
        except Problem:
            await asyncio.sleep(0.5)
