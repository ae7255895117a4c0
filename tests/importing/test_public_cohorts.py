import numpy as np
import pandas as pd
import pytest

from isorisk.fitting import fit
from isorisk.importing.reading import read_cohort
from tests.readers.synthetic import eclipse_block, eclipse_header, rows, xlsx

pytestmark = pytest.mark.public_data


@pytest.fixture
def illustration(public_data):
    path = public_data / "cohorts/illustration/dvh_long.csv"
    return path, pd.read_csv(path, float_precision="round_trip")


def test_the_illustrations_values_come_through_exactly(illustration):
    path, table = illustration
    cohort = read_cohort(path)
    for organ in ("Bladder", "Skin"):
        expected = table.pivot(index="ID", columns="Dose", values=f"Volume_{organ}")
        np.testing.assert_array_equal(cohort.organs[organ].volume, expected)
        assert cohort.organs[organ].dose_gy.tolist() == list(range(71))
    assert list(cohort.clinical.columns) == ["GU Toxicity", "GI Toxicity", "Age65", "Age65_numeric"]
    assert cohort.clinical[["GU Toxicity", "GI Toxicity"]].sum().tolist() == [10, 35]


def test_the_illustration_as_87_eclipse_files_and_a_workbook_gives_the_same_model(illustration, tmp_path):
    path, table = illustration
    for patient, own in table.groupby("ID"):
        blocks = (
            eclipse_block(
                o,
                rows(own["Dose"] * 100, own[f"Volume_{o}"] * 100),
                "Dose [cGy] Ratio of Total Structure Volume [%]",
            )
            for o in ("Bladder", "Skin")
        )
        (tmp_path / f"{patient}.txt").write_text(
            eclipse_header(f"{patient:04}") + "".join(blocks), "utf-8-sig"
        )
    clinical = table.drop_duplicates("ID")[["ID", "GU Toxicity", "GI Toxicity", "Age65"]][::-1]
    (tmp_path / "toxicity.xlsx").write_bytes(xlsx(Data=[list(clinical), *clinical.to_numpy().tolist()]))
    cohorts = read_cohort(path), read_cohort(tmp_path)
    for organ, outcome, constraint in (
        ("Bladder", "GU Toxicity", "V42Gy <= 50%"),
        ("Skin", "GI Toxicity", "V20Gy <= 20%"),
    ):
        a, b = (cohort.organs[organ] for cohort in cohorts)
        assert a.patients == b.patients
        # Eclipse writes six significant digits.
        np.testing.assert_allclose(b.volume, a.volume, atol=1e-6)
        models = [fit(cohort, organ, outcome, covariates=["Age65"], bootstrap=0) for cohort in cohorts]
        from_table, from_exports = (model.effect(constraint).model_based.estimate for model in models)
        assert from_exports == pytest.approx(from_table, rel=1e-3)


def test_the_mandible_cohort(public_data):
    path = public_data / "cohorts/mandible/mandible.csv"
    cohort, table = read_cohort(path), pd.read_csv(path, float_precision="round_trip")
    curves = cohort.organs["mandible"]
    assert (
        len(curves.patients),
        (curves.volume[:, 50] <= 0.3).sum(),
        (curves.volume[:, 60] <= 0.15).sum(),
    ) == (1259, 655, 680)
    np.testing.assert_array_equal(curves.volume[:, 5:71:5], table[[f"V{d}" for d in range(5, 71, 5)]] / 100)
    np.testing.assert_array_equal(curves.mean_gy, table["mean"])
    assert not np.isnan(curves.volume).any()
    assert not {"V5", "D2"} & set(cohort.clinical)
    assert cohort.clinical["chemotherapy"].isna().sum() == 20
    assert any("has no dose" in w and "3 patients: 35, 300, 643" in w for w in cohort.warnings)
    assert list(read_cohort(path, organ="Mandible").organs) == ["Mandible"]


def test_the_thyroid_cohort(public_data):
    cohort = read_cohort(public_data / "cohorts/thyroid/thyroid.csv")
    assert {organ: curves.volume.shape for organ, curves in cohort.organs.items()} == {
        "Sella": (378, 81),
        "Thyroid": (378, 81),
    }
    assert {"Thyroid_VS1", "Thyroid_V30_60", "g1_time"} <= set(cohort.clinical)
    (rises,) = [warning for warning in cohort.warnings if "rises" in warning]
    assert all(f"NCKUH_{number}" in rises for number in (117, 264, 318, 322, 515))
