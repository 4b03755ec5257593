"""Uploading the sample series to a service."""

from tests.files.samples import CLOSES, DAYS
from tests.harness.service import ok

ALL = len(CLOSES)


def csv(start=0, stop=ALL, dated=True, closes=CLOSES):
    rows = [f"{day:%Y-%m-%d},{close}" if dated else str(close) for day, close in zip(DAYS, closes, strict=True)]
    return "\n".join(["Date,Close" if dated else "Close", *rows[start:stop]]) + "\n"


def upload(service, content, **query):
    return service.client.post("/v1/imports", content=content, params=query)


def imported(service, content, **query):
    (result,) = ok(upload(service, content, **query))["symbols"]
    return result


def counts(result):
    return result["added"], result["already_there"], result["left_out"]


def prices(service, symbol):
    return [item["price"] for item in service.history(symbol)]
