"""Numbers as people type them: decimal commas, thousands separators and detection limits."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..monitor import SILENT, Monitor

MISSING_WORDS = frozenset({"", "nan", "null", "none", "na", "n/a", "#n/a", "-", "--"})
_PLAIN_SIGNS = str.maketrans({"\u2212": "-", "\u2264": "<", "\u2265": ">", "\u2019": "'"})
_QUALIFIER = re.compile(r"([<>])=?\s*")


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}'\s][0-9]{{3}})+)"
    return re.compile(rf"[+-]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][+-]?[0-9]+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def read_number(text: str, decimal_mark: str) -> float | None:
    """The finite number that a text spells with this decimal mark, if it spells one."""
    text = text.translate(_PLAIN_SIGNS).strip()
    if not _PATTERNS[decimal_mark].fullmatch(text):
        return None
    digits = re.sub(rf"[^0-9eE+\-{decimal_mark}]", "", text).replace(",", ".")
    value = float(digits)
    return value if math.isfinite(value) else None


@dataclass(frozen=True, eq=False)
class NumberColumn:
    """A column of text as numbers. All three arrays are NaN where an entry is missing."""

    values: Array
    lower: Array  # from ">1000"
    upper: Array  # from "<0.5"
    unreadable: Array  # which entries are neither a number nor missing


def read_numbers(
    texts: Sequence[str],
    name: str,
    decimal_mark: str | None = None,
    missing: Collection[str] = (),
    monitor: Monitor = SILENT,
    beside_commas: bool = False,
) -> NumberColumn:
    """Read a column. The `decimal_mark`, or else the clear entries, decide what "1,234" means.

    `beside_commas` says that the table has decimal commas elsewhere, which puts "1.234" in doubt.

    >>> column = read_numbers(["1.234,5", "<0,5", "2,125", ""], "zinc")
    >>> column.values.tolist(), column.upper.tolist()
    ([1234.5, nan, 2.125, nan], [nan, 0.5, nan, nan])
    """
    distinct: dict[str, int] = {}
    inverse = np.array([distinct.setdefault(text, len(distinct)) for text in texts], dtype=np.intp)
    absent = MISSING_WORDS | {word.strip().casefold() for word in missing}
    readings = np.full((len(distinct), 2), np.nan)
    qualifiers = np.zeros(len(distinct), dtype="U1")
    is_absent = np.zeros(len(distinct), dtype=bool)
    for row, entry in enumerate(distinct):
        if row % 20_000 == 0:
            monitor.check()
        text = entry.translate(_PLAIN_SIGNS).strip()
        if text.casefold() in absent:
            is_absent[row] = True
            continue
        if qualifier := _QUALIFIER.match(text):
            qualifiers[row], text = qualifier[1], text[qualifier.end() :]
        readings[row] = read_number(text, "."), read_number(text, ",")
    point, comma = readings[inverse].T
    prefer_comma = decimal_mark == ","
    if decimal_mark is None:
        prefer_comma = _uses_decimal_comma(texts, name, point, comma, beside_commas, monitor)
    first, second = (comma, point) if prefer_comma else (point, comma)
    numbers = np.where(np.isnan(first), second, first)
    values, lower, upper = (
        np.where(qualifiers[inverse] == sign, numbers, np.nan) for sign in ("", ">", "<")
    )
    return NumberColumn(values, lower, upper, np.isnan(numbers) & ~is_absent[inverse])


def has_decimal_comma(text: str) -> bool:
    """Whether a text is a number only with a decimal comma."""
    return read_number(text, ".") is None and read_number(text, ",") is not None


def _uses_decimal_comma(
    texts: Sequence[str],
    name: str,
    point: Array,
    comma: Array,
    beside_commas: bool,
    monitor: Monitor,
) -> bool:
    only_point = (~np.isnan(point) & np.isnan(comma)).any()
    only_comma = (np.isnan(point) & ~np.isnan(comma)).any()
    doubtful = np.flatnonzero(np.abs(point - comma) > 0)
    if only_comma:
        monitor.log(f'Read decimal commas in "{name}".')
    if only_point != only_comma or not len(doubtful):
        return bool(only_comma)
    row = doubtful[0]
    as_thousands = {bool(value) for value in comma[doubtful] > point[doubtful]}
    whole = point[point == comma]
    # Among mostly whole numbers below 1,000, three digits after a mark suggest thousands.
    grouped = len(whole) > len(doubtful) and 100 <= np.abs(whole).max() < 1000
    if not only_point and as_thousands == {True} and not (grouped or beside_commas):
        return False
    if not only_point and as_thousands == {False} and grouped:
        monitor.warn(
            f'Read "{texts[row]}" in "{name}" as {point[row]:g}, since the other entries are whole'
            " numbers. If the comma is a decimal mark, set the decimal separator."
        )
        return False
    raise InputError(
        f'In field "{name}", "{texts[row]}" can mean {point[row]:g} or {comma[row]:g}, and the'
        " other entries do not tell which. Set the decimal separator in the advanced parameters."
    )
