"""A check of the proportional-odds assumption of a graded fit: that dose has the same effect at every grade."""

import numpy as np

from isorisk.arrays import Floats
from isorisk.notices import Notice
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.training import organ_doses
from isorisk.numerics.logistic import fit_logistic, logistic_derivatives, predict_each
from isorisk.sample.endpoints.graded import GradedEndpoint
from isorisk.sample.sample import Sample

_FEWEST_EITHER_SIDE = 10
_CRITICAL_Z = 3.0


def proportional_odds_warnings(ensemble: Ensemble, sample: Sample) -> list[str]:
    """Warn if the dose term's slope at another grade differs from that at the endpoint's (Brant's test)."""
    if not isinstance(endpoint := sample.endpoint, GradedEndpoint):
        return []
    terms = [
        ensemble.dose_terms(organ_doses(sample)).mean(axis=0),
        ensemble.offsets(sample.values).mean(axis=0),
    ]
    columns = np.array(
        [*((each - each.mean()) / (each.std() + 1e-9) for each in terms), np.ones(sample.size)]
    )
    own, own_influence = _slope(columns, endpoint.outcome)
    apart = []
    for cut in range(1, len(endpoint.means)):
        if cut != endpoint.cut and endpoint.at(cut).minority_count >= _FEWEST_EITHER_SIDE:
            slope, influence = _slope(columns, endpoint.at(cut).outcome)
            if abs(slope - own) > _CRITICAL_Z * np.linalg.norm(influence - own_influence):
                apart.append(f"{endpoint.mildest[cut]:g}")
    text = (
        f"Dose does not act alike at every grade: its effect from {' and from '.join(apart)} on differs "
        "from that at the "
        "endpoint's own. This fit pools them, so fit the endpoint as yes/no too, and go by that."
    )
    return [Notice("grades_disagree", text)] if apart else []


def _slope(columns: Floats, outcome: Floats) -> tuple[float, Floats]:
    """The first coefficient of a logistic regression, and each patient's influence function for it."""
    ones, ridge = np.ones(len(outcome)), np.full(len(columns), 0.01)
    fit = fit_logistic(columns, outcome, ones, ridge, np.zeros(len(columns)))
    information = logistic_derivatives(columns, outcome, ones, fit)[2] + np.diag(ridge)
    return float(fit[0]), np.linalg.solve(information, columns)[0] * (
        outcome - predict_each(columns, fit[None])[0]
    )
