"""The surface, as it is drawn."""

from pydantic import Field

from isorisk.results import Grid, ModelResult, Result


class SurfaceGrid(ModelResult):
    """The NTCP at exactly each dose and volume. Grids are doses x volumes."""

    dose_gy: list[float]
    volume: list[float]
    ntcp: Grid
    lower: Grid
    upper: Grid
    supported: list[list[bool]]
    lowest_volume: list[float | None] = Field(description="Per dose, the supported region's lower edge.")
    highest_volume: list[float | None] = Field(description="Per dose, the supported region's upper edge.")


class Polyline(Result):
    dose_gy: list[float]
    volume: list[float]


class Contour(Result):
    level: float
    lines: list[Polyline]


class Contours(ModelResult):
    """Iso-probability lines inside the supported region."""

    contours: list[Contour]
