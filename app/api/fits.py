"""Fits, backtests and their jobs."""

from fastapi import APIRouter

router = APIRouter()
