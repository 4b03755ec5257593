"""A symbol's schedule of refits."""

from pydantic import Field

from app.api.schemas.fields import Body


class Refit(Body):
    every: int = Field(ge=1, le=10**9)
