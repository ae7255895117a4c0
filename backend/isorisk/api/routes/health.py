"""Whether the server is up, whether it can work, and how it is doing."""

import asyncio
from typing import Literal

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel

from isorisk.api.dependencies import ServiceDep
from isorisk.service.models.monitoring import monitor_counts
from isorisk.version import __version__

router = APIRouter(tags=["health"])
metrics_router = APIRouter(tags=["health"])


class Health(BaseModel):
    status: Literal["ok"]
    version: str


@router.get("/health")
async def get_health() -> Health:
    """Answers as long as the server takes requests."""
    return Health(status="ok", version=__version__)


@router.get("/ready")
async def get_readiness(request: Request) -> Health:
    """Answers 503, with the cause, unless the database, the store's folder and the fitting threads all work."""
    # Not on the requests' own threads, which a frozen database uses up.
    if found := await asyncio.to_thread(request.app.state.readiness.faults):
        raise HTTPException(503, " ".join(found))
    return Health(status="ok", version=__version__)


@metrics_router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request, service: ServiceDep) -> Response:
    """This server's metrics, in Prometheus's text format."""
    text = request.app.state.metrics.text(service.store.models.counts(), monitor_counts(service))
    return Response(text, media_type="text/plain; version=0.0.4")
