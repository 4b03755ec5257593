"""Settings of alert rules and webhooks."""

from pydantic import BaseModel


class AlertSettings(BaseModel):
    pass
