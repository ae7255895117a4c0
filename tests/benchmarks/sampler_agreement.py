"""Sets `isorisk.fit` beside monoreg's recorded fits of the illustration cohort.

    ISORISK_PUBLIC_DATA=FOLDER python -m tests.benchmarks.sampler_agreement

Exits with status 1 when a mean risk ratio is more than 0.05 from monoreg's, or the fitted risks are more than
twice as far from monoreg's as its two seeds are from each other.
"""

import os
import sys
from pathlib import Path

import numpy as np

from tests.surface.sampler.illustration import MONOREG_RATIOS, compare

SEEDS = 8


def describe(models):
    statistics = [model.report.statistics for model in models]
    figures = np.mean([[each.brier, each.deviance, each.effective_parameters] for each in statistics], axis=0)
    print("  Brier {:.4f}, deviance {:.0f}, k {:.0f}".format(*figures))
    reports = [model.report.details["convergence"] for model in models]
    for name in ("deviance", "surface", "surface_median"):
        r_hat, size = np.median([list(report[name].values()) for report in reports], axis=0)
        print(f"  {name}: split R-hat {r_hat:.2f}, effective sample size {size:.0f} (medians over seeds)")
    gaps = np.median([[report["median_ntcp_gap"], report["largest_ntcp_gap"]] for report in reports], axis=0)
    print("  gap between chains: median {:.3f}, largest {:.3f}".format(*gaps))


def main():
    folder = Path(os.environ.get("ISORISK_PUBLIC_DATA") or sys.exit("Set ISORISK_PUBLIC_DATA."))
    missed = False
    for organ, family in MONOREG_RATIOS:
        found = compare(folder, organ, family, SEEDS)
        ratio, distance = np.mean(found.ratios), np.mean(found.distances)
        met = abs(ratio - found.monoreg_ratio) <= 0.05 and distance <= 2 * found.monoreg_distance
        missed |= not met
        print(f"{organ}, {family}, {SEEDS} seeds{'' if met else ': MISSED'}")
        print(
            f"  risk ratio {ratio:.3f} ({min(found.ratios):.3f} to {max(found.ratios):.3f}); "
            f"monoreg {found.monoreg_ratio:.3f}"
        )
        print(f"  distance to monoreg {distance:.4f}; between monoreg's seeds {found.monoreg_distance:.4f}")
        describe(found.models)
    sys.exit(missed)


if __name__ == "__main__":
    main()
