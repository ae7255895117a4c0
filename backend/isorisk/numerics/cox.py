"""Cox's proportional-hazards regression, with Breslow's handling of ties and a ridge penalty."""

import numpy as np

from isorisk.arrays import Bools, Floats
from isorisk.numerics.newton import Derivatives, minimise


def fit_cox(columns: Floats, time: Floats, happened: Bools, ridge: float) -> tuple[Floats, float]:
    """For patients x columns: the coefficients, and the partial log-likelihood that they gain over none."""
    order = np.argsort(-time, kind="stable")
    x, happened = columns[order], happened[order]
    # Patients up to this position are at risk at each one's time.
    last = np.searchsorted(-time[order], -time[order], side="right") - 1

    def objective(beta: Floats) -> Derivatives:
        hazard = np.exp(np.clip(x @ beta, -50, 50))
        at_risk = hazard.cumsum()[last[happened]]
        means = (hazard[:, None] * x).cumsum(axis=0)[last[happened]] / at_risk[:, None]
        expected = hazard * np.bincount(last[happened], 1 / at_risk, len(x))[::-1].cumsum()[::-1]
        loss = np.log(at_risk).sum() - (x[happened] @ beta).sum() + ridge * beta @ beta / 2
        hessian = x.T * expected @ x - means.T @ means + ridge * np.eye(len(beta))
        return Derivatives(float(loss), (expected - happened) @ x + ridge * beta, hessian)

    start = np.zeros(columns.shape[1])
    beta = minimise(objective, lambda at, beta: beta - np.linalg.solve(at.hessian, at.gradient), start, 1e-8)
    return beta, objective(start).loss - objective(beta).loss
