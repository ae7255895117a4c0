"""From the ensemble's linear predictor η to the risk of an endpoint: at its grade, or by its horizon."""

from typing import NamedTuple

import numpy as np

from isorisk.arrays import Floats

_NONE = np.empty((0, 0), dtype=np.float32)
_FEWEST_STEPS = 16
# The mean position under a density on [0, 1] that falls as exp(-c u), tabulated for its inverse.
_RATES = np.geomspace(1e-4, 60, 400)
_POSITIONS = 1 / _RATES - 1 / np.expm1(_RATES)


class Link(NamedTuple):
    """Turns the linear predictor η into a risk at one grade or horizon.

    With θ = `factor` × exp(η), by draw, the risk is θ / (1 + θ), or for a `hazard` 1 - exp(-θ).

    Where death competes it is A θ (1 - exp(-θ - c)) / (θ + c), with A `surviving` and c `competing`, which are
    patients x draws. That is the cumulative incidence when survival, read along the event's own cumulative
    hazard, falls as A exp(-c u). A and c are set to match survival's mean and first moment there.
    """

    factor: Floats
    hazard: bool = False
    surviving: Floats = _NONE
    competing: Floats = _NONE

    def risks(self, predictor: Floats) -> Floats:
        """Draws x patients."""
        scaled = self.factor[:, None] * np.exp(np.clip(predictor, -30, 30))
        if not self.hazard:
            return np.asarray(scaled / (1 + scaled))
        surviving, either = (
            (self.surviving.T, scaled + self.competing.T) if self.surviving.size else (1, scaled)
        )
        return np.asarray(np.minimum(surviving * scaled * -np.expm1(-either) / (either + 1e-300), 1))


class Hazard(NamedTuple):
    """A baseline hazard: draws x pieces `rates`, from each of `starts` on."""

    starts: Floats
    rates: Floats

    def cumulative(self, times: Floats) -> Floats:
        """Draws x times."""
        spent = np.clip(times - self.starts[:, None], 0, np.diff(self.starts, append=np.inf)[:, None])
        return np.asarray(self.rates @ spent)


def hazard_link(
    event: Hazard, horizon: float, death: Hazard | None = None, death_odds: Floats | None = None
) -> Link:
    """The link to the cumulative incidence of a timed endpoint.

    `death_odds` is patients x draws: their relative hazard of the competing event.
    """
    total = event.cumulative(np.array([horizon]))
    if death is None or death_odds is None:
        return Link(total[:, 0].astype(np.float32), True)
    knots = np.unique(np.minimum([*event.starts, *death.starts, horizon], horizon))
    pieces = len(knots) - 1
    times = np.interp(
        np.linspace(0, pieces, pieces * -(-_FEWEST_STEPS // pieces) + 1), np.arange(len(knots)), knots
    )
    along = (event.cumulative(times) / np.maximum(total, 1e-300)).T.astype(np.float32)
    mean, moment = np.zeros((2, *death_odds.shape), dtype=np.float32)
    for k, dying in enumerate(death.cumulative((times[1:] + times[:-1]) / 2).T.astype(np.float32)):
        part = np.exp(death_odds * -dying) * (along[k + 1] - along[k])
        mean += part
        moment += part * ((along[k + 1] + along[k]) / 2)
    competing = np.interp(moment / np.maximum(mean, 1e-30), _POSITIONS[::-1], _RATES[::-1]).astype(np.float32)
    return Link(total[:, 0].astype(np.float32), True, mean * competing / -np.expm1(-competing), competing)
