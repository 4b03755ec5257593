"""Settings of the server, its store, its limits and its access control."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, Field, NonNegativeInt, PositiveFloat, PositiveInt, SecretStr

from app.settings.fields import Bar, CommaList, SecretList, Timezone

MEGABYTE = 1024 * 1024
PATH_PREFIX = r"^(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*/?$"


class ServerSettings(BaseModel):
    host: str = "127.0.0.1"
    port: int = Field(default=8000, ge=0, le=65535)
    root_path: str = Field(default="", pattern=PATH_PREFIX)
    workers: PositiveInt = 1
    job_workers: NonNegativeInt = 1
    demo: bool = False
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    shutdown_timeout: PositiveFloat = 10.0


class StoreSettings(BaseModel):
    redis_url: SecretStr | None = None
    data_dir: Path = Path("volstream-data")
    durability: Literal["always", "everysec"] = "always"
    partitions: int = Field(default=16, ge=1, le=256)
    store_timeout: PositiveFloat = 3.0
    wait_for_replicas: NonNegativeInt = 0
    encryption_keys: SecretList = []


class LimitSettings(BaseModel):
    max_body_bytes: PositiveInt = 32 * MEGABYTE
    max_array: PositiveInt = 1_000_000
    max_bulk: PositiveInt = 10_000
    max_symbols: PositiveInt = 100_000
    max_portfolios: PositiveInt = 2_000
    max_members: PositiveInt = 2_000
    max_history: int = Field(default=20_000, ge=10)
    max_horizon: PositiveInt = 1_000
    max_frame_bytes: PositiveInt = 2 * MEGABYTE
    max_buffered_bytes: PositiveInt = 256 * MEGABYTE
    max_waiting_ticks: PositiveInt = 2_000_000
    max_requests: PositiveInt = 10_000
    max_cached_bytes: PositiveInt = 256 * MEGABYTE
    max_portfolio_bytes: PositiveInt = 1024 * MEGABYTE
    max_subscribers: PositiveInt = 10_000
    subscriber_queue: PositiveInt = 10_000


class FeedSettings(BaseModel):
    """The defaults of new symbols."""

    bar: Bar = "auto"
    timezone: Timezone = "UTC"


class AccessSettings(BaseModel):
    api_keys: SecretList = []
    api_key: SecretStr | None = None
    read_keys: SecretList = []
    allow_unauthenticated: bool = False
    allowed_hosts: CommaList = []

    @property
    def write_keys(self) -> list[SecretStr]:
        return [*self.api_keys, *([self.api_key] if self.api_key else [])]

    @property
    def has_keys(self) -> bool:
        return bool(self.write_keys or self.read_keys)
