"""Describing, listing and deleting cohorts. `revisions` makes them from uploads."""

import logging
import secrets
from dataclasses import replace
from datetime import datetime
from typing import Any, Literal, TypeAlias

import numpy as np
from pydantic import BaseModel, Field

from isorisk.arrays import Floats
from isorisk.cohort.cohort import Cohort, count_included
from isorisk.cohort.variables import Variable
from isorisk.importing.review import Choices, Review
from isorisk.results import Warned
from isorisk.service.context import Service
from isorisk.store.cohort_rows import CohortRow, Origin
from isorisk.store.errors import NotFoundError

logger = logging.getLogger(__name__)

Change: TypeAlias = Literal[
    "created", "files_added", "tables_replaced", "files_replaced", "choices", "restored"
]


class OrganCount(BaseModel):
    name: str
    patients: int = Field(description="Patients with a curve for this organ.")
    with_anatomy: int = Field(default=0, description="Those whose distances to the targets are known.")
    with_prescription: int = Field(default=0, description="Those whose files state the prescribed dose.")


class CohortContents(Warned):
    patients: int = Field(description="Patients with at least one curve.")
    organs: list[OrganCount]
    variables: list[Variable] = Field(description="The clinical columns: possible outcomes and covariates.")
    eqd2_alpha_beta_gy: dict[str, float] = Field(description="The α/β of each organ whose doses are EQD2.")
    ready: bool = Field(
        description="False while the review has something to settle. No model is fitted till then."
    )
    open_questions: int
    change: Change = Field(description="What made this revision.")


class CohortInfo(CohortContents):
    """A stored cohort, at one of its revisions."""

    id: str
    name: str
    synthetic: bool = Field(description="True when the patients are simulated.")
    created_at: datetime
    revision: int = Field(description="Counts from 1.")
    revised_at: datetime
    has_review: bool = Field(description="False for a cohort that was not read from files, such as the demo.")


class CohortReview(Review):
    """A revision's review and the choices behind it. File names are masked, since they may name patients."""

    revision: int
    choices: Choices


def add_cohort(
    service: Service, name: str, cohort: Cohort, cohort_id: str | None = None, origin: Origin | None = None
) -> CohortInfo:
    description = describe_revision(cohort, "created", origin)
    origin = origin and replace(origin, by=service.actor.label)
    row = service.store.cohorts.add(cohort_id or secrets.token_hex(8), name, cohort, description, origin)
    logger.info("Stored cohort %s with %d patients.", row.id, description["patients"])
    return cohort_info(row)


def get_cohort(service: Service, cohort_id: str) -> CohortInfo:
    return cohort_info(service.store.cohorts.get(cohort_id))


def list_cohorts(service: Service) -> list[CohortInfo]:
    return [cohort_info(row) for row in service.store.cohorts.all()]


def list_revisions(service: Service, cohort_id: str) -> list[CohortInfo]:
    return [cohort_info(row) for row in service.store.cohorts.history(cohort_id)]


def get_review(service: Service, cohort_id: str, revision: int | None = None) -> CohortReview:
    cohorts = service.store.cohorts
    row = cohorts.get(cohort_id, revision)
    review = cohorts.review(row)
    if review is None:
        raise NotFoundError("This cohort was not read from files, so it has no review.", "not_from_files")
    if "columns" not in review:
        # Release 0.1.0 stored no readings, and a fit goes by today's.
        cohort = cohorts.load(cohort_id, row.revision)
        review = review | {
            "columns": cohort.readings(),
            "included": count_included(cohort.organs, cohort.clinical),
        }
    return CohortReview.model_validate(review | {"revision": row.revision, "choices": cohorts.choices(row)})


def delete_cohort(service: Service, cohort_id: str) -> None:
    service.store.delete_cohort(cohort_id, service.actor.label)
    service.cache.clear()
    logger.info("Deleted cohort %s.", cohort_id)


def describe_revision(cohort: Cohort, change: Change, origin: Origin | None) -> dict[str, Any]:
    questions = origin.review["questions"] if origin else []
    return CohortContents(
        patients=len({patient for curves in cohort.organs.values() for patient in curves.patients}),
        organs=[
            OrganCount(
                name=name,
                patients=len(curves.patients),
                with_anatomy=_known(curves.anatomy),
                with_prescription=_known(curves.prescription_gy),
            )
            for name, curves in cohort.organs.items()
        ],
        variables=cohort.variables(),
        warnings=list(cohort.warnings),
        eqd2_alpha_beta_gy=dict(cohort.eqd2_alpha_beta or {}),
        ready=origin.review["ready"] if origin else True,
        open_questions=sum(question["answer"] is None for question in questions),
        change=change,
    ).model_dump(mode="json")


def _known(by_patient: Floats | None) -> int:
    return 0 if by_patient is None else int(np.isfinite(by_patient[:, 0]).sum())


def cohort_info(row: CohortRow) -> CohortInfo:
    return CohortInfo(**vars(row), **row.description, has_review=row.upload_file is not None)
