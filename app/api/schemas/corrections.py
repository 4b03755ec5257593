"""A correction of a kept tick, and the list of those that were made."""

from typing import Annotated, Any, Self

from pydantic import BaseModel, Field, model_validator

from app.api.schemas.fields import Body, Number, Seq, Time
from app.services.symbols.corrections import Correction


class CorrectionBody(Body):
    """Names a tick by `seq` or by `at`, and gives what is right."""

    seq: Seq | None = None
    at: Time | None = Field(None, description="The tick's time, or any time in its bar.")
    price: Number | None = None
    return_: Number | None = Field(None, alias="return")
    time: Time | None = None
    high: Number | None = None
    low: Number | None = None
    void: bool | None = Field(None, description="True takes the tick out, and false puts it back.")
    split: Annotated[Number, Field(ge=1e-6, le=1e6)] | None = Field(
        None, description="The shares that each became just before this tick: 10 for 10-for-1, and 1 for none."
    )

    @model_validator(mode="after")
    def _is_one_correction(self) -> Self:
        values = self.price, self.return_, self.time, self.high, self.low, self.split
        if (self.seq is None) == (self.at is None):
            raise ValueError("name the tick by exactly one of seq and at")
        if all(value is None for value in values) == (self.void is None) and self.void is not False:
            raise ValueError("give price, return, time, high and low, or split; or else void alone")
        if self.price is not None and self.return_ is not None:
            raise ValueError("give price or return, not both")
        if (self.high is None) != (self.low is None):
            raise ValueError("high and low go together")
        return self

    def correction(self) -> Correction:
        return Correction(ret=self.return_, **self.model_dump(exclude={"return_"}))


class CorrectionNote(BaseModel):
    seq: int
    time: str | None = Field(description="The tick's.")
    created_at: str
    old: dict[str, Any] = Field(description="The fields that changed, as they were.")
    new: dict[str, Any]


class CorrectionNotes(BaseModel):
    items: list[CorrectionNote]
