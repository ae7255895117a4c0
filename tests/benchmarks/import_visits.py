"""Time and peak memory of importing a synthetic table of dated visits, with a table of curves.

python -m tests.benchmarks.import_visits [PATIENTS] [VISITS]
"""

import argparse
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd

from isorisk.fitting import prepare
from isorisk.importing.reading import read_cohort
from isorisk.sample.spec import FitSpec
from tests.benchmarks.import_exports import watch_memory


def write_tables(folder, patients, visits):
    rng = np.random.default_rng(0)
    ids, dose = np.array([f"SYNTHETIC-{k}" for k in range(patients)]), np.arange(0, 81, 2)
    volume = 100 * np.clip(1 - dose / rng.uniform(30, 78, (patients, 1)), 0, 1)
    curves = pd.DataFrame(volume.round(3), ids, [f"Bladder_V{each}Gy (%)" for each in dose])
    curves.to_csv(folder / "dvh.csv", index_label="Patient ID")
    row = np.repeat(np.arange(patients), visits)
    start = pd.Timestamp("2012-01-01") + pd.to_timedelta(rng.integers(0, 2000, patients)[row], "D")
    days = np.tile(90 * np.arange(visits), patients) + rng.integers(0, 20, len(row))
    table = {
        "RT end": start.strftime("%d/%m/%Y"),
        "Visit date": (start + pd.to_timedelta(days, "D")).strftime("%d/%m/%Y"),
        "Age": rng.integers(45, 88, patients)[row],
        "Sex": rng.choice(["F", "M"], patients)[row],
        "Weight (kg)": rng.normal(75, 10, len(row)).round(1),
    }
    table |= {f"{name} grade": rng.binomial(3, 0.2, len(row)) for name in ("GU", "GI", "Skin")}
    pd.DataFrame(table, ids[row]).to_csv(folder / "visits.csv", index_label="Patient ID")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patients", type=int, nargs="?", default=5000)
    parser.add_argument("visits", type=int, nargs="?", default=20)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        write_tables(Path(scratch), arguments.patients, arguments.visits)
        peak, stop = [0], threading.Event()
        threading.Thread(target=watch_memory, args=(peak, stop), daemon=True).start()
        start, cpu = time.perf_counter(), time.process_time()
        cohort = read_cohort(scratch)
        wall, imported = time.perf_counter() - start, time.process_time()
        times = {"start": "RT end", "time": "Visit date", "horizon": 730, "after": 90, "persists": 2}
        prepare(cohort, FitSpec(organ="Bladder", outcome="max(GU grade, GI grade) >= 2", **times))
        stop.set()
    print(f"{len(cohort.clinical):,} patients, {len(cohort.visits):,} visits")
    print(f"imported in {wall:.1f} s, {imported - cpu:.1f} CPU seconds; peak memory {peak[0] / 1e6:,.0f} MB")
    print(f"a timed endpoint from the visits took {time.process_time() - imported:.1f} CPU seconds")


if __name__ == "__main__":
    main()
