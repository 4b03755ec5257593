"""JSON replies."""

from collections.abc import Mapping
from typing import Any

import orjson
from fastapi import Response

from app.problems import Problem

PROBLEM_TYPE = "application/problem+json"


def reply(document: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """NaN is written as null, and a numpy array as a list."""
    return Response(orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY), status, headers, "application/json")


def problem_reply(problem: Problem, headers: Mapping[str, str] | None = None) -> Response:
    response = Response(orjson.dumps(problem.document()), problem.status, headers, PROBLEM_TYPE)
    if problem.retry_after is not None:
        response.headers["Retry-After"] = str(problem.retry_after)
    return response
