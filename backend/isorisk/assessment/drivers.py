"""Which features of the DVH carry the ensemble's dose effect.

A term's share of a draw is γ / S, and a product gives half to each of its features.
"""

from typing import Any, Literal, TypeAlias

import numpy as np
from pydantic import Field

from isorisk.arrays import Floats, Ints
from isorisk.ntcp.doses import Doses
from isorisk.ntcp.ensemble.atoms import FEATURE, PARTNER, PRODUCT, SHAPE
from isorisk.ntcp.ensemble.features import Family, Features
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.training import doses_of
from isorisk.numerics.resampling import central_interval
from isorisk.results import Interval, ModelResult, Result
from isorisk.sample.sample import Sample

DriverKind: TypeAlias = Literal["mean_dose", "hot_spot", "volume", "other_volumes"]
_KINDS: tuple[DriverKind, ...] = ("mean_dose", "hot_spot", "volume", "other_volumes")

SURE = 0.8
_PLAUSIBLE = 0.15
_LEAST_SERIAL_EXPONENT, _LARGEST_HOT_VOLUME = 4.0, 0.05
# As shares of the dose range: how far "near a dose" reaches, and how a volume at one dose is drawn.
_NEAR, _BLUR = 0.12, 0.03


class Driver(Result):
    organ: str
    kind: DriverKind
    label: str = Field(examples=["the volume near 40 Gy"])
    dose_gy: float | None = Field(description="Where it acts; null for mean dose and for the other volumes.")
    share: Interval = Field(description="Of the dose effect: the posterior mean, so that shares sum to 1.")
    probability: float = Field(description="That it carries more than any other.")


class Drivers(ModelResult):
    """What the risk follows. A limit on anything else helps only as far as that travels with it."""

    drivers: list[Driver] = Field(description="The largest share first.")
    status: Literal["clear", "entangled", "no_dose_response"]
    message: str
    dose_gy: list[float]
    along_dose: list[Interval] = Field(
        description="The share of the dose effect per Gy that the volume at each dose carries."
    )


def drivers(
    ensemble: Ensemble, sample: Sample, responds: bool, intervals: bool, labels: dict[str, Any], organ: str
) -> Drivers:
    doses, features = doses_of(sample), ensemble.features
    shares, dose_gy = _feature_shares(ensemble), np.linspace(0, doses.dose_gy[-1], 101)
    footprints = _footprints(features, doses, dose_gy)
    kinds = _kinds(features, shares.mean(axis=0), footprints, dose_gy)
    by_kind = shares @ (kinds[:, None] == np.arange(len(_KINDS)))
    leading = np.bincount(by_kind.argmax(axis=1), minlength=len(_KINDS)) / len(by_kind)
    found = []
    for k in np.argsort(-by_kind.mean(axis=0), kind="stable"):
        footprint = (shares.mean(axis=0) + 1e-12)[kinds == k] @ footprints[kinds == k]
        if footprint.any():
            at = round(float(footprint @ dose_gy / footprint.sum()), 0 if dose_gy[-1] > 20 else 1)
            label = ("the mean dose", "the hot spot", f"the volume near {at:g} Gy", "volumes at other doses")[
                k
            ]
            share = central_interval(float(by_kind[:, k].mean()), by_kind[:, k], intervals)
            located = _KINDS[k] in ("hot_spot", "volume")
            found.append(
                Driver(
                    organ=organ,
                    kind=_KINDS[k],
                    label=label,
                    dose_gy=at if located else None,
                    share=share,
                    probability=leading[k],
                )
            )
    along = shares @ footprints / dose_gy[1]
    status, message = _summary(found, responds)
    profile = [central_interval(float(each.mean()), each, intervals) for each in along.T]
    return Drivers(
        **labels,
        drivers=found,
        status=status,
        message=message,
        dose_gy=dose_gy.round(6).tolist(),
        along_dose=profile,
    )


def _summary(
    found: list[Driver], responds: bool
) -> tuple[Literal["clear", "entangled", "no_dose_response"], str]:
    if not responds:
        return (
            "no_dose_response",
            "This cohort shows no dose-response, so it cannot say what drives the risk.",
        )
    first, *others = sorted(found, key=lambda driver: -driver.probability)
    if first.probability >= SURE:
        sureness = f"{min(first.probability, 0.99):.0%}"
        return (
            "clear",
            f"The risk follows {first.label} ({sureness} sure). Other limits help as far as they lower that too.",
        )
    rivals = [first, others[0], *(each for each in others[1:] if each.probability >= _PLAUSIBLE)]
    named = [f"{each.label} ({each.probability:.0%})" for each in rivals]
    return "entangled", (
        f"This cohort cannot tell whether the risk follows {', '.join(named[:-1])} or {named[-1]}: in its plans "
        "they go together. Lowering one alone may help less than a constraint's effect suggests."
    )


def _feature_shares(ensemble: Ensemble) -> Floats:
    """Draws x features, over the draws that have a dose effect."""
    terms, sizes = ensemble.draws.terms, ensemble.draws.sizes
    shares, draw = np.zeros((len(sizes), len(ensemble.features.at))), np.arange(len(sizes))[:, None]
    partnered = sizes * (terms[..., SHAPE] == PRODUCT) / 2
    np.add.at(shares, (draw, terms[..., FEATURE].astype(int)), sizes - partnered)
    np.add.at(shares, (draw, terms[..., PARTNER].astype(int)), partnered)
    some = shares[sizes.any(axis=1)] if sizes.any() else ensemble.features.prior[None]
    return np.asarray(some / some.sum(axis=1, keepdims=True))


def _footprints(features: Features, doses: Doses, dose_gy: Floats) -> Floats:
    """Features x doses, each summing to 1: how much of the feature the volume at each dose decides."""
    spread = np.array([doses.volume_at(dose).std() for dose in dose_gy])
    rows = []
    for family, at in zip(features.family, features.at, strict=True):
        if family == Family.GEUD:
            # gEUDᵃ = ∫ a dᵃ⁻¹ V(d) dd.
            rows.append((dose_gy / dose_gy[-1]) ** (at - 1) * spread + 1e-300)
        else:
            places = (
                np.array([at])
                if family == Family.VOLUME
                else doses.dose_at(at * features.typical_size / doses.size.mean())
            )
            rows.append(np.exp(-0.5 * ((dose_gy - places[:, None]) / (_BLUR * dose_gy[-1])) ** 2).sum(axis=0))
    return np.asarray(np.array(rows) / np.sum(rows, axis=1, keepdims=True))


def _kinds(features: Features, shares: Floats, footprints: Floats, dose_gy: Floats) -> Ints:
    """By feature, an index into `_KINDS`. The volume is the band of doses that holds the most."""
    is_geud, centres = features.family == Family.GEUD, footprints @ dose_gy
    hot = np.where(
        is_geud,
        features.at >= _LEAST_SERIAL_EXPONENT,
        (features.family == Family.DOSE) & (features.at <= _LARGEST_HOT_VOLUME),
    )
    near = np.abs(centres - dose_gy[:, None]) <= _NEAR * dose_gy[-1]
    band = near[(near @ (shares * ~(is_geud | hot))).argmax()]
    return np.select([hot, is_geud, band], [1, 0, 2], 3)
