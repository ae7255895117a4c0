"""From files to a cohort: in one step, or in two with a review between them."""

from isorisk.cohort.cohort import Cohort
from isorisk.importing.assembly import assemble
from isorisk.importing.intake import take_in
from isorisk.importing.phase_sums import read_with_sums
from isorisk.importing.review import Choices, Review
from isorisk.importing.upload import Upload
from isorisk.notices import InputError, listed
from isorisk.progress import Progress, ignore_progress
from isorisk.readers.limits import DEFAULT_LIMITS, Limits
from isorisk.readers.options import ReadOptions
from isorisk.readers.sources import Paths


def read_cohort(
    paths: Paths,
    organ: str | None = None,
    *,
    options: ReadOptions | None = None,
    choices: Choices | None = None,
    progress: Progress = ignore_progress,
    limits: Limits = DEFAULT_LIMITS,
) -> Cohort:
    """Read a cohort from DVH exports, DICOM RT files and clinical tables, in one step.

    Whatever was left out, matched or repaired is in the cohort's `warnings`. Raises InputError when nothing
    usable results, or when a choice is needed, such as between a patient's plans.

    Args:
        paths: One path or several. Each may be a file, a folder or a zip.
        organ: The name for curves whose files do not name their organ.
        options: Units, columns and other things that the files do not state. What is left out is detected.
        choices: Which plans, structures and patients to use, and how to read the clinical columns.
        progress: Called with the share of the files that has been read, from 0 to 1.
        limits: How large the files may be.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("wide"), newline="")
        >>> small = isorisk.read_cohort("patients.csv")
        >>> list(small.organs), small.clinical["Age"].tolist()
        (['Bladder'], [64.0, 58.0])
    """
    options = options or ReadOptions()
    if organ is not None:
        options = options.model_copy(update={"organ": organ})
    upload, file_names = take_in(read_with_sums(paths, options, progress, limits), limits, None)
    cohort, review = assemble(upload, choices, file_names)
    _refuse_open_questions(review)
    if cohort is None:
        raise InputError(review.notice(str(review.error)))
    return cohort


def read_upload(
    paths: Paths,
    options: ReadOptions | None = None,
    progress: Progress = ignore_progress,
    *,
    limits: Limits = DEFAULT_LIMITS,
    earlier: Upload | None = None,
) -> Upload:
    """Parse files into an `Upload`, which `assemble` turns into a cohort and a review.

    A file that cannot be read gets a report with an `error`. InputError is raised only where there are no
    files, or they exceed a limit.

    Args:
        paths: One path or several. Each may be a file, a folder or a zip.
        options: Units, columns and other things that the files do not state. What is left out is detected.
        progress: Called with the share of the files that has been read, from 0 to 1.
        limits: How large the files may be.
        earlier: The upload that this one will be merged into. Exports with no ID inside can then be matched to
            its clinical table by their file names.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("wide"), newline="")
        >>> report = isorisk.read_upload("patients.csv").files[0]
        >>> report.curves, report.clinical_rows, report.error
        (2, 2, None)
    """
    return take_in(read_with_sums(paths, options, progress, limits), limits, earlier)[0]


def _refuse_open_questions(review: Review) -> None:
    if not (unanswered := review.unanswered):
        return
    first = unanswered[0]
    others = dict.fromkeys(
        question.patient for question in unanswered if question.patient not in ("", first.patient)
    )
    also = f" A choice is also needed for {listed(others)}." if others else ""
    remedy = "Answer" if first.kind in ("table", "reading") else "Keep one of them in the files, or answer"
    text = (
        f"{first.asked} {remedy} '{first.key}' in the review or in "
        f"Choices.answers with {first.answers(min(len(first.options) - 1, 6))}.{also}"
    )
    raise InputError(text, "undecided", question=first.key)
