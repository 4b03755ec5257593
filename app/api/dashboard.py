"""The dashboard's page and assets."""

from fastapi import APIRouter

router = APIRouter()
