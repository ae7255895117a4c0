"""Damaged input gives an InputError or valid curves. ISORISK_FUZZ_ROUNDS sets the rounds per sample."""

import io
import os
import random
import zipfile

import numpy as np
import pytest

from isorisk.importing.assembly import assemble
from isorisk.importing.reading import read_upload
from tests.readers.synthetic import (
    BY_PATIENT,
    CLINICAL,
    DOSE,
    EXPORTS,
    LONG,
    WIDE,
    csv,
    eclipse,
    eclipse_block,
    eclipse_header,
    ods,
    rows,
    source,
    xls,
    xlsx,
    zipped,
)

ROUNDS = int(os.environ.get("ISORISK_FUZZ_ROUNDS", "50"))
SAMPLES = EXPORTS | {
    "short Eclipse": eclipse(
        dose=DOSE[::60], tops={"A": 60, "B": 40}, extra="Mean Dose [Gy]: 20\nMax Dose [Gy]: 60\n"
    ),
    "differential": eclipse_header("P1", "Differential")
    + eclipse_block("A", rows([1, 3, 5], [10, 20, 10]), "Dose [Gy] dVolume / dDose [cm³ / Gy]"),
    "long": csv(LONG),
    "organ column": "ID,Organ,Plan,Dose,Volume,Y\n"
    + csv([[p, o, "a", d, 100 - d * 2, 1] for p in "12" for o in "AB" for d in (0, 20, 50)]),
    "wide": csv(WIDE, ";", ","),
    "both series": "ID,V10,V30,V50,D90,D2,mean,min,max,Volume (cc)\n"
    "1,80,50,30,4,66,33,1,68,50\n2,70,40,0,3,45,22,1,47,60\n",
    "by patient": csv(BY_PATIENT),
    "clinical": csv(CLINICAL),
    "xlsx": xlsx(Data=WIDE, More=CLINICAL),
    "ods": ods(WIDE),
    "xls": xls(WIDE),
    "zip": zipped({"a.txt": eclipse(), "in.zip": zipped({"b.csv": csv(CLINICAL)})}),
}
PIECES = [
    b"",
    b"\n",
    b",",
    b";",
    b"\t",
    b'"',
    b":",
    b"-",
    b"0",
    b"nan",
    b"1e308",
    b"1e-320",
    b"-1",
    b"\0",
    b"\xff",
    b"[",
    b"%",
    b"9" * 30,
]


def damage(data, rng):
    for _ in range(rng.randint(1, 4)):
        # Headers are a small part of a file and most of its logic.
        at = rng.randrange(min(len(data), rng.choice([150, 600, len(data)])) + 1)
        lines = data.split(b"\n")
        line = rng.randrange(min(len(lines), rng.choice([4, 25, len(lines)])))
        data = rng.choice(
            [
                data[:at],
                data[:at] + rng.choice(PIECES) + data[at:],
                data[:at] + rng.choice(PIECES) + data[at + rng.randint(1, 12) :],
                data[:at] + rng.randbytes(1) + data[at + 1 :],
                b"\n".join(lines[:line] + lines[line + rng.choice([1, 1, 3, 300]) :]),
                b"\n".join(lines[: line + 1] + lines[line:]),
            ]
        )
    return data


def damage_inside(data, rng):
    """A zip's checksums stop damage to its bytes before any reader sees it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice(sorted(parts, key=lambda name: -len(parts[name]))[:3])
    return zipped(parts | {name: damage(parts[name], rng)})


@pytest.mark.parametrize("sample", SAMPLES)
def test_damaged_input_is_refused_or_valid(sample):
    original = SAMPLES[sample].encode() if isinstance(SAMPLES[sample], str) else SAMPLES[sample]
    refused = 0
    for seed in range(ROUNDS):
        rng = random.Random(f"{sample} {seed}")
        data = (damage_inside if original.startswith(b"PK") and seed % 2 else damage)(original, rng)
        upload = read_upload(source("damaged.txt", data))
        for curve in (curve.dvh for curve in upload.curves):
            assert np.isfinite(curve.dose_gy).all(), seed
            assert curve.dose_gy[0] == 0, seed
            assert (np.diff(curve.dose_gy) >= 0).all(), seed
            assert (np.diff(curve.volume) <= 0).all(), seed
            assert 0 <= curve.volume[-1] <= curve.volume[0] <= 1, seed
        cohort, review = assemble(upload)
        assert (cohort is None) == bool(review.error), seed
        refused += any(report.error for report in upload.files)
    assert refused > 0
