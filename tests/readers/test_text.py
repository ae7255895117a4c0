"""Bytes to text: ordinary files come out exactly, and a garbled one is never silent."""

import pytest

from isorisk import InputError
from isorisk.readers.contents import Contents
from isorisk.readers.options import AppliedOptions
from isorisk.readers.text import decode

WESTERN = ["cm³", "m²", "décédé", "Hüfte", "Blære, højre", "µGy", "ÄÖÜ", "€", "Œsophage", "Coração"]
UNICODE = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]


def short_files(word):
    """Of odd and of even length, since only the latter could be UTF-16."""
    texts = [f"{word}: V42Gy <= 0%", f"Dose [Gy]\t{word}\n0\t19.22", "ID,Site" + f"\nP1,{word}" * 30]
    return [text + end for text in texts for end in ("", "\n")]


def decoded(data, encoding=None):
    contents = Contents("", options=AppliedOptions(encoding=encoding))
    return decode(data, contents), [warning.code for warning in contents.warnings]


@pytest.mark.parametrize("encoding", ["cp1252", *UNICODE])
def test_short_western_files_read_exactly_and_without_a_warning(encoding):
    for word in WESTERN if encoding == "cp1252" else [*WESTERN, "Grade ≤ 2"]:
        for text in short_files(word):
            assert decoded(text.encode(encoding)) == (text, [])


@pytest.mark.parametrize(
    ("code_page", "word"),
    [("cp1250", "Pęcherz"), ("cp1251", "Мозг"), ("cp1253", "Ορθό"), ("cp932", "直腸"), ("gbk", "膀胱")],
)
def test_the_encoding_option_applies_only_to_text_that_is_not_unicode(code_page, word):
    for text in short_files(word):
        for encoding in (code_page, "utf-8", "utf-16"):
            assert decoded(text.encode(encoding), code_page) == (text, [])


@pytest.mark.parametrize("word", ["cm³", "Côlon", "≥2", "1\xa0234", "Œsophage"])
def test_utf8_with_a_stray_byte_is_flagged(word):
    assert decoded(f"ID,Site\nP1,{word}\n".encode() + b"P2,C\xf4lon\n")[1] == ["encoding_assumed"]


def test_a_byte_that_windows_1252_lacks_is_flagged_and_spares_the_numbers():
    text, warnings = decoded("ID,Site,Dose\nP1,Ťažký,45.5\n".encode("cp1250"))
    assert (text.endswith(",45.5\n"), warnings) == (True, ["encoding_assumed"])


@pytest.mark.parametrize("data", [b"%PDF-1.7\n", b"ID,Grade\nP1,\0\0\nP2,1\n", bytes(range(256))])
def test_what_is_not_text_is_refused(data):
    with pytest.raises(InputError, match="not a DVH export"):
        decoded(data)
