"""Which features of the DVH carry the ensemble's dose effect.

In each posterior draw, a term's share is its size γ over the sum S of all terms' sizes. A term that is the product
of two features gives half of its share to each.
"""

from collections.abc import Iterator
from typing import Any, Literal, TypeAlias

import numpy as np
from pydantic import Field

from isorisk.arrays import Floats, Ints
from isorisk.ntcp.dose_bins import Doses
from isorisk.ntcp.ensemble.atoms import FEATURE, PARTNER, PRODUCT, SHAPE
from isorisk.ntcp.ensemble.features import Family, Features
from isorisk.ntcp.ensemble.posterior import Ensemble
from isorisk.ntcp.training import organ_doses
from isorisk.numerics.resampling import central_interval
from isorisk.results import Interval, ModelLabels, ModelResult, Result
from isorisk.surface.fitted import Fitted

DriverKind: TypeAlias = Literal["mean_dose", "hot_spot", "volume", "other_volumes"]
_KINDS: tuple[DriverKind, ...] = ("mean_dose", "hot_spot", "volume", "other_volumes")

Status: TypeAlias = Literal["clear", "entangled", "no_dose_response"]

SURE = 0.8
_REAL_SHARE, _HIGH_CORRELATION = 0.1, 0.6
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


class OrganShare(Result):
    organ: str
    share: Interval
    probability: float = Field(description="That it carries more than any other.")


class Drivers(ModelResult):
    """Which features of the DVH carry a model's dose effect, as `Model.drivers` returns it.

    A driver is the mean dose, the hot spot, the volume near one dose, or the volumes at other doses. A limit on any
    other feature helps only as far as it lowers the driver too.

    Attributes:
        drivers: Each driver with its share of the dose effect, the largest first.
        organs: Each organ with its share of the dose effect, the largest first.
        status: `clear` if the cohort shows what drives the risk, `entangled` if it cannot separate the
            candidates, or `no_dose_response`.
        message: The finding in plain words.
        dose_gy: The doses at which `along_dose` is given.
        along_dose: The share of the dose effect per Gy, at each of those doses, in the model's main organ.

    Example:
        >>> found = model.drivers()
        >>> [each.organ for each in found.organs]
        ['Bladder']
        >>> round(sum(each.share.estimate for each in found.drivers), 2)
        1.0
    """

    drivers: list[Driver] = Field(description="The largest share first.")
    organs: list[OrganShare] = Field(description="The largest share first.")
    status: Status
    message: str
    dose_gy: list[float]
    along_dose: list[Interval] = Field(
        description="The share of the dose effect per Gy, at each dose of the model's own organ."
    )

    rows_in = "drivers"


def drivers(
    ensemble: Ensemble, fitted: Fitted, responds: bool, labels: ModelLabels, names: list[str]
) -> Drivers:
    """Sum the features' posterior shares by driver and by organ.

    `responds` is whether the cohort shows a dose-response, and `names` are the model's organs.
    """
    doses, shares, intervals = organ_doses(fitted.sample), _feature_shares(ensemble), bool(fitted.replicates)
    own = [shares[:, ensemble.organ_of == k] for k in range(len(names))]
    grids = [np.linspace(0, each.dose_gy[-1], 101) for each in doses]
    profiles = [_dose_profiles(*each) for each in zip(ensemble.features, doses, grids, strict=True)]
    groups = [
        group
        for k, name in enumerate(names)
        for group in _groups(name, ensemble.features[k], own[k], profiles[k], grids[k])
    ]
    found = [
        Driver(**group, **weight)
        for (group, _), weight in zip(
            groups, _share_summaries([each for _, each in groups], intervals), strict=True
        )
    ]
    organs = [
        OrganShare(organ=name, **weight)
        for name, weight in zip(
            names, _share_summaries([each.sum(axis=1) for each in own], intervals), strict=True
        )
    ]
    status, message = (
        _summary(found, responds) if len(names) == 1 or not responds else _of_organs(organs, found, doses)
    )
    return Drivers(
        **labels,
        drivers=sorted(found, key=lambda each: -(each.share.estimate or 0)),
        organs=sorted(organs, key=lambda each: -(each.share.estimate or 0)),
        status=status,
        message=message,
        dose_gy=grids[0].round(6).tolist(),
        along_dose=[
            central_interval(float(each.mean()), each, intervals)
            for each in (own[0] @ profiles[0] / grids[0][1]).T
        ],
    )


