"""What routes ask for."""

from typing import Annotated

from fastapi import Depends, Request

from isorisk.service.context import Service


# Async, since FastAPI would spend a worker thread on a plain function.
async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


ServiceDep = Annotated[Service, Depends(_service)]
