"""An endpoint's text, parsed into a tree and then applied to columns. No part of it is ever run as code.

    endpoint   = all ("or" all)*
    all        = condition ("and" condition)*
    condition  = "(" endpoint ")" | yes/no column | sum relation sum
    sum        = product (("+" | "-") product)*
    product    = term (("*" | "/") term)*
    term       = column | number | ("max" | "min") "(" sum ("," sum)* ")" | "baseline" "(" column ")"

Headings may hold any of these words and signs, so they are masked before the text is split.
"""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from isorisk.arrays import Floats
from isorisk.cohort.variables import Column, as_answer, as_number, find_name, offer, read_column
from isorisk.notices import InputError, Notice
from isorisk.sample.endpoints.column_condition import (
    RELATION,
    RELATIONS,
    compare,
    numbers_of,
    simple_parts,
    typed_number,
)

_LONGEST = 2000
_DEEPEST = 20
_CALL = re.compile(r"(max|min|baseline)\s*\((.*)\)", re.IGNORECASE | re.DOTALL)
_OR, _AND = (re.compile(rf"(?<![^\s)]){word}(?![^\s(])", re.IGNORECASE) for word in ("or", "and"))
_SIGN, _COMMA = re.compile(r"(?<=[^\s*×/])\s*[-+−]\s*(?=\S)"), re.compile("[,;]")
_FACTOR = re.compile(r"[*×/]")
_SPECIAL = re.compile(r"[-+−*×/(),;<>=≥≤≠'\"]|\b(?:or|and)\b", re.IGNORECASE)


@dataclass(frozen=True)
class Node:
    """A node of an endpoint's syntax tree.

    `kind` is `and`, `or`, a relation, a function's name, an operator, `column`, `number`, or `simple` for a
    condition on one column.
    """

    kind: str
    text: str
    parts: tuple["Node", ...] = ()
    column: str | None = None

    @property
    def columns(self) -> tuple[str, ...]:
        own = [self.column] if self.column else [name for part in self.parts for name in part.columns]
        return tuple(dict.fromkeys(own))

    @property
    def alternatives(self) -> tuple["Node", ...]:
        """The conditions that `or` joins at the top of the tree, or this node alone."""
        return tuple(a for part in self.parts for a in part.alternatives) if self.kind == "or" else (self,)

    @property
    def baselines(self) -> tuple[str, ...]:
        """The columns used as reference values: subtracted, divided by, or on the right of a comparison of columns."""
        if self.kind in ("-", "/"):
            return self.columns
        against = self.parts[1].columns if self.kind in RELATIONS and self.parts[0].columns else ()
        return (*against, *(name for part in self.parts for name in part.baselines))

    def uses(self, kind: str) -> bool:
        return self.kind == kind or any(part.uses(kind) for part in self.parts)