def _groups(
    organ: str, features: Features, shares: Floats, profiles: Floats, dose_gy: Floats
) -> Iterator[tuple[dict[str, Any], Floats]]:
    """One organ's drivers, each with its share in every draw."""
    kinds = _kinds(features, shares.mean(axis=0), profiles, dose_gy)
    for k in np.unique(kinds).tolist():
        profile = (shares.mean(axis=0) + 1e-12)[kinds == k] @ profiles[kinds == k]
        at = round(float(profile @ dose_gy / profile.sum()), 0 if dose_gy[-1] > 20 else 1)
        label = ("the mean dose", "the hot spot", f"the volume near {at:g} Gy", "volumes at other doses")[k]
        located = at if _KINDS[k] in ("hot_spot", "volume") else None
        yield (
            {"organ": organ, "kind": _KINDS[k], "label": label, "dose_gy": located},
            shares[:, kinds == k].sum(axis=1),
        )


def _share_summaries(shares: list[Floats], intervals: bool) -> list[dict[str, Any]]:
    """For each candidate, its mean share with an interval, and the posterior probability that it is the largest."""
    leading = np.bincount(np.argmax(shares, axis=0), minlength=len(shares)) / len(shares[0])
    return [
        {"share": central_interval(float(each.mean()), each, intervals), "probability": float(probability)}
        for each, probability in zip(shares, leading, strict=True)
    ]


def _of_organs(organs: list[OrganShare], found: list[Driver], doses: list[Doses]) -> tuple[Status, str]:
    """The status and message for a model of several organs: which organ carries the dose effect."""
    first, second, *_ = sorted(range(len(organs)), key=lambda k: -organs[k].probability)
    names = organs[first].organ, organs[second].organ
    if organs[first].probability >= SURE:
        best = max((each for each in found if each.organ == names[0]), key=lambda each: each.probability)
        how = f", through {best.label}" if best.probability >= SURE else ""
        return (
            "clear",
            f"{names[0]} carries most of the dose effect ({min(organs[first].probability, 0.99):.0%} sure){how}.",
        )
    if min(organs[k].share.lower or 0 for k in (first, second)) >= _REAL_SHARE:
        return "clear", f"{names[0]} and {names[1]} both carry part of the dose effect."
    alike = float(np.corrcoef(doses[first].mean_gy, doses[second].mean_gy)[0, 1])
    why = (
        f"their mean doses are too alike to part (correlation {alike:.2f})"
        if alike >= _HIGH_CORRELATION
        else "it has too few events"
    )
    return "entangled", f"This cohort cannot tell whether the risk follows {names[0]} or {names[1]}: {why}."


def _summary(found: list[Driver], responds: bool) -> tuple[Status, str]:
    """The status and message for a model of one organ: which driver carries the dose effect."""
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
    """Each feature's share of the dose effect, as draws x features. Draws with no dose effect are dropped."""
    terms, sizes = ensemble.draws.terms, ensemble.draws.sizes
    shares, draw = np.zeros((len(sizes), len(ensemble.organ_of))), np.arange(len(sizes))[:, None]
    partnered = sizes * (terms[..., SHAPE] == PRODUCT) / 2
    np.add.at(shares, (draw, terms[..., FEATURE].astype(int)), sizes - partnered)
    np.add.at(shares, (draw, terms[..., PARTNER].astype(int)), partnered)
    some = (
        shares[sizes.any(axis=1)]
        if sizes.any()
        else np.concatenate([each.prior for each in ensemble.features])[None]
    )
    return np.asarray(some / some.sum(axis=1, keepdims=True))


def _dose_profiles(features: Features, doses: Doses, dose_gy: Floats) -> Floats:
    """Features x doses: where along the dose axis each feature is sensitive to the DVH. Each row sums to 1."""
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


def _kinds(features: Features, shares: Floats, profiles: Floats, dose_gy: Floats) -> Ints:
    """Each feature's kind of driver, as an index into `_KINDS`.

    The kind `volume` goes to the features in the band of doses that holds the largest share.
    """
    is_geud, centres = features.family == Family.GEUD, profiles @ dose_gy
    hot = np.where(
        is_geud,
        features.at >= _LEAST_SERIAL_EXPONENT,
        (features.family == Family.DOSE) & (features.at <= _LARGEST_HOT_VOLUME),
    )
    near = np.abs(centres - dose_gy[:, None]) <= _NEAR * dose_gy[-1]
    band = near[(near @ (shares * ~(is_geud | hot))).argmax()]
    return np.select([hot, is_geud, band], [1, 0, 2], 3)
