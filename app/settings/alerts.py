"""Settings of alert rules and webhooks."""

import re
from ipaddress import ip_network

from pydantic import BaseModel, Field, PositiveFloat, PositiveInt, field_validator

from app.settings.fields import CommaList

_HOST_NAME = re.compile(r"([\w-]+\.)*[A-Za-z][\w-]*\.?", re.ASCII)


class AlertSettings(BaseModel):
    max_rules: PositiveInt = 1_000
    max_rule_symbols: PositiveInt = 1_000
    max_alerts: int = Field(default=100_000, ge=10)
    max_deliveries: PositiveInt = 10_000
    webhook_allow: CommaList = []
    webhook_timeout: PositiveFloat = 10.0
    webhook_min_backoff: PositiveFloat = 1.0
    webhook_max_backoff: PositiveFloat = 300.0
    webhook_give_up_after: PositiveFloat = 86_400.0
    alertmanager_resend: PositiveFloat = 60.0

    @field_validator("webhook_allow")
    @classmethod
    def _check_allowed(cls, entries: list[str]) -> list[str]:
        for entry in entries:
            if not _HOST_NAME.fullmatch(entry):
                try:
                    ip_network(entry, strict=False)
                except ValueError:
                    expected = "an address, a network such as 10.0.0.0/8, or a host name, with no scheme or port"
                    raise ValueError(f"expected {expected}, got {entry!r}") from None
        return entries
