"""Puts the synthetic demo cohort, its fitted models and its protocol in the store."""

import logging

from isorisk.protocols.protocol_files import read_protocol
from isorisk.service.cohorts.cohort_catalogue import add_cohort
from isorisk.service.cohorts.revisions import add_revision
from isorisk.service.context import Service
from isorisk.service.models import dvh_models
from isorisk.service.models.model_catalogue import request_model
from isorisk.simulation.demo import DEMO_NAME, DEMO_SPECS, demo_cohort
from isorisk.simulation.demo_plans import DEMO_PROTOCOL

logger = logging.getLogger(__name__)

DEMO_COHORT_ID = DEMO_PROTOCOL_ID = "demo"


def seed_demo(service: Service) -> None:
    """Store the synthetic demo cohort with its models and protocol.

    Returns once the models are ready. What is there already is reused. Call it before `jobs.start()`.
    """
    protocol = read_protocol(DEMO_PROTOCOL).accepted().model_dump(mode="json")
    service.store.protocols.add(protocol, service.actor.label, synthetic=True, protocol_id=DEMO_PROTOCOL_ID)
    cohort = demo_cohort()
    stored = next((row for row in service.store.cohorts.all() if row.id == DEMO_COHORT_ID), None)
    if stored is None:
        logger.info("Fitting the synthetic demo. The first start also compiles the numerical code.")
        add_cohort(service, DEMO_NAME, cohort, DEMO_COHORT_ID)
    elif not stored.holds(cohort):
        # An earlier release's demo stays as a revision, with its models and their approvals.
        add_revision(service, stored, cohort, None, "files_replaced")
    # Lists show the newest model first, and the demo's first should lead.
    for spec in reversed(DEMO_SPECS):
        model_id = request_model(service, DEMO_COHORT_ID, spec).id
        service.jobs.fit(model_id)
        service.jobs.warm_up(model_id)
        dvh_models.fit(service, dvh_models.DvhFitRequest(cohort_id=DEMO_COHORT_ID, organ=spec.organ))
