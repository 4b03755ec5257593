"""Every failure as a problem document."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from app.api.responses import problem_reply
from app.problems import Problem

_MOST_ERRORS = 20


def validation_problem(errors: Sequence[Mapping[str, Any]]) -> Problem:
    """pydantic's errors as one problem."""
    if errors[0]["type"] == "json_invalid":
        detail = f"The body is not valid JSON: {errors[0]['msg'].removeprefix('Invalid JSON: ')}."
        return Problem(422, "invalid-json", detail, errors=[{"pointer": "", "detail": detail}])
    fields = [{"pointer": _pointer(error["loc"]), "detail": _detail(error)} for error in errors[:_MOST_ERRORS]]
    first = fields[0]
    return Problem(422, "invalid-input", f"{first['pointer'] or 'The body'}: {first['detail']}", errors=fields)


def install_error_handlers(app: FastAPI) -> None:
    @app.exception_handler(Problem)
    async def refused(request: Request, problem: Problem) -> Response:
        request.scope["problem"] = problem.kind
        return problem_reply(problem)

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(request: Request, error: RequestValidationError) -> Response:
        return await refused(request, validation_problem(error.errors()))

    @app.exception_handler(HTTPException)
    async def no_such_route(request: Request, error: HTTPException) -> Response:
        kind = HTTPStatus(error.status_code).phrase.lower().replace(" ", "-")
        return problem_reply(
            Problem(error.status_code, kind, f"{error.detail}. The routes are at /docs."), error.headers
        )


def _pointer(location: Sequence[str | int]) -> str:
    return "".join("/" + str(part)[:100].replace("~", "~0").replace("/", "~1") for part in location)


def _detail(error: Mapping[str, Any]) -> str:
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "extra_forbidden":
        return "Unknown field"
    if error["type"] == "union_tag_not_found":
        return f"The field {error['ctx']['discriminator']} is required"
    given = error.get("input", ())
    if given is None or isinstance(given, str | int | float):
        return f"{error['msg']}, got {'null' if given is None else f'{given!a:.60}'}"
    return error["msg"]
