"""The synthetic inputs whose curves release 0.1.0 misread, against each one's expected.json."""

import json

import numpy as np
import pytest

import isorisk
from isorisk.importing.assembly import assemble
from isorisk.importing.reading import read_upload
from isorisk.readers.registry import read_files

pytestmark = pytest.mark.public_data

CURVES = [
    "density-volume-cc",
    "dicom-d100-is-zero",
    "dicom-implausibly-low-dose",
    "dicom-overlapping-contours",
    "dicom-stored-dvh-beyond-grid",
    "differential-falling-lung",
    "eclipse-uncertainty-plans",
    "folded-dose-grid-table",
    "numbered-structures-as-patients",
    "pinnacle-differential-lung",
    "primo-called-damaged",
    "raystation-beam-dose",
    "raystation-resaved-by-spreadsheet",
    "raystation-volume-in-cc",
    "structure-names-with-commas",
    "wide-plan-label",
]
COHORTS = [
    "clean-reference",
    "dvh-cc-small-organ",
    "dvh-percent-formatted-cells",
    "dvh-row-of-zeros",
    "dvh-rows-as-fractions",
    "month-columns-read-as-dvh",
    "visit-columns-read-as-dvh",
]


@pytest.fixture
def case(public_data):
    def load(name):
        folder = public_data / "cases" / name
        given = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
        return [folder / file for file in given["files"]], given["expect"], given.get("fit")

    return load


def names(texts, words):
    return any(all(word in text for word in words) for text in texts)


def quick_fit(cohort, organ, outcome, **_):
    return isorisk.fit(cohort, organ, outcome, family="linear", bootstrap=0).summary()


@pytest.mark.parametrize("name", CURVES)
def test_curves(case, name):
    files, expect, _ = case(name)
    for group in [[file] for file in files] if "each_file" in expect else [files]:
        read = list(read_files(group))
        curves = [curve for file in read for curve in file.curves]
        for curve, right in zip(curves, expect.get("each_file", expect)["curves"], strict=True):
            assert curve.structure == right.get("structure", curve.structure)
            assert right.get("plan_contains", "") in curve.plan
            assert curve.partial_course == right.get("partial_course", False)
            for metric in right.keys() & {"volume_cc", "mean_gy"}:
                assert getattr(curve, metric) == pytest.approx(right[metric], rel=0.005)
            for dose, volume in right.get("volume_at_gy", {}).items():
                assert curve.volume_at(float(dose)) == pytest.approx(volume, abs=0.002)
            for volume, dose in right.get("dose_at_fraction", {}).items():
                assert curve.dose_at(float(volume)) == pytest.approx(dose, abs=expect["tolerance_gy"])
        if "warning_naming" in expect:
            assert names([text for file in read for text in file.warnings], expect["warning_naming"])


@pytest.mark.parametrize("name", COHORTS)
def test_cohorts(case, name):
    files, expect, fit = case(name)
    cohort = isorisk.read_cohort(files)
    assert list(cohort.organs) == ["Bladder"]
    if right := expect.get("mean_V40"):
        curves = cohort.organs[right["organ"]]
        assert curves.volume[:, curves.dose_gy == 40].mean() == pytest.approx(
            right["value"], abs=right["tolerance"]
        )
    if "events" in expect:
        summary = quick_fit(cohort, **fit)
        assert (summary.patients, summary.events) == (expect["patients"], expect["events"])
    if words := expect.get("warning_naming", expect.get("or_warning_or_refusal_naming")):
        assert names(cohort.warnings, words)
    else:
        assert cohort.warnings == ()


@pytest.mark.parametrize("name", ["differential-cc-leading-zeros", "vx-percent-of-prescription"])
def test_refusals(case, name):
    files, expect, _ = case(name)
    with pytest.raises(isorisk.InputError) as refusal:
        isorisk.read_cohort(files)
    assert names([str(refusal.value)], expect.get("refused_naming") or expect["or_warning_or_refusal_naming"])


@pytest.mark.parametrize("name", ["one-file-per-structure-cli", "organ-option-overrides-file-name"])
def test_the_organ_option(case, name):
    files, expect, _ = case(name)
    summary = quick_fit(isorisk.read_cohort(files, organ="Rectum"), **expect["fit"])
    assert (summary.patients, summary.events) == (
        expect["fit"]["patients"],
        expect["fit"].get("events", summary.events),
    )


def test_scenarios_raise_no_question(case):
    files, expect, _ = case("eclipse-uncertainty-plans")
    cohort, review = assemble(read_upload(files))
    assert len(review.questions) == expect["cohort"]["questions"]
    assert cohort.organs["Rectum"].mean_gy == pytest.approx(
        [expect["cohort"]["Rectum"]["ZZ07"]["mean_gy"]], rel=0.005
    )


def test_rows_of_zero_volume_change_nothing(case):
    (padded, expect, fit), (clean, *_) = case("dvh-zero-tail"), case("clean-reference")
    models = [
        isorisk.fit(isorisk.read_cohort(files), **fit, estimator="surface") for files in (padded, clean)
    ]
    right = expect["risk_ratio"]
    ratios = [model.effect(right["constraint"]).risk_ratio.estimate for model in models]
    np.testing.assert_allclose(ratios, ratios[1], rtol=1e-6)
    assert ratios[0] == pytest.approx(right["value"], abs=right["tolerance"])
