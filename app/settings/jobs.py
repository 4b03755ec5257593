"""Settings of fits and backtests."""

from pydantic import BaseModel, Field, PositiveFloat, PositiveInt

from app.settings.server import MEGABYTE

MOST_JOB_SYMBOLS = 100_000


class JobSettings(BaseModel):
    max_jobs: PositiveInt = 1_000
    max_job_symbols: int = Field(default=10_000, ge=1, le=MOST_JOB_SYMBOLS)
    max_job_bytes: PositiveInt = 256 * MEGABYTE
    job_timeout: PositiveFloat = 600.0
    job_ttl: float = Field(default=3600.0, ge=1.0, le=1e9)
    job_lease: float = Field(default=5.0, ge=1.0, le=300.0)
    job_attempts: PositiveInt = 3
    job_threads: int | None = Field(default=None, ge=1, le=256)
    job_nice: int = Field(default=10, ge=0, le=19)
    job_warm_up: bool = True
