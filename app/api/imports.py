"""Uploading price files."""

from fastapi import APIRouter

router = APIRouter()
