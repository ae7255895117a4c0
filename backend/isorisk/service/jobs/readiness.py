"""Whether this server can do its work."""

import os

from isorisk.service.context import Service
from isorisk.store.errors import is_unreachable


def faults(service: Service) -> list[str]:
    found = []
    try:
        service.store.models.counts()
    except Exception as error:
        if not is_unreachable(error):
            raise
        found.append("The database does not answer.")
    if not os.access(service.store.folder, os.W_OK):
        found.append("The store's folder cannot be written.")
    if not service.jobs.alive:
        found.append("The thread that runs fits has stopped.")
    return found
