import openpyxl
import pytest

from isorisk.importing.reading import read_upload
from isorisk.notices import InputError
from isorisk.readers.limits import MB, Limits
from isorisk.readers.registry import read_dvhs, read_files
from isorisk.readers.sources import NamedFile, sources_from_paths
from tests.readers.synthetic import CLINICAL, LONG, csv, eclipse, ods, read, saved, source, xlsx, zipped


def test_folders_and_nested_zips_are_walked_and_workbooks_are_not(tmp_path):
    folder = tmp_path / "exports"
    folder.mkdir()
    inner = zipped({"b.txt": "B", "__MACOSX/._b.txt": "junk"})
    (folder / "all.bin").write_bytes(zipped({"x\\a.txt": "A", "inner.zip": inner, "z.txt": "Z"}))
    (folder / "book.xlsx").write_bytes(xlsx(Data=CLINICAL))
    (folder / "~$book.xlsx").write_text("lock")
    with sources_from_paths(folder) as sources:
        assert [(s.name, s.read()[:1]) for s in reversed(sources)] == [
            ("exports/book.xlsx", b"P"),
            ("exports/all.bin/z.txt", b"Z"),
            ("exports/all.bin/x/a.txt", b"A"),
            ("exports/all.bin/inner.zip/b.txt", b"B"),
        ]


def test_a_single_path_and_a_named_file(tmp_path):
    (tmp_path / "0").write_text(eclipse(), encoding="utf-8")
    assert read_dvhs(str(tmp_path / "0"))[0].source == "0"
    assert read_dvhs([NamedFile("plan.txt", tmp_path / "0")])[0].source == "plan.txt"
    with pytest.raises(InputError, match="no such file"):
        read_dvhs(tmp_path / "1")


def test_a_damaged_zip_is_one_bad_file():
    files = read_files([source("a.zip", zipped({"a.txt": eclipse()})[:-30]), source("b.txt", eclipse())])
    assert [(bool(file.error), len(file.curves)) for file in files] == [(True, 0), (False, 1)]


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        (Limits(max_files=2), "more than 2 files"),
        (Limits(max_upload_bytes=1000), "larger than 1,000 bytes"),
        (Limits(max_unpacked_bytes=10_000), "unpacks to more than 10,000 bytes"),
        (Limits(max_zip_depth=1), "nested more than 1 deep"),
        (Limits(max_curves=2), "more than 2 curves"),
        (Limits(max_curve_points=100), "more than 100 curve points"),
    ],
)
def test_an_upload_past_a_limit_is_refused(limits, cause):
    archive = source("all.zip", zipped({"in.zip": zipped({f"{k}.txt": eclipse(f"P{k}") for k in range(3)})}))
    assert len(read_upload(archive).curves) == 3
    with pytest.raises(InputError, match=cause):
        read_upload(archive, limits=limits)


@pytest.mark.parametrize(
    "limits", [Limits(max_file_bytes=1000), Limits(max_text_bytes=1000), Limits(max_table_cells=100)]
)
def test_a_file_past_a_limit_is_one_bad_file(limits):
    big, small = read_files([source("big.csv", csv(LONG)), source("small.csv", csv(CLINICAL))], limits=limits)
    assert "limit" in big.error
    assert small.error is None


def test_a_zip_that_unpacks_to_far_more_than_its_size_is_refused_unread():
    with pytest.raises(InputError, match="300 times its size"):
        sources_from_paths(source("zeros.zip", zipped({"zeros.txt": bytes(101 * MB)})))


def test_a_small_workbook_that_spans_a_huge_range_is_refused_before_it_is_laid_out():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    assert "spans more than" in read(saved(book)).error
    assert "spans more than" in read(ods(CLINICAL, ' table:number-rows-repeated="9000000"')).error
