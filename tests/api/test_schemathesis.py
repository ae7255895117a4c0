"""Generated requests over the OpenAPI document, aimed at real things of each stored kind, must never meet a 5xx."""

import os

import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from isorisk.api.app import create_app
from isorisk.dvh_model import fit_dvh_model
from isorisk.protocols.protocol_files import read_protocol
from isorisk.readers.sources import NamedFile
from isorisk.service.cohorts.revisions import Submission, import_cohort
from isorisk.service.models.model_catalogue import request_model
from isorisk.simulation.demo import demo_cohort
from tests.service import synthetic
from tests.service.inbox import deliver, with_inbox

EXAMPLES = int(os.environ.get("ISORISK_FUZZ_EXAMPLES", "8"))


def test_no_generated_request_meets_a_server_error(service, tmp_path):
    (tmp_path / "cohort.csv").write_bytes(synthetic.table())
    cohort_id = import_cohort(
        service, "name", Submission([NamedFile("cohort.csv", tmp_path / "cohort.csv")])
    ).id
    model_id = request_model(service, cohort_id, synthetic.SPEC).id
    service.jobs.fit(model_id)
    service.jobs.start()
    service = with_inbox(service)
    dvh_model = service.store.dvh_models.add(fit_dvh_model(demo_cohort(), "Bladder"), cohort_id, 1, "test")
    app = create_app(service)
    schema = schemathesis.openapi.from_dict(app.openapi())
    schema.app = app
    operations = sorted(
        (each.ok() for each in schema.get_all_operations()), key=lambda each: each.method == "delete"
    )
    protocol = read_protocol("Protocol: Pelvis\nBladder: V40Gy <= 30%").accepted().model_dump(mode="json")
    service.store.protocols.add(protocol, "test", protocol_id="pelvis")
    real, answered = {"cohort_id": cohort_id, "model_id": model_id}, set()
    real |= {"protocol_id": "pelvis", "version": 1, "published_id": "bladder_burman_1991"}
    real |= {"dvh_model_id": dvh_model.id, "entry_id": deliver(service.inbox), "number": 1}

    for operation in operations:

        @given(
            st.one_of(*(operation.as_strategy(generation_mode=mode) for mode in GenerationMode)),
            st.integers(0, 3),
        )
        @settings(max_examples=EXAMPLES, suppress_health_check=list(HealthCheck), phases=[Phase.generate])
        def send(case, draw):
            # One request in four keeps the ids that were generated.
            for part in (case.path_parameters, case.body) if draw < 3 else ():
                if isinstance(part, dict):
                    part.update({name: real[name] for name in real if name in part})
            response = case.call(base_url="http://127.0.0.1")
            assert response.status_code < 500, (case.operation.label, case.query, case.body, response.text)
            if response.status_code < 300:
                answered.add(case.operation.label)

        send()
    assert len(answered) > len(operations) / 2
