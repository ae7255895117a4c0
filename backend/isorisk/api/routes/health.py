"""Whether the server is up."""

from typing import Literal

from fastapi import APIRouter
from pydantic import BaseModel

from isorisk.version import __version__

router = APIRouter(tags=["health"])


class Health(BaseModel):
    status: Literal["ok"]
    version: str


@router.get("/health")
async def get_health() -> Health:
    """Answers as long as the server takes requests."""
    return Health(status="ok", version=__version__)
