"""From files to a cohort: joining, the physicist's choices, the checks, revisions and privacy."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from isorisk.formats.upload_record import from_record, to_record
from isorisk.importing.assembly import assemble
from isorisk.importing.intake import take_in
from isorisk.importing.reading import read_cohort, read_upload
from isorisk.importing.review import LEAVE_OUT, Choices, Eqd2
from isorisk.importing.template import template_csv
from isorisk.importing.upload import merge_uploads
from isorisk.notices import InputError
from isorisk.readers.limits import Limits
from isorisk.readers.registry import read_files
from tests.readers.synthetic import (
    BY_PATIENT,
    CLINICAL,
    DOSE,
    LONG,
    STEPS,
    TOPS,
    WIDE,
    csv,
    eclipse,
    rows,
    source,
    truth,
    xlsx,
    zipped,
)

TABLE = source("toxicity.csv", csv(CLINICAL))
EXPORTS = [source(f"{patient}.txt", eclipse(patient, {"Bladder": top})) for patient, top in TOPS.items()]
BOOST = source("boost.txt", eclipse("P2", {"Bladder": 15}, plan="Boost"))


def review_of(files, **choices):
    return assemble(read_upload(files), Choices(**choices))


def found(review, kind):
    return [patient for finding in review.findings if finding.kind == kind for patient in finding.patients]


def means(cohort, organ="Bladder"):
    curves = cohort.organs[organ]
    return dict(zip(curves.patients, np.round(3 * curves.mean_gy).tolist(), strict=True))


def headerless(top):
    return "Structure:" + eclipse(tops={"Bladder": top}).partition("Structure:")[2]


def test_zipped_exports_join_a_workbook_on_a_whole_gy_grid():
    shares = []
    archive = source("exports.zip", zipped({export.name: export.read() for export in EXPORTS}))
    cohort = read_cohort([archive, source("toxicity.xlsx", xlsx(Data=CLINICAL))], progress=shares.append)
    bladder = cohort.organs["Bladder"]
    assert bladder.dose_gy.tolist() == list(range(61))
    assert bladder.volume == pytest.approx(
        np.array([truth(bladder.dose_gy, t) for t in TOPS.values()]), abs=1e-6
    )
    assert bladder.volume_cc.tolist() == [80] * 4
    assert cohort.clinical["Toxicity"].to_dict() == {row[0]: row[1] for row in CLINICAL[1:]}
    assert cohort.warnings == ()
    assert shares == pytest.approx([0.2, 0.4, 0.6, 0.8, 1])


@pytest.mark.parametrize("table", [LONG, WIDE, BY_PATIENT])
def test_a_shared_coarse_grid_is_kept(table):
    bladder = read_cohort([source("data.csv", csv(table)), TABLE], organ="Bladder").organs["Bladder"]
    assert bladder.dose_gy.tolist() == STEPS.tolist()
    assert bladder.patients == tuple(TOPS)


def test_a_low_dose_organ_gets_a_finer_grid():
    files = [source(f"{k}.txt", eclipse(f"P{k}", {"Lens": k}, dose=DOSE / 10)) for k in (3, 5)]
    assert read_cohort(files).organs["Lens"].dose_gy.tolist() == (np.arange(51) / 10).tolist()


def test_a_tail_that_is_cut_short_is_unknown():
    cohort, review = review_of([source("a.txt", eclipse("P1", dose=DOSE[:151])), *EXPORTS[1:], TABLE])
    assert np.flatnonzero(np.isnan(cohort.organs["Bladder"].volume[0]))[0] == 31
    assert found(review, "cut_short") == ["P1"]


def test_unnamed_curves_take_the_name_of_their_file_or_sheet():
    cohort = read_cohort([source("study/sella.csv", csv(BY_PATIENT)), TABLE])
    assert list(cohort.organs) == ["sella"]
    assert "they are called 'sella'" in cohort.warnings[0]
    book = xlsx(Bladder=BY_PATIENT, Rectum=BY_PATIENT, Outcomes=CLINICAL)
    assert list(read_cohort(source("study.xlsx", book)).organs) == ["Bladder", "Rectum"]


def test_columns_are_patients_if_the_clinical_table_lists_them():
    table = [["Dose (Gy)", "P1_Bladder", "P1_Rectum", "P2_Bladder", "P2 Rectum"], *BY_PATIENT[1:]]
    cohort = read_cohort([source("data.csv", csv(table)), TABLE])
    assert (means(cohort), means(cohort, "Rectum")) == ({"P1": 60, "P2": 45}, {"P1": 50, "P2": 55})


def test_exports_with_no_id_of_their_own_are_matched_by_their_path():
    two_columns = "Dose [Gy],Volume [%]\n" + rows(DOSE, 100 * truth(DOSE, 55), separator=",")
    files = {
        "dvh/p1.txt": headerless(60),
        "dvh/P2/plan1.txt": eclipse("ANON", {"Bladder": 50}),
        "dvh/export_P03.txt": eclipse("ANON", {"Bladder": 45}),
        "dvh/P4_bladder.csv": two_columns,
    }
    assert means(read_cohort([*(source(*item) for item in files.items()), TABLE])) == TOPS


def test_nothing_is_dropped_silently():
    cohort, review = review_of([*EXPORTS[:3], source("P9.txt", eclipse("P9")), source("bad.txt", "?"), TABLE])
    assert (review.patients_without_outcome, review.outcomes_without_patient) == (["P9"], ["P4"])
    assert [(f.format, f.curves, bool(f.error)) for f in review.files[3:5]] == [
        ("Eclipse", 1, False),
        ("", 0, True),
    ]
    assert [any(word in warning for warning in cohort.warnings) for word in ("P9", "P4", "bad.txt")] == [
        True
    ] * 3


def test_ids_are_matched_only_where_there_is_no_doubt():
    table = source("t.csv", "ID,Y\n7,1\nAB 12,0\n8,1\n08,0\n")
    _, review = review_of([table, *(source(f"{p}.txt", eclipse(p)) for p in ("0007", "ab12", "008"))])
    assert review.matched_ids == {"0007": "7", "ab12": "AB 12"}
    assert review.patients_without_outcome == ["008"]
    assert "008" in found(review, "id_ambiguous")
    assert review_of([table, source("a.txt", eclipse("008"))], patient_ids={"008": "08"})[0].clinical[
        "Y"
    ].tolist() == [0]


def test_a_table_is_joined_by_the_id_that_the_exports_use():
    table = source("t.csv", "Study ID,MRN,Y\nS1,P2,1\nS2,P1,0\n")
    assert read_cohort([*EXPORTS[:2], table]).clinical["Y"].to_dict() == {"P1": 0, "P2": 1}


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ([TABLE], "hold no DVH curves"),
        (
            [*EXPORTS, source("t.csv", "ID,Y\n77,1\n")],
            r"No patient ID of the curves \(P1, P2, P3 and 1 more\)",
        ),
        (
            [*EXPORTS, source("Outcomes of Zz.csv", "ID,Y\nP1,1\nP2,1,5\n")],
            r"Outcomes of Zz\.csv could not be read",
        ),
        ([*EXPORTS, TABLE, BOOST], "Patient P2: There are several plans"),
    ],
)
def test_read_cohort_is_strict(files, cause):
    with pytest.raises(InputError, match=cause):
        read_cohort(files)


def test_the_physicist_chooses_between_plans():
    files = [*EXPORTS, TABLE, BOOST]
    cohort, review = review_of(files)
    (question,) = review.questions
    assert not review.ready
    assert "P2" not in means(cohort)
    assert [option.key for option in question.options] == ["C1 / Pelvis", "C1 / Boost", LEAVE_OUT]
    assert means(review_of(files, answers={question.key: "C1 / Boost"})[0])["P2"] == 15
    assert means(review_of(files, prefer_plan="pelvis")[0]) == TOPS
    assert review_of(files, answers={question.key: LEAVE_OUT})[1].ready


def test_a_robustness_scenario_gives_way_to_its_plan():
    scenario = (
        eclipse("P1", {"Bladder": 20}).partition("Structure:")[2].replace("Plan: ", "Uncertainty plan: U1 ")
    )
    cohort = read_cohort([source("a.txt", eclipse("P1") + "Structure:" + scenario), *EXPORTS[1:], TABLE])
    assert means(cohort) == TOPS
    assert "P1 (C1 / Pelvis)" in cohort.warnings[0]


def test_a_single_beam_is_used_only_by_choice():
    upload = read_upload([*EXPORTS, TABLE])
    beam = replace(upload.curves[0], dvh=replace(upload.curves[0].dvh, partial_course=True))
    upload = replace(upload, curves=(beam, *upload.curves[1:]))
    cohort, review = assemble(upload)
    assert "P1" not in means(cohort)
    (question,) = review.questions
    assert means(assemble(upload, Choices(answers={question.key: question.options[0].key}))[0]) == TOPS


def test_copies_count_once_and_disagreements_are_asked_about():
    cohort, review = review_of([*EXPORTS, EXPORTS[0], source("t.csv", csv([*CLINICAL, CLINICAL[2]]))])
    assert (means(cohort), sorted(found(review, "duplicate")), review.ready) == (TOPS, ["P1", "P2"], True)
    files = [*EXPORTS, source("t.csv", csv([*CLINICAL, ["P2", "G4", 48, "Rectum"]]))]
    cohort, review = review_of(files)
    assert "P2" not in cohort.clinical.index
    (question,) = review.questions
    assert "Toxicity = G4" in question.options[1].label
    assert (
        review_of(files, answers={question.key: question.options[1].key})[0].clinical["Toxicity"]["P2"]
        == "G4"
    )
    assert not review_of([*EXPORTS, source("again.txt", eclipse("P1", {"Bladder": 59})), TABLE])[1].ready


def test_full_curves_win_over_points_in_the_clinical_table():
    cohort, review = review_of([*EXPORTS, source("t.csv", csv(WIDE))])
    assert (len(cohort.organs["Bladder"].dose_gy), found(review, "replaced")) == (61, list(TOPS))


def test_structures_are_grouped_and_the_grouping_can_be_edited():
    names = {
        "P1": ["Bladder", "bladder_1", "Lt Parotid"],
        "P2": ["BLADDER", "Parotid_R"],
        "P3": ["vesica", "Bladder wall"],
    }
    files = [source(p, eclipse(p, {n: 60 - 9 * k for k, n in enumerate(own)})) for p, own in names.items()]
    cohort, review = review_of([*files, TABLE])
    assert means(cohort) == {"P1": 60, "P2": 60}
    assert {group.name: group.suggested_name for group in review.organs} == {
        "Bladder": "Bladder",
        "Lt Parotid": "Parotid_L",
        "Parotid_R": "Parotid_R",
        "vesica": None,
        "Bladder wall": "Bladder_Wall",
    }
    cohort, review = review_of(
        [*files, TABLE], organs={"vesica": "Bladder", "Bladder": None}, only_organs=["Bladder", "BLADDER"]
    )
    assert {organ: curves.patients for organ, curves in cohort.organs.items()} == {
        "BLADDER": ("P1", "P2"),
        "Bladder": ("P3",),
    }
    assert "Bladder wall" in review.unused_structures


def test_a_dose_a_hundred_times_its_neighbours_waits_for_a_correction():
    files = [source("a.txt", eclipse("P1", scale=100)), *EXPORTS[1:], TABLE]
    cohort, review = review_of(files)
    assert (found(review, "dose_scale"), cohort.organs["Bladder"].dose_gy[-1]) == (["P1"], 55)
    assert means(review_of(files, dose_scale={"P1": 0.01})[0]) == TOPS
    assert found(review_of([source("a.txt", eclipse("P1", scale=0.01)), *files[1:]])[1], "dose_scale") == [
        "P1"
    ]


def test_one_patient_in_cgy_does_not_decide_an_unlabelled_column():
    table = [
        [*LONG[0][:4], "Dose", "Bladder"],
        *([*r[:4], r[4] * (100 if r[0] == "P3" else 1), r[5]] for r in LONG[1:]),
    ]
    cohort, review = review_of([source("t.csv", csv(table))])
    assert (found(review, "dose_scale"), cohort.organs["Bladder"].dose_gy[-1]) == (["P3"], 60)


def test_outliers_copies_and_empty_structures_are_named():
    tops = [50, 51, 52, 53, 54, 55, 56, 56, 8, 57]
    texts = [eclipse(f"P{k}", {"Bladder": top}) for k, top in enumerate(tops)]
    texts[0] = texts[0].replace("80.0", "900.0")
    texts[9] += "Structure: bladder wall\nVolume [cm³]: 0.0\n"
    _, review = review_of([source(str(k), text) for k, text in enumerate(texts)])
    assert [found(review, kind) for kind in ("outlier", "same_curve", "empty")] == [
        ["P8", "P0"],
        ["P7"],
        ["P9"],
    ]


def test_eqd2_uses_each_patients_fraction_count():
    files = [*EXPORTS, source("t.csv", "ID,Y,Fx\nP1,1,15\nP2,0,25\nP3,0,\nP4,1,2.5\n")]
    cohort, review = review_of(files, eqd2=Eqd2(alpha_beta_gy={"Bladder": 3}, fractions_column="Fx"))
    bladder = cohort.organs["Bladder"]
    assert (cohort.eqd2_alpha_beta, found(review, "no_fractions")) == ({"Bladder": 3}, ["P3", "P4"])
    assert bladder.max_gy == pytest.approx([84, 50])
    assert bladder.volume[0, 30] == pytest.approx(truth(30), abs=1e-6)
    # E[D] = top / 3 and E[D²] = top² / 6.
    assert bladder.mean_gy[0] == pytest.approx((600 / 15 + 3 * 20) / 5, rel=1e-3)
    with pytest.raises(InputError, match="not a column of numbers"):
        review_of(files, eqd2=Eqd2(alpha_beta_gy={"Bladder": 3}, fractions_column="n"))
    alike = [*EXPORTS, source("t.csv", "ID,Y,No. of fractions\nP1,1,30\nP2,0,35\nP3,0,25\nP4,1,33\n")]
    reviews = review, review_of(files)[1], review_of(alike)[1]
    assert [any(f.kind == "mixed_fractions" for f in each.findings) for each in reviews] == [
        False,
        True,
        False,
    ]


def test_a_revision_adds_patients_and_replaces_what_it_corrects():
    first = read_upload([*EXPORTS[:3], TABLE])
    later = [
        source("P4.txt", headerless(55)),
        source("P1.txt", eclipse("p1", {"Bladder": 30})),
        source("fixed.csv", "ID,toxicity\nP2,G4\nP3,\n"),
    ]
    second = read_upload(later, earlier=first)
    cohort, review = assemble(merge_uploads(first, second))
    assert means(cohort) == TOPS | {"P1": 30}
    assert cohort.clinical["Toxicity"].fillna("").tolist() == ["Grade 2", "G4", "", "G3"]
    assert cohort.clinical["Age"]["P2"] == 48
    assert sorted(found(review, "replaced")) == ["P1", "P2", "P3"]
    assert list(assemble(merge_uploads(first, second, replace_tables=True))[0].clinical.index) == ["P2", "P3"]


def stored(upload):
    meta, arrays = to_record(upload)
    stream = io.BytesIO()
    np.savez(stream, **arrays)
    stream.seek(0)
    return json.dumps(meta, allow_nan=False, ensure_ascii=False), np.load(stream, allow_pickle=False)


@pytest.mark.parametrize(
    "files", [[TABLE], [*EXPORTS, TABLE, BOOST, source("cut.txt", eclipse("P9", dose=DOSE[:99]))]]
)
def test_a_stored_upload_assembles_alike(files):
    upload = read_upload(files)
    meta, arrays = stored(upload)
    (cohort, review), (again, review_again) = (
        assemble(upload),
        assemble(from_record(json.loads(meta), arrays)),
    )
    assert review_again == review
    if cohort:
        np.testing.assert_array_equal(again.organs["Bladder"].volume, cohort.organs["Bladder"].volume)
        pd.testing.assert_frame_equal(again.clinical, cohort.clinical)
    with pytest.raises(InputError, match="format 99"):
        from_record({"format": 99}, {})


def test_no_name_or_birth_date_is_kept():
    table = "ID,Last name,Vorname,Date of birth,Who,Comments,Sex at birth,Y\n" + "".join(
        f"P{k},Zzsurname,Zzgiven,1951-02-03,Zzone Zz{'abcde'[k]},Ms Zzsurname called,F,1\n" for k in range(5)
    )
    files = {
        "Zzfolder/Zzfile_19510203_P1.txt": headerless(60),
        "Zzunmatched.txt": headerless(50),
        "P2.txt": eclipse("P2", {"Bladder": 50, "ring Zztopsecret": 40}, plan="ZZTOPSECRET pelvis"),
        "P3.txt": eclipse("ZZTOPSECRET"),
        "Zzbroken 03.02.1951.txt": "ID,V10,V20,V30\nP1,Zzcell,1,1\n",
        "toxicity.csv": table,
    }
    upload, names = take_in(read_files([source(*item) for item in files.items()]), Limits(), None)
    cohort, review = assemble(upload, file_names=names)
    kept = (
        stored(upload)[0]
        + repr(cohort.warnings)
        + cohort.clinical.to_csv()
        + assemble(upload)[1].model_dump_json()
    )
    assert "zz" not in kept.lower()
    assert "1951" not in kept
    assert list(cohort.clinical.columns) == ["Sex at birth", "Y"]
    assert "Last name, Vorname, Date of birth, Who, Comments" in " ".join(cohort.warnings)
    assert [file.name for file in review.files] == list(files)


@pytest.mark.parametrize("layout", ["long", "wide"])
def test_the_templates_load_without_a_warning(layout):
    cohort = read_cohort([source("a.csv", template_csv(layout)), source("b.csv", template_csv())])
    assert cohort.organs["Bladder"].volume[:, 4].tolist() == [0.41, 0.18]
    assert cohort.warnings == ()


def test_a_format_1_upload_is_assembled_as_before():
    scenario = eclipse("P1", {"Bladder": 15}, plan="U1").replace("\nPlan: U1", "\nUncertainty plan: U1")
    points = "ID,Bladder V10Gy (%),Bladder V20Gy (%),Bladder V30Gy (%)\nP2,90,50,20\nP9,90,92,20\n"
    upload = read_upload([*EXPORTS, TABLE, source("u.txt", scenario), source("points.csv", points)])
    meta, arrays = to_record(upload)
    texts = {k: [each["text"] for each in own] for k, own in meta["curve_warnings"].items()}
    kept = {name: array for name, array in arrays.items() if name not in ("scenario", "points_only")}
    review = assemble(from_record(meta | {"format": 1, "curve_warnings": texts}, kept))[1]
    assert review == assemble(upload)[1]
    assert review.ready
    assert [found(review, kind) for kind in ("replaced", "rises", "cut_short")] == [["P2"], ["P9"], ["P9"]]
