"""A curve's reading is a choice of the review, and one that is in doubt is a question."""

import numpy as np
import pytest

from isorisk import Choices, CurveChoice, FileOptions, InputError, ReadOptions, merge_uploads, read_cohort
from isorisk.formats.archive import pack, unpack
from isorisk.formats.upload_record import from_record, to_record
from isorisk.importing import intake
from isorisk.importing.assembly import assemble
from isorisk.importing.reading import read_upload
from isorisk.readers.limits import Limits
from tests.readers.synthetic import BY_PATIENT, CLINICAL, EXPORTS, LONG, WIDE, csv, eclipse, source, xlsx
from tests.readers.test_interpretation import BINS, CENTRES, EDGES, LUNG, ORGANS, SIZES, STEPS, columns, wide

SAMPLES = EXPORTS | {
    "long": csv(LONG),
    "wide": csv(WIDE),
    "by patient": csv(BY_PATIENT),
    "both series": "ID,V10,V30,V50,D90,D2,mean,max,Volume (cc)\n1,80,50,30,4,66,33,68,90\n2,70,40,0,3,45,22,47,160\n",
}
UNLABELLED_BINS = columns("Dose (Gy),Volume (cc)", CENTRES, 3000 * BINS)


def stored(files, options=None, **more):
    upload = read_upload([source(*each) for each in files.items()], options, **more)
    return from_record(*unpack(pack(to_record(upload))))


def chosen(*files, **made):
    return Choices(curves=[CurveChoice(files=list(files), **made)])


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_choice_gives_what_sending_the_file_again_does(sample):
    upload, compared = stored({"P1_Bladder.txt": SAMPLES[sample]}), 0
    for made in (
        {"dose_unit": "mGy"},
        {"dose_unit": "%", "reference_dose_gy": 2},
        {"volume_unit": "cc"},
        {"histogram": "differential"},
    ):
        again = stored({"P1_Bladder.txt": SAMPLES[sample]}, ReadOptions(files={"*": FileOptions(**made)}))
        (right, sent), (cohort, review) = assemble(again), assemble(upload, chosen(1, **made))
        assert (cohort is None) == (right is None)
        for name, curves in right.organs.items() if right else ():
            assert cohort.organs[name].patients == curves.patients
            for field in ("dose_gy", "volume", "mean_gy", "volume_cc"):
                np.testing.assert_allclose(getattr(cohort.organs[name], field), getattr(curves, field))
            assert sorted(review.files[0].warnings) == sorted(sent.files[0].warnings)
            compared += 1
    assert compared >= 2


def test_thinned_numbers_serve_either_kind(monkeypatch):
    monkeypatch.setattr(intake, "_MOST_UNTHINNED_ROWS", 0)
    dose = np.arange(6001) / 100
    values = np.exp(-dose / 15) - np.exp(-4)
    upload = stored({"P1_Lung.csv": columns("Dose (Gy),Volume (cc)", dose, values)})
    assert len(upload.kept[0].curves[0].dose) < 300
    summed = np.cumsum(values[::-1])[::-1]
    for kind, right in (("cumulative", values / values[0]), ("differential", summed / summed[0])):
        curves = assemble(upload, chosen(1, histogram=kind))[0].organs["Lung"]
        np.testing.assert_allclose(curves.volume[0], np.interp(curves.dose_gy, dose, right), atol=2e-4)
        assert curves.max_gy == pytest.approx([60], abs=0.011)


def test_files_with_one_doubt_share_a_question_that_shows_what_each_answer_gives():
    files = {f"P{k}_Lung.csv": UNLABELLED_BINS for k in (1, 2)} | {
        "P3.txt": eclipse("P3"),
        "t.csv": csv(CLINICAL),
    }
    with pytest.raises(InputError, match=r"P1_Lung\.csv, P2_Lung\.csv: .*'histogram:1'.*'differential'"):
        read_cohort([source(*each) for each in files.items()])
    upload = stored(files)
    review = assemble(upload)[1]
    (question,) = review.questions
    assert (review.ready, question.files) == (False, [1, 2])
    assert f"{np.trapezoid(LUNG, EDGES):.3g} Gy in 3000 cm³" in question.options[1].label
    cohort, review = assemble(upload, Choices(answers={question.key: "differential"}))
    assert (review.ready, cohort.organs["Lung"].patients, review.files[0].error) == (True, ("P1", "P2"), None)
    lung = cohort.organs["Lung"]
    np.testing.assert_allclose(lung.volume[1], np.interp(lung.dose_gy, EDGES, LUNG), atol=1e-6)
    cohort, review = assemble(upload, Choices(answers={question.key: "leave out"}))
    assert (review.ready, list(cohort.organs)) == (True, ["Bladder"])
    merged = merge_uploads(stored({"P4.txt": eclipse("P4")}), upload)
    assert assemble(merged, chosen(2, histogram="differential"))[1].questions[0].files == [3]