@dataclass(frozen=True)
class Parser:
    """A recursive-descent parser of endpoints. `names` are the table's columns, and `read` reads one."""

    names: Collection[str]
    read: Callable[[str], Column]

    def parse(self, text: str) -> Node:
        masked = self._masked(text[:_LONGEST])
        depths = np.cumsum([(char == "(") - (char == ")") for char in masked] or [0])
        if len(text) > _LONGEST or depths.max() > _DEEPEST:
            raise InputError("The endpoint is too long or too deeply nested. Shorten it.", "invalid_endpoint")
        if (depths[-1] or depths.min() < 0) and not self._is_simple(text):
            raise InputError(
                f"The brackets of {text!r} do not pair. Add the missing one.", "invalid_endpoint"
            )
        return self._condition(text)

    def _masked(self, text: str) -> str:
        """The text with quoted parts, and column names that hold operators, replaced by as many underscores."""
        for name in sorted(filter(_SPECIAL.search, self.names), key=len, reverse=True):
            text = re.sub(rf"(?<!\w){re.escape(name)}(?!\w)", _blank, text, flags=re.IGNORECASE)
        return re.sub(r"\"[^\"]*\"|(?<!\w)'[^']*'(?!\w)", _blank, text)

    def _split(self, text: str, pattern: re.Pattern[str]) -> tuple[list[str], list[str]]:
        """The parts between the matches outside brackets, and those matches."""
        masked = self._masked(text)
        cuts = [
            m
            for m in pattern.finditer(masked)
            if masked.count("(", 0, m.start()) == masked.count(")", 0, m.start())
        ]
        edges = [0, *(edge for cut in cuts for edge in cut.span()), len(text)]
        return [text[a:b].strip() for a, b in zip(edges[::2], edges[1::2], strict=True)], [
            m[0].strip() for m in cuts
        ]

    def _name(self, text: str) -> str | None:
        return find_name(text, self.names) or find_name(text.strip("'\""), self.names)

    def _is_simple(self, text: str) -> bool:
        """A column, or a column and one of its levels, such as `Site == Head and neck`."""
        name, _, wanted = simple_parts(text, self.names)
        found = self._name(name)
        return found is not None and (not wanted or find_name(wanted, self.read(found).levels) is not None)

    def _condition(self, text: str) -> Node:
        if not text.strip():
            raise InputError(
                "A part of the endpoint is empty. Write it like 'GU grade >= 2 or GI grade >= 2'.",
                "invalid_endpoint",
            )
        if not self._is_simple(text):
            for kind, pattern in (("or", _OR), ("and", _AND)):
                if len(parts := self._split(text, pattern)[0]) > 1:
                    return Node(kind, text, tuple(map(self._condition, parts)))
            sides, relations = self._split(text, RELATION)
            if not relations and (inner := text.strip()).startswith("(") and inner.endswith(")"):
                return self._condition(inner[1:-1])
            if len(relations) > 1 or (not relations and _CALL.fullmatch(text.strip())):
                remedy = (
                    "Give each part one of >=, >, <=, <, == and !=, and join the parts with 'and' or 'or', "
                    "as in 'max(GU, GI) >= 2 and Age > 60'."
                )
                raise InputError(f"{text!r} is not a condition. {remedy}", "invalid_endpoint")
            if relations and (not self._name(sides[0]) or self._has_columns(sides[1])):
                return Node(relations[0], text, tuple(map(self._sum, sides)))
        return Node("simple", text, column=self._column(simple_parts(text, self.names)[0]))

    def _has_columns(self, text: str) -> bool:
        if as_number(text) is not None or (as_answer(text) is not None and text.isalpha()):
            return False
        terms = (term for part in self._split(text, _SIGN)[0] for term in self._split(part, _FACTOR)[0])
        return any(self._name(term) or _CALL.fullmatch(term) or self._is_bracketed(term) for term in terms)

    def _is_bracketed(self, text: str) -> bool:
        return text.startswith("(") and text.endswith(")") and self._has_columns(text[1:-1].strip())

    def _sum(self, text: str) -> Node:
        if name := self._name(text):
            return Node("column", text, column=name)
        if typed_number(text) is not None:
            return Node("number", text)
        # What is taken away or divided by is wrapped, so that the parts only need adding or multiplying.
        for kind, pattern, inverse in (("+", _SIGN, "-"), ("*", _FACTOR, "/")):
            terms, signs = self._split(text, pattern)
            if signs:
                parts = (
                    part if sign in "+*×" else Node(inverse, part.text, (part,))
                    for sign, part in zip([kind, *signs], map(self._sum, terms), strict=True)
                )
                return Node(kind, text, tuple(parts))
        if call := _CALL.fullmatch(text):
            if call[1].lower() == "baseline":
                return Node("baseline", text, column=self._column(call[2].strip()))
            return Node(call[1].lower(), text, tuple(map(self._sum, self._split(call[2], _COMMA)[0])))
        if text.startswith("(") and text.endswith(")"):
            return self._sum(text[1:-1].strip())
        return Node("column", text, column=self._column(text))

    def _column(self, text: str) -> str:
        if (name := self._name(text)) is None:
            raise InputError(
                f"The clinical table has no column {text!r}. {offer(text, self.names)}", "unknown_column"
            )
        return name


