"""Every setting of the service. Each is read from the environment variable VOLSTREAM_<NAME>."""

from pydantic_settings import BaseSettings, SettingsConfigDict

from app.settings.alerts import AlertSettings
from app.settings.jobs import JobSettings
from app.settings.server import AccessSettings, FeedSettings, LimitSettings, ServerSettings, StoreSettings


class Settings(
    BaseSettings, ServerSettings, StoreSettings, LimitSettings, FeedSettings, AccessSettings, JobSettings, AlertSettings
):
    model_config = SettingsConfigDict(env_prefix="VOLSTREAM_", env_ignore_empty=True, hide_input_in_errors=True)
