"""The re-planning study on the two clinics of the public data, whose plans another optimiser made.

python -m tests.benchmarks.replanning_clinics [COHORTS]
"""

import os
import sys
from pathlib import Path

from isorisk.cli.output import print_table
from isorisk.simulation.studies.replanning import compare_with_truth
from isorisk.simulation.studies.replication import Run
from tests.reoptimised import pool_of

if __name__ == "__main__":
    folder = Path(os.environ["ISORISK_PUBLIC_DATA"], "anatomy")
    run = Run(int(sys.argv[1]) if sys.argv[1:] else 100, 0, ())
    table = compare_with_truth(run, [pool_of(folder, spared) for spared in (True, False)])
    print_table(table.columns, [list(map(str, row)) for row in table.rows], text_columns=3)