def _blank(match: re.Match[str]) -> str:
    return "_" * len(match[0])


@dataclass
class Evaluation:
    """Evaluates syntax trees on columns of `size` rows.

    NaN means unknown: `and` and `or` follow Kleene's three-valued logic, and `max` and `min` ignore it.
    """

    read: Callable[[str], Column]
    size: int
    at_baseline: Callable[[Floats], Floats] | None = None
    notes: list[Notice] = field(default_factory=list)

    def truth(self, node: Node) -> Floats:
        """A condition's value in each row: 1, 0, or NaN for unknown."""
        if node.kind == "simple":
            column = self.read(str(node.column))
            _, relation, wanted = simple_parts(node.text, [column.name])
            return compare(column, relation, wanted, self.notes)
        if node.kind in ("or", "and"):
            parts, decisive = np.array([self.truth(part) for part in node.parts]), float(node.kind == "or")
            undecided = np.where(np.isnan(parts).any(axis=0), np.nan, 1 - decisive)
            return np.where((parts == decisive).any(axis=0), decisive, undecided)
        if not node.columns:
            raise InputError(f"{node.text!r} names no column. Compare a column.", "invalid_endpoint")
        difference = np.round(self.value(node.parts[0]) - self.value(node.parts[1]), 9)
        return np.where(np.isnan(difference), np.nan, RELATIONS[node.kind](difference, 0))

    def measure(self, node: Node) -> tuple[Floats, int] | None:
        """The quantity that a single comparison tests, with 1 if higher is worse and -1 if lower; else None."""
        if node.kind == "simple":
            column = self.read(str(node.column))
            relation, values = simple_parts(node.text, [column.name])[1], column.as_numbers().values
        elif node.kind in RELATIONS and node.parts[0].columns:
            relation, (left, right) = node.kind, node.parts
            values = self.value(left) - (self.value(right) if right.columns else 0)
        else:
            return None
        return values, -1 if relation in ("<", "<=", "≤") else 1

    def value(self, node: Node) -> Floats:
        """An arithmetic expression's value in each row."""
        if node.kind == "number":
            return np.full(self.size, typed_number(node.text))
        if node.column:
            values = numbers_of(self.read(node.column), self.notes)
            if node.kind == "column":
                return values
            if self.at_baseline is None:
                remedy = "Compare with the column that holds the baseline, as in 'Grade > Baseline grade'."
                raise InputError(f"{node.text!r} needs a row for each visit. {remedy}", "no_visits")
            return self.at_baseline(values)
        parts = np.array([self.value(part) for part in node.parts])
        if node.kind in ("+", "-"):
            return np.asarray(parts.sum(axis=0) * (1 if node.kind == "+" else -1))
        if node.kind == "*":
            return np.asarray(parts.prod(axis=0))
        if node.kind == "/":
            return np.asarray(1 / np.where(parts[0] == 0, np.nan, parts[0]))
        blank = np.isnan(parts)
        if some := int((blank.any(axis=0) & ~blank.all(axis=0)).sum()):
            text = f"{node.text}: {some:,} of {self.size:,} rows lack some of these values, and go by the others."
            self.notes.append(Notice("some_columns_blank", text, count=some))
        return np.asarray((np.fmax if node.kind == "max" else np.fmin).reduce(parts))


@dataclass(frozen=True, eq=False)
class OutcomeColumn:
    """Per row, 1 where the condition holds, 0 where not and NaN where that is unknown."""

    outcome: Floats
    notes: tuple[Notice, ...]


def read_endpoint(columns: pd.DataFrame | Mapping[str, Column], text: str) -> OutcomeColumn:
    """Apply `text`, such as `Toxicity` or `GU grade >= 2 or Status == late`, to a table or to read columns."""
    read = partial(read_column, columns) if isinstance(columns, pd.DataFrame) else columns.__getitem__
    node = Parser(list(map(str, columns)), read).parse(text)
    evaluation = Evaluation(read, len(read(node.columns[0]).values) if node.columns else 0)
    return OutcomeColumn(evaluation.truth(node), tuple(evaluation.notes))
