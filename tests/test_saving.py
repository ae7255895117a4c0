import zipfile

import pytest

import isorisk
from isorisk.fitting import prepare, run
from isorisk.formats.archive import pack, unpack
from tests.service import synthetic


@pytest.fixture(scope="module")
def model():
    cohort = synthetic.cohort()
    cohort.clinical.iloc[0, 0] = float("nan")
    return run(
        prepare(cohort, synthetic.SPEC.model_copy(update={"covariates": ("Age",), "estimator": "ensemble"}))
    )


def test_a_saved_fit_answers_alike_and_names_only_the_patients_left_out(model, tmp_path):
    model.save(str(tmp_path / "bladder"))
    (path,) = tmp_path.iterdir()
    loaded = isorisk.load_model(tmp_path / "bladder")
    assert (loaded.id, loaded.summary()) == (model.id, model.summary())
    assert loaded.among("Age > 60").effect("V40<50") == model.among("Age > 60").effect("V40<50")
    assert path.read_bytes().count(b"SYNTHETIC-") == path.read_bytes().count(b"SYNTHETIC-000") == 1


def test_what_cannot_be_saved_or_loaded_is_refused_by_name(model, tmp_path):
    model.save(tmp_path / "good")
    good = (tmp_path / "good").read_bytes()
    meta, arrays = unpack(good)
    middle = len(good) // 2
    with zipfile.ZipFile(tmp_path / "other", "w") as other:
        other.writestr("notes.txt", "no model")
    faults = {
        "empty": b"",
        "text": b"ID,Age\n",
        "cut": good[:middle],
        "flipped": good[:middle] + bytes([good[middle] ^ 1]) + good[middle + 1 :],
        "newer": pack((meta | {"format": 99}, arrays)),
    }
    for name, content in faults.items():
        (tmp_path / name).write_bytes(content)
    for name in (*faults, "other", "absent"):
        with pytest.raises(isorisk.InputError, match=name) as raised:
            isorisk.load_model(tmp_path / name)
        assert raised.value.code == {"newer": "newer_format", "absent": "unreadable_file"}.get(
            name, "not_a_model"
        )
    with pytest.raises(isorisk.InputError, match="cannot be written"):
        model.save(tmp_path / "absent" / "model")
    with pytest.raises(isorisk.InputError, match="view"):
        model.among("Age > 60").save(tmp_path / "good")
    assert (tmp_path / "good").read_bytes() == good
