"""How much one upload may hold."""

from dataclasses import dataclass

MB = 10**6
GB = 10**9


@dataclass(frozen=True)
class Limits:
    """The most that one upload may hold, which keeps a mistaken or hostile upload from exhausting the machine.

    The defaults admit 5,000 patients with 20 MB of exports and 80 structures each.

    Attributes:
        max_upload_bytes: The size of all the files as they are sent.
        max_unpacked_bytes: Their size once the zips are unpacked.
        max_files: The number of files, counting those inside zips.
        max_zip_depth: How deeply zips may lie inside zips.
        max_zip_ratio: How many times its own size a large upload may unpack to.
        max_file_bytes: The size of one file, or of one workbook once unpacked.
        max_text_bytes: The size of one text file.
        max_table_cells: The cells of one table or workbook, and the clinical values of the upload.
        max_voxels: The voxels of one DICOM dose grid.
        max_curves: The number of curves.
        max_curve_points: The points of all the curves together.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("patients.csv").write_text(isorisk.template_csv("wide"), newline="")
        >>> next(isorisk.read_files("patients.csv", limits=isorisk.Limits(max_text_bytes=100))).error.code
        'over_limit'
    """

    max_upload_bytes: int = 100 * GB
    max_unpacked_bytes: int = 200 * GB
    max_files: int = 100_000
    max_zip_depth: int = 3
    max_zip_ratio: int = 300
    max_file_bytes: int = 500 * MB
    max_text_bytes: int = 250 * MB
    max_table_cells: int = 25_000_000
    max_voxels: int = 100_000_000
    max_curves: int = 400_000
    max_curve_points: int = 60_000_000


DEFAULT_LIMITS = Limits()


def size_text(size_bytes: float) -> str:
    if size_bytes >= GB:
        return f"{size_bytes / GB:,.4g} GB"
    return f"{size_bytes / MB:.4g} MB" if size_bytes >= MB else f"{size_bytes:,.0f} bytes"
