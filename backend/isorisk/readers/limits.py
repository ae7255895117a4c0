"""How much one upload may hold."""

from dataclasses import dataclass

MB = 10**6
GB = 10**9


@dataclass(frozen=True)
class Limits:
    """The defaults admit 5,000 patients with 20 MB of exports and 80 structures each."""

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
