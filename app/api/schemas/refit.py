"""The options of a fit, and a symbol's schedule of refits."""

from functools import reduce
from operator import or_
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, create_model, model_validator

from app.api.schemas.fields import Body
from app.services.jobs.checks import why_not_streamable
from engine.fitting.fit import check_request
from engine.fitting.registry import MODELS, OWN_OPTIONS

MAX_COUNT = 10**9

Name = Annotated[str, Field(max_length=40)]
Count = Annotated[int, Field(ge=1, le=MAX_COUNT)]
Table = Annotated[dict[str, Any] | list[Any], Field(union_mode="left_to_right")]  # the engine checks the numbers


def _own_field(model: str, types: tuple[type, ...], text: str) -> Any:
    return reduce(or_, [Name if each is str else each for each in types]) | None, Field(
        None, description=f"{model}: {text}"
    )


_OwnOptions: Any = create_model(
    "OwnOptions", __base__=Body, **{name: _own_field(*own) for name, own in OWN_OPTIONS.items()}
)


class FitOptions(_OwnOptions):
    """The engine checks these, and refuses one that the model does not have."""

    model: Name | None = Field(None, description=f"One of {', '.join(MODELS)}. By default, garch.")
    dist: Name | None = Field(None, description="normal (the default), t, skewt or ged; for fsvm, normal or laplace.")
    mean: Name | None = Field(None, description="zero, constant (the default) or ar1.")
    p: int | None = Field(None, description="Lags of the shocks.")
    q: int | None = Field(None, description="Lags of the variance.")
    variance_targeting: bool | None = None
    solver: Name | None = Field(None, description="newton or cg; for cgarch, spsa, newton or qcksa.")
    cg_formula: Name | None = Field(None, description="polak-ribiere or fletcher-reeves.")
    seed: int | None = None
    start: dict[Name, float] | None = Field(None, max_length=40, description="An earlier fit's params.")
    mean_regressors: Table | None = Field(None, description="Columns by name, or a row for each return.")
    variance_regressors: Table | None = Field(None, description="Likewise. A row must be known before its return.")
    regressors_ahead: int | None = Field(None, description="How many further rows are those of coming periods.")
    window: Count | None = Field(None, description="Fit only this many of the latest returns.")

    def engine_options(self) -> dict[str, Any]:
        return self.model_dump(include=set(FitOptions.model_fields) - {"window"}, exclude_none=True)


def _or_a_number(schema: dict[str, Any]) -> None:
    whole = schema.copy()
    schema.clear()
    schema["anyOf"] = [whole, whole["properties"]["every"]]


class Refit(FitOptions):
    """A number alone is `every`. With no option of a fit, a fitted model that is serving is fitted anew."""

    model_config = ConfigDict(json_schema_extra=_or_a_number)

    every: Count = Field(description="The ticks from one refit to the next.")

    @model_validator(mode="before")
    @classmethod
    def _from_number(cls, given: Any) -> Any:
        return {"every": given} if type(given) is int else given

    @model_validator(mode="after")
    def _can_go_live(self) -> Self:
        options = self.engine_options()
        if reason := why_not_streamable(options):
            raise ValueError(f"these refits could not be applied: {reason}")
        check_request(self.window or MAX_COUNT, **options)
        return self
