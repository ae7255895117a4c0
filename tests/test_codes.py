"""Every refusal has a code, and codes and fields survive wrapping, storage and anonymising."""

import ast
from pathlib import Path

import pytest

import isorisk
from isorisk.notices import InputError, Notice, joined


def uncoded(code):
    """The lines where an InputError is made from a bare text. Anything else may be a Notice passed on."""

    def is_text(node):
        if isinstance(node, ast.Call):
            return ast.unparse(node.func) == "str" or (
                isinstance(node.func, ast.Attribute) and is_text(node.func.value)
            )
        parts = [getattr(node, name, None) for name in ("left", "right", "body", "orelse")]
        parts += node.values if isinstance(node, ast.BoolOp) else []
        named = isinstance(node, ast.Name) and node.id in ("text", "message")
        return (
            named or isinstance(node, ast.Constant | ast.JoinedStr) or any(map(is_text, filter(None, parts)))
        )

    return [
        node.lineno
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.Call)
        and ast.unparse(node.func) == "InputError"
        and len(node.args) < 2
        and all(map(is_text, node.args))
    ]


@pytest.mark.parametrize(
    "given", ['"a"', 'f"{a}"', '"a" + b', 'a or "b"', '" ".join(a)', "str(a)", "text", ""]
)
def test_the_search_finds_an_error_without_a_code(given):
    assert uncoded(f'InputError("a", "b")\nInputError(error.notice)\nInputError({given})') == [3]


def test_no_input_error_is_raised_without_a_code():
    found = {
        path.as_posix(): lines
        for path in Path(isorisk.__file__).parent.rglob("*.py")
        if (lines := uncoded(path.read_text(encoding="utf-8")))
    }
    assert found == {}


def test_a_code_and_its_fields_survive_a_place_and_a_join():
    error = InputError("Bad.", "unit_unknown", options=["dose_unit"]).at("Sheet 2")
    both = joined([error.notice, "Also.", Notice("other", "Worse.", options=["sheet"], files=[3])])
    assert (both, both.code) == ("Sheet 2: Bad. Also. Worse.", "unit_unknown")
    assert both.fields == {"options": ["dose_unit", "sheet"], "files": [3]}
