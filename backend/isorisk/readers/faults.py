"""The kinds of fault for which a file is refused, and the reading options that would mend one."""

import re
from collections.abc import Callable

from isorisk.notices import InputError, Notice
from isorisk.readers.options import FileOptions

_MARKED = re.compile(f"`({'|'.join(FileOptions.model_fields)})`")


def advice(code: str, text: str) -> Notice:
    """A notice whose text may recommend reading options, each marked with backticks.

    The backticks are removed, and the options are listed in the notice's field `options`.
    """
    options = _MARKED.findall(text)
    return Notice(code, _MARKED.sub(r"\1", text), options=options) if options else Notice(code, text)


class UploadLimitError(InputError):
    """The upload as a whole holds too much, so the files after this one are not read either."""

    code = "over_limit"


def _kind(code: str) -> Callable[[str], InputError]:
    return lambda text: InputError(advice(code, text))


damaged = _kind("damaged_file")
unopened = _kind("file_unreadable")
over_limit = _kind("over_limit")
not_a_dvh = _kind("not_a_dvh")
no_curves = _kind("no_curves")
bad_curve = _kind("invalid_curve")
bad_table = _kind("invalid_table")
bad_option = _kind("invalid_option")
no_unit = _kind("unit_unknown")
named = _kind("names_as_ids")
several = _kind("several_patients")
unpaired = _kind("structure_set_unknown")
bad_dose = _kind("unusable_dose")
bad_shape = _kind("unusable_contours")
bad_dvh = _kind("unusable_stored_dvh")
bad_number = _kind("not_a_number")
