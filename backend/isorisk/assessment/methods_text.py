"""A paper's paragraph of methods, written from a fit's own settings."""

from isorisk.notices import counted, listed
from isorisk.ntcp.ensemble.ensemble_fit import IMPUTING
from isorisk.sample.endpoints.timed import TimedEndpoint
from isorisk.sample.sample import Sample
from isorisk.sample.spec import FitSpec
from isorisk.version import __version__

_LIKELIHOODS = {"binary": "logistic", "graded": "proportional-odds", "continuous": "proportional-odds"}
_PRACTICE = {
    True: "Past plans were taken to have spared the organ.",
    False: "Past plans were taken not to have spared the organ.",
    None: "Whether past plans spared the organ was not known, and the range covers both cases.",
}


def methods_text(spec: FitSpec, sample: Sample, definition: str) -> str:
    sentences = [*_patients(spec, sample), definition, *_models(spec, sample), *_effects(spec, sample)]
    return " ".join(
        [*filter(None, sentences), f"Analyses used isorisk {__version__}, with the seed {spec.seed}."]
    )


def _patients(spec: FitSpec, sample: Sample) -> list[str]:
    whom = counted(sample.size, "synthetic patient" if sample.synthetic else "patient")
    left_out = sum(len(group.patients) for group in sample.left_out)
    alpha_beta = sample.eqd2_alpha_beta
    return [
        f"We analysed the dose-volume histograms (DVHs) of {listed([spec.organ, *spec.other_organs])} in {whom}"
        f"{f' with {spec.where}' if spec.where else ''}, of whom {sample.endpoint.events:,} had the event "
        f"({spec.endpoint}).",
        f"Another {left_out:,} did not meet the criteria or lacked data." if left_out else "",
        "Doses were physical."
        if alpha_beta is None
        else f"Doses were converted to EQD2 with α/β = {alpha_beta:g} Gy.",
    ]


def _models(spec: FitSpec, sample: Sample) -> list[str]:
    endpoint, sentences = sample.endpoint, []
    timed = isinstance(endpoint, TimedEndpoint)
    adjusted = f"adjusted for {', '.join(spec.covariates)}" if spec.covariates else "with no adjustment"
    if spec.estimator == "ensemble":
        kind = "piecewise-exponential hazard" if timed else _LIKELIHOODS[spec.scale]
        sentences.append(
            f"Risk was modelled by a Bayesian average of monotone {kind} models of the whole DVH, {adjusted}, and "
            "sampled by reversible-jump Markov chain Monte Carlo."
        )
    if sample.imputed is not None:
        sentences.append(
            f"Missing covariates of {counted(int(sample.imputed.any(axis=1).sum()), 'patient')} were imputed "
            f"{IMPUTING.chains} times by chained equations with predictive mean matching, and the draws were pooled."
        )
    details = [
        f"of the {spec.family} family",
        f"{adjusted} by inverse probability weighting" if spec.marginal else adjusted,
        f"with natural cubic splines in {listed(spec.splines)}" if spec.splines else "",
        f"with {spec.modifier} as an effect modifier" if spec.modifier else "",
        f"with {spec.bootstrap:,} resamples or draws for its intervals"
        if spec.bootstrap
        else "without intervals",
    ]
    what = (
        "Iso-probability contours" if spec.estimator == "ensemble" else "Risks and iso-probability contours"
    )
    sentences.append(
        f"{what} came from the marginal structural model of Tang, Liu, Hosni, Kim and Saarela, "
        f"{', '.join(filter(None, details))}."
    )
    if isinstance(endpoint, TimedEndpoint):
        source = (
            "the Kaplan-Meier estimate"
            if endpoint.loss_hazard is None
            else "a Cox model of dose and covariates"
        )
        sentences.append(f"That model allowed for censoring by inverse probability weights from {source}.")
    return sentences


def _effects(spec: FitSpec, sample: Sample) -> list[str]:
    if sample.anatomy is not None:
        reach = "distances to the targets" if sample.anatomy_from_contours else listed(spec.anatomy)
    else:
        reach = "" if sample.prescription_gy is None else "the volume at the prescribed dose"
    return [
        "For each constraint we estimated the risk if every plan were like those of similar patients that met it, "
        "and the risk if failing plans were re-planned only until they passed.",
        f"How far a plan could be lowered was inferred from {reach}."
        if reach
        else "Anatomy was not known, so the second is only the most that re-planning could deliver.",
        _PRACTICE[spec.spared],
        f"Inverse weights were capped at their {spec.truncate:g} quantile." if spec.truncate else "",
    ]
