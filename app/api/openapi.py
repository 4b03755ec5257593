"""What the OpenAPI schema says beyond the routes' own words."""

from typing import Any

from fastapi import FastAPI

from app.api.access import PUBLIC_PATHS
from app.api.bodies import schema_components
from app.api.responses import PROBLEM_TYPE
from app.api.schemas.replies import ProblemDocument

DESCRIPTION = """Push returns or prices; get the next period's variance, value at risk and expected shortfall.

Answers are in the scale of the returns that were sent. VaR and ES are positive losses of a long position.
Follow forecasts and alerts over the WebSocket `/v1/stream?symbols=A,B`. Errors are RFC 9457 problem documents."""

_PROBLEM = {PROBLEM_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDocument"}}}
_FAILURES = {
    "4XX": {"description": "Refused, and nothing was changed.", "content": _PROBLEM},
    "503": {"description": "Redis is down or full. Try again after `Retry-After` seconds.", "content": _PROBLEM},
}


def complete_schema(app: FastAPI) -> None:
    """Add the bodies that routes read themselves, the problem documents, and the API key."""
    generate = app.openapi

    def schema() -> dict[str, Any]:
        document = generate()
        components = document["components"]
        problem = ProblemDocument.model_json_schema(ref_template="#/components/schemas/{model}")
        components["schemas"] |= schema_components | problem.pop("$defs") | {"ProblemDocument": problem}
        for unused in ("HTTPValidationError", "ValidationError"):
            components["schemas"].pop(unused, None)
        components["securitySchemes"] = {"apiKey": {"type": "http", "scheme": "bearer"}}
        for path, operations in document["paths"].items():
            for operation in operations.values():
                operation["responses"].pop("422", None)
                operation["responses"] |= _FAILURES
                if path not in PUBLIC_PATHS:
                    operation["security"] = [{"apiKey": []}, {}]
        return document

    app.openapi = schema  # type: ignore[method-assign]
