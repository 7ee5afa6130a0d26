"""Rows of text under a header, with every other row accounted for."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import Callable

from ..errors import InputError
from ..monitor import SILENT, Monitor
from .records import Record

HEADER_ROWS = 2000  # how far down a header is looked for
# A number, an angle or a geometry. The "5s" and "16n" of USGS files are widths of columns.
_DATA = re.compile(
    r"""(?!\d+[sdn]$)["'<>=+\-\u2212.,\s]*([NSEW]\s*)?\d|[A-Za-z ]+\(+[-\d.]+ -?\d"""
)
_EMPTY, _TOTALS = "that are empty", "of totals or statistics"
_STATISTIC = re.compile(
    r"(grand |sub)?(totals?|sum|mean|average|avg|median|min|max|minimum|maximum|count|std|stdev"
    r"|std\.? dev|standard deviation|summe|gesamt|mittelwert|somme|moyenne|totaal|suma)[.:]?",
    re.IGNORECASE,
)


def comparable(text: str) -> str:
    """Text without the differences that people do not mean: case, outer spaces, accent coding."""
    return unicodedata.normalize("NFC", text).strip().strip("\ufeff").casefold()


def field_index(names: Sequence[str], field: str) -> int:
    """A field's place among the names, or -1. Case and spacing count only where they must."""
    if field in names:
        return names.index(field)
    wanted = comparable(field).split()
    alike = [index for index, name in enumerate(names) if comparable(name).split() == wanted]
    return alike[0] if len(alike) == 1 else -1


def field_names(header: Iterable[str]) -> list[str]:
    """A header's cells as distinct names, in the manner of QGIS.

    >>> field_names([" x", "", "zinc", "zinc"])
    ['x', 'field_2', 'zinc', 'zinc_1']
    """
    names: dict[str, None] = {}
    for number, cell in enumerate(header, 1):
        name = cell.strip().strip("\ufeff") or f"field_{number}"
        others = (f"{name}_{count}" for count in itertools.count(1))
        names[next(one for one in itertools.chain([name], others) if one not in names)] = None
    return list(names)


def names_all(header: Sequence[str], fields: Sequence[str]) -> bool:
    """Whether a row is a header with all the fields."""
    names = field_names(header)
    return all(field_index(names, field) >= 0 for field in fields)


def has_data(cells: Iterable[str]) -> bool:
    """Whether a row holds anything like a number."""
    return any(map(_DATA.match, cells))


def is_all_data(cells: Iterable[str]) -> bool:
    """Whether every filled cell does, so that the row is no header."""
    return all(_DATA.match(cell) for cell in cells if cell.strip())


def statistics_rows(labels: Sequence[str]) -> int:
    """How many last rows start with a word such as "Mean". Their place is the site's middle."""
    kept = len(labels)
    while kept and _STATISTIC.fullmatch(labels[kept - 1].strip()):
        kept -= 1
    last = set(labels[kept:])
    # As a real entry, such as the fraction "Total", the word would stand in other rows too.
    once = len(last) == len(labels) - kept and last.isdisjoint(labels[:kept])
    return len(last) if kept and once else 0


class Sheet:
    """The rows that `records` gives under a `header`. They are cut anew for each use, so that a
    wide table never lies in memory as cells.

    `lines` has each row's line, and `skipped` the lines of the others, by reason.
    """

    mark = ""  # the delimiter, in a text file that has one

    def __init__(
        self,
        title: str,
        header: Sequence[str],
        records: Callable[[], Iterator[Record]],
        above: int = 0,
        monitor: Monitor = SILENT,
    ) -> None:
        self.title, self.header, self.above, self._records = title, list(header), above, records
        self.names = field_names(header)
        self.lines: list[int] = []
        self.skipped: dict[str, list[int]] = {}
        self._sort_rows(monitor)

    def __len__(self) -> int:
        return len(self.lines)

    def rows(self) -> Iterator[list[str]]:
        """Each row's cells, as many as there are names."""
        left_out, width = set().union(*self.skipped.values()), len(self.names)
        for line, cells in self._records():
            if line not in left_out:
                yield cells if len(cells) == width else (cells + [""] * width)[:width]

    def columns(self, indices: Sequence[int], monitor: Monitor = SILENT) -> list[list[str]]:
        """Some columns, in one pass."""
        columns: list[list[str]] = [[] for _ in indices]
        rows = self.rows()
        while batch := list(itertools.islice(rows, 500)):
            for column, index in zip(columns, indices):
                column += [cells[index] for cells in batch]
            monitor.advance(len(columns[0]) / len(self) if columns else 0)
        return columns

    @property
    def empty_rows(self) -> int:
        """How many of the skipped rows hold nothing."""
        return len(self.skipped.get(_EMPTY, ()))

    def describe(self, monitor: Monitor) -> None:
        """Account for the lines that are no rows."""
        if self.above:
            monitor.log(f'Skipped {self.above:,} rows above the header of "{self.title}".')
        for reason, lines in self.skipped.items():
            say = monitor.warn if reason == _TOTALS else monitor.log
            say(f'Skipped {len(lines):,} rows {reason} in "{self.title}" (first: line {lines[0]}).')

    def _sort_rows(self, monitor: Monitor) -> None:
        width, first = len(self.header), self.header[0]
        numeric = any(has_data(cells) for _, cells in itertools.islice(self._records(), 50))
        labels: list[str] = []
        overlong = ends_blank = 0
        for line, cells in self._records():
            if not line % 20_000:
                monitor.check()
            usual = len(cells) == width and labels and cells[0].strip()[:1] not in ("", "#")
            if (not usual or cells[0] == first) and (reason := self._reason(cells, numeric)):
                self.skipped.setdefault(reason, []).append(line)
                continue
            if len(cells) == width:
                ends_blank = ends_blank or not cells[-1]
            elif len(cells) > width:
                if "".join(cells[width:]).strip():
                    self._refuse_extra_cells(line, len(cells))
                overlong = overlong or (line if cells[width - 1].strip() else 0)
            self.lines.append(line)
            labels.append(cells[0])
        # A shifted row whose last column was empty looks like one with a stray delimiter.
        if overlong and ends_blank:
            self._refuse_extra_cells(overlong, width + 1)
        if count := statistics_rows(labels):
            self.skipped[_TOTALS] = self.lines[-count:]
            del self.lines[-count:]

    def _reason(self, cells: list[str], numeric: bool) -> str:
        """Why a row is no record, or "" if it is one."""
        if not "".join(cells).strip():
            return _EMPTY
        if cells == self.header:
            return "that repeat the header"
        if cells[0].lstrip().startswith("#") and not has_data(cells):
            return "of comments"
        if numeric and not has_data(cells):
            if not self.lines:
                return "of units or other text under the header"
            if len(cells) != len(self.header):
                return "of text without a number"
        return ""

    def _refuse_extra_cells(self, line: int, count: int) -> None:
        raise InputError(
            f'Line {line} of "{self.title}" has {count} cells, but the header has only'
            f" {len(self.header)} names, so its values may be in the wrong columns. Put quotes"
            " around each cell that holds the delimiter (a note, a decimal comma, thousands), or"
            " name the other columns."
        )
