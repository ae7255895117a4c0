"""`isorisk study` with one chain a fit, as in the paper, which takes about a quarter of the default's time.

python -m tests.benchmarks.sampler_one_chain paper-2 --replicates 104 --family additive --family bivariable
"""

import sys
from dataclasses import replace

from isorisk.cli import app
from isorisk.surface.families.by_name import FAMILIES


def main():
    for name in ("additive", "bivariable"):
        FAMILIES[name] = replace(FAMILIES[name], chains=1)
    app(["study", *sys.argv[1:]])


if __name__ == "__main__":
    main()
