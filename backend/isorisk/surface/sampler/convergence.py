"""Whether several chains tell the same story: split R-hat and effective sample size.

Both follow Gelman et al., Bayesian Data Analysis, third edition, sections 11.4 and 11.5.
"""

from dataclasses import dataclass

import numpy as np

from isorisk.arrays import Floats
from isorisk.notices import Notice
from isorisk.numerics.mixing import Mixing, mixing


@dataclass(frozen=True)
class Convergence:
    """`surface` is the worst of each figure over the probed places, and `surface_median` the median.

    A place's gap is the highest of the chains' mean NTCP there, less the lowest.
    """

    chains: int
    draws_per_chain: int
    deviance: Mixing
    surface: Mixing
    surface_median: Mixing
    median_ntcp_gap: float
    largest_ntcp_gap: float

    @property
    def warnings(self) -> tuple[str, ...]:
        if not (self.deviance.poor or self.surface.poor):
            return ()
        r_hat = max(self.deviance.r_hat, self.surface.r_hat)
        effective = min(self.deviance.effective_sample_size, self.surface.effective_sample_size)
        return (
            Notice(
                "not_converged",
                f"The sampler has not converged: its {self.chains} chains differ by "
                f"{100 * self.median_ntcp_gap:.1f} percentage points of risk at a typical dose and volume, and by "
                f"{100 * self.largest_ntcp_gap:.1f} at the worst (split R-hat {r_hat:.2f}, {effective:.0f} effective "
                "draws). Another seed will give other numbers: try one to see how far yours move, or use the smooth "
                "family.",
            ),
        )


def assess(deviance: Floats, ntcp: Floats) -> Convergence:
    """`deviance` is chains x draws, and `ntcp` is chains x draws x places."""
    places = [mixing(place) for place in np.moveaxis(ntcp, 2, 0)]
    r_hats, sizes = [each.r_hat for each in places], [each.effective_sample_size for each in places]
    gaps = np.ptp(ntcp.mean(axis=1), axis=0)
    return Convergence(
        chains=deviance.shape[0],
        draws_per_chain=deviance.shape[1],
        deviance=mixing(deviance),
        surface=Mixing(max(r_hats), min(sizes)),
        surface_median=Mixing(float(np.median(r_hats)), float(np.median(sizes))),
        median_ntcp_gap=float(np.median(gaps)),
        largest_ntcp_gap=float(gaps.max()),
    )
