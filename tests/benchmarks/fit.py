"""Time and memory of a default fit, penalty choice and 1,000 resamples included.

Run as `python -m tests.benchmarks.fit`. Cohorts are synthetic, with 71 doses and one yes/no covariate.
"""

import time
from concurrent.futures import ThreadPoolExecutor

import psutil

from isorisk.numerics.parallel import one_blas_thread
from tests.synthetic import fit_organ, organ_cohort


def measure(patients):
    cohort, peak = organ_cohort(patients, event_rate=0.15), 0
    start = time.perf_counter()
    with ThreadPoolExecutor(1) as pool:
        fitting = pool.submit(fit_organ, cohort, bootstrap=1000)
        while not fitting.done():
            peak = max(peak, psutil.Process().memory_info().rss)
            time.sleep(0.02)
    fitting.result()
    return time.perf_counter() - start, peak / 2**20


def main():
    fit_organ(organ_cohort(87), bootstrap=10)
    print("patients  seconds  peak MiB  time over a tenth of the patients")
    for patients in (87, 1259):
        small, large = measure(patients), measure(10 * patients)
        print(f"{patients:8}  {small[0]:7.2f}  {small[1]:8.0f}")
        print(f"{10 * patients:8}  {large[0]:7.2f}  {large[1]:8.0f}  {large[0] / small[0]:.1f}")


if __name__ == "__main__":
    # threadpoolctl lets only one thread limit OpenBLAS, so the main thread does it for all, as in the server.
    with one_blas_thread():
        main()
