"""Settings of fits and backtests."""

from pydantic import BaseModel


class JobSettings(BaseModel):
    pass
