"""A synthetic clinic's table, whose patients arrive over the years."""

import numpy as np
import pandas as pd
from scipy.special import expit

DOSES_GY = np.arange(0, 85, 5)


def patients(count, seed=0, first=0, start="2018-01-01", times=1.0, cooler_gy=0.0):
    """A wide table with a patient every four days. The true risk is `times` the usual one."""
    rng = np.random.default_rng([seed, first])
    middle_gy, age = rng.uniform(18, 52, count) - cooler_gy, rng.integers(45, 85, count)
    risk = np.minimum(times * expit(-1.5 + 0.08 * (middle_gy - 35) + 0.03 * (age - 65)), 1)
    volume = 100 * expit((middle_gy[:, None] - DOSES_GY) / rng.uniform(2, 4, (count, 1)))
    volume[:, 0], volume[:, -1] = 100, 0
    clinical = {
        "Patient ID": [f"P{first + k:04}" for k in range(count)],
        "RT start": pd.date_range(start, periods=count, freq="4D").strftime("%Y-%m-%d"),
        "Age": age,
        "Centre": rng.choice(["North", "South"], count),
        "Toxicity": 1 * (rng.random(count) < risk),
    }
    curves = {f"Bladder_V{dose}Gy (%)": volume[:, k].round(3) for k, dose in enumerate(DOSES_GY)}
    return pd.DataFrame(clinical | curves)


def as_file(table):
    return table.to_csv(index=False).encode()
