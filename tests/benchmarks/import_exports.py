"""Time and peak memory of importing synthetic Eclipse exports of 1 MB each, with a clinical table.

python -m tests.benchmarks.import_exports [PATIENTS] [--zip]
"""

import argparse
import shutil
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import psutil
from rich.progress import Progress

from isorisk.formats.upload_record import to_record
from isorisk.importing.assembly import assemble
from isorisk.importing.reading import read_upload
from tests.readers.synthetic import eclipse_block, eclipse_header

HEADING = "Relative dose [%]          Dose [cGy] Ratio of Total Structure Volume [%]"
STRUCTURES = 15
DOSE = np.arange(1080) * 0.07


def write_exports(folder, patients):
    """Each structure is a low-dose bath and a hot region. Patients draw theirs from a pool, to write quickly."""
    rng = np.random.default_rng(0)
    pool = []
    for _ in range(300):
        hot = rng.uniform(0.05, 0.6)
        volume = (1 - hot) * np.exp(-DOSE / rng.uniform(3, 20)) + hot / (
            1 + np.exp((DOSE - rng.uniform(40, 65)) / 2)
        )
        percent = 100 * (volume - volume[-1]) / (volume[0] - volume[-1])
        pool.append(
            "".join(f"{d / 0.7:17.6g}{100 * d:20.6g}{v:26.6g}\n" for d, v in zip(DOSE, percent, strict=True))
        )
    for patient in range(patients):
        blocks = (eclipse_block(f"Organ {k}", pool[rng.integers(300)], HEADING) for k in range(STRUCTURES))
        text = eclipse_header(f"SYNTHETIC-{patient}") + "".join(blocks)
        (folder / f"{patient}.txt").write_text(text, encoding="utf-8-sig", newline="\r\n")
    table = "".join(f"SYNTHETIC-{patient},{patient % 2}\n" for patient in range(patients))
    (folder / "toxicity.csv").write_text("Patient ID,Toxicity\n" + table)


def watch_memory(peak, stop):
    process = psutil.Process()
    while not stop.wait(0.05):
        peak[0] = max(peak[0], process.memory_info().rss)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("patients", type=int, nargs="?", default=500)
    parser.add_argument("--zip", action="store_true", help="read the files from one zip")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, Progress() as bar:
        path = Path(scratch, "exports")
        path.mkdir()
        write_exports(path, arguments.patients)
        size = sum(file.stat().st_size for file in path.iterdir())
        if arguments.zip:
            path = shutil.make_archive(str(path), "zip", path)
        task, peak, stop = bar.add_task("Reading", total=1), [0], threading.Event()
        threading.Thread(target=watch_memory, args=(peak, stop), daemon=True).start()
        start, cpu = time.perf_counter(), time.process_time()
        upload = read_upload(path, progress=lambda share: bar.update(task, completed=share))
        read = time.perf_counter()
        _, review = assemble(upload)
        end, cpu = time.perf_counter(), time.process_time() - cpu
        stored = sum(array.nbytes for array in to_record(upload)[1].values())
        stop.set()
    print(f"{review.patients:,} patients, {len(upload.curves):,} curves, {size / 1e6:,.0f} MB of exports")
    print(f"read {read - start:.1f} s, assembled {end - read:.1f} s, {cpu:.1f} CPU seconds in all")
    print(f"peak memory {peak[0] / 1e6:,.0f} MB, stored curves {stored / 1e6:,.0f} MB")


if __name__ == "__main__":
    main()
