from isorisk.simulation.studies import whole_plan_models as protocols
from isorisk.simulation.studies.replication import Run


def test_the_protocol_study_judges_each_design_against_its_own_truth():
    table = protocols.protocol_study(Run(2, 0, ()))
    rows = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
    assert all((row["true ratio"] == 1) == (row["risk follows"] == "none") for row in rows)
    assert sum(row["coverage"] for row in rows) / len(rows) > 0.8
