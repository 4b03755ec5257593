"""The baseline of the load benchmarks: a FastAPI route that takes a tick's body and does nothing."""

import sys

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel, Field

from app.server import UVICORN_OPTIONS

app = FastAPI()


class Tick(BaseModel):
    value: float = Field(alias="return")


@app.post("/v1/symbols/{symbol}/ticks")
async def do_nothing(symbol: str, tick: Tick) -> None:
    return None


if __name__ == "__main__":
    uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[1]), **UVICORN_OPTIONS)
