"""Importing, listing and deleting cohorts."""

import logging
import secrets
from collections.abc import Sequence
from datetime import datetime

from pydantic import BaseModel, Field

from isorisk.cohort.cohort import Cohort
from isorisk.cohort.reading import read_cohort
from isorisk.cohort.variables import Variable, describe
from isorisk.readers.sources import NamedFile
from isorisk.service.context import Service
from isorisk.store.cohorts import CohortRow

logger = logging.getLogger(__name__)


class OrganCount(BaseModel):
    name: str
    patients: int = Field(description="Patients with a curve for this organ.")


class CohortContents(BaseModel):
    patients: int = Field(description="Patients with at least one curve.")
    organs: list[OrganCount]
    variables: list[Variable] = Field(description="The clinical columns: possible outcomes and covariates.")
    warnings: list[str]


class CohortInfo(CohortContents):
    """A stored cohort."""

    id: str
    name: str
    synthetic: bool = Field(description="True when the patients are simulated.")
    created_at: datetime


def import_cohort(service: Service, name: str, files: Sequence[NamedFile], organ: str | None) -> CohortInfo:
    """Read uploaded files and store the cohort in them. The files themselves are not kept."""
    return add_cohort(service, name, read_cohort(files, organ=organ, limits=service.settings.limits))


def add_cohort(service: Service, name: str, cohort: Cohort, cohort_id: str | None = None) -> CohortInfo:
    contents = CohortContents(
        patients=len({patient for curves in cohort.organs.values() for patient in curves.patients}),
        organs=[
            OrganCount(name=name, patients=len(curves.patients)) for name, curves in cohort.organs.items()
        ],
        variables=describe(cohort.clinical),
        warnings=list(cohort.warnings),
    )
    row = service.store.cohorts.add(
        cohort_id or secrets.token_hex(8), name, cohort, contents.model_dump(mode="json")
    )
    logger.info("Stored cohort %s with %d patients.", row.id, contents.patients)
    return _info(row)


def get_cohort(service: Service, cohort_id: str) -> CohortInfo:
    return _info(service.store.cohorts.get(cohort_id))


def list_cohorts(service: Service) -> list[CohortInfo]:
    return [_info(row) for row in service.store.cohorts.all()]


def delete_cohort(service: Service, cohort_id: str) -> None:
    service.store.delete_cohort(cohort_id)
    service.cache.clear()
    logger.info("Deleted cohort %s.", cohort_id)


def _info(row: CohortRow) -> CohortInfo:
    return CohortInfo(
        id=row.id, name=row.name, synthetic=row.synthetic, created_at=row.created_at, **row.description
    )