def test_an_answer_holds_for_the_organ_in_doubt_only():
    bladder, rectum = wide(ORGANS * SIZES[:, None], "(%)", SIZES), wide(100 * ORGANS, "(%)")
    rectum[0] = [title.replace("Bladder", "Rectum") for title in rectum[0]]
    upload = stored(
        {"a.csv": csv([[*first, *second[1:]] for first, second in zip(bladder, rectum, strict=True)])}
    )
    (question,) = assemble(upload)[1].questions
    assert question.key == "volume_unit:1:Bladder"
    for choices in (Choices(answers={question.key: "cc"}), chosen(1, part="Bladder", volume_unit="cc")):
        for curves in assemble(upload, choices)[0].organs.values():
            np.testing.assert_allclose(curves.volume[:, np.isin(curves.dose_gy, STEPS)], ORGANS, atol=1e-9)
    with pytest.raises(InputError, match="'Bladder', 'Rectum'"):
        assemble(upload, chosen(1, part="Heart", volume_unit="cc"))


def test_each_sheet_is_a_part():
    upload = stored({"a.xlsx": xlsx(Bladder=BY_PATIENT, Rectum=BY_PATIENT)})
    organs = assemble(upload, chosen(1, part="Sheet 2", dose_unit="cGy"))[0].organs
    np.testing.assert_allclose(organs["Rectum"].mean_gy, organs["Bladder"].mean_gy / 100)


def test_a_file_with_no_unit_waits_beside_the_others_and_can_be_settled_later():
    unitless = "ID,Organ,Dose,Volume (%)\nP2,Bladder,0,100\nP2,Bladder,60,50\nP2,Bladder,120,0\n"
    upload = stored({"a.txt": eclipse(), "b.csv": unitless, "t.csv": csv(CLINICAL)})
    cohort, review = assemble(upload)
    assert (review.ready, review.files[1].code, cohort.warnings[0].code) == (True, *["unit_unknown"] * 2)
    answers = {"dose_unit:2": "%"}
    assert [q.key for q in assemble(upload, Choices(answers=answers))[1].unanswered] == [
        "reference_dose_gy:2"
    ]
    cohort, _ = assemble(upload, Choices(answers=answers | {"reference_dose_gy:2": "50"}))
    assert cohort.organs["Bladder"].mean_gy[1] == pytest.approx(30)


def test_a_reading_that_gives_no_valid_curve_is_asked_about():
    upload = stored({"P1.csv": "Dose (Gy),Volume (cc)\n5,10\n15,60\n25,10\n"})
    (question,) = assemble(upload)[1].questions
    assert [option.key for option in question.options] == ["differential", "leave out"]
    assert assemble(upload, chosen(1, histogram="differential"))[0].organs["Organ"].mean_gy == pytest.approx(
        [15]
    )


def test_the_numbers_kept_hold_no_name():
    relative = (
        eclipse(plan="ZZTOPSECRET").replace("Dose [Gy] Ratio", "Dose [%] Ratio").replace("Prescribed", "X")
    )
    upload = read_upload(source("ZZTOPSECRET_1.txt", relative))
    assert upload.kept[0].doubted
    assert b"ZZTOP" not in pack(to_record(upload))


def test_an_upload_that_kept_no_numbers_opens_and_refuses_a_choice():
    meta, arrays = to_record(stored({"a.txt": eclipse()}))
    del meta["written"]
    for upload in (
        from_record(meta, arrays),
        stored({"a.txt": eclipse()}, limits=Limits(max_curve_points=200)),
    ):
        assert assemble(upload)[1].ready
        with pytest.raises(InputError, match="send this one again"):
            assemble(upload, chosen(1, dose_unit="cGy"))
