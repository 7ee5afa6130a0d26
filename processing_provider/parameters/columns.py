"""A field's entries as numbers or as categories."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import InputError
from ...core.arrays import Array, format_number
from ...core.data import NumberColumn, category_label, read_number, read_numbers
from ..framework import Job
from ..gis.compatibility import is_null
from .tables import comparable

_USUAL_CODES = (99, 999, 9999, 99999, 999999, 9999999, 99.9, 99.99, 999.9, 999.25, 999.99, 32768)


@dataclass(frozen=True, eq=False)
class Column:
    """A field's entries, and the features' ids by which a message can point at one."""

    name: str
    entries: list[Any]
    ids: Sequence[int]
    beside_commas: bool = False  # whether its table has decimal commas

    def bounded_numbers(self, job: Job, codes: Sequence[str] = ()) -> NumberColumn:
        """Numbers, or bounds such as "<0.5". NULL, blanks and the nodata `codes` become NaN."""
        column = self._parsed(job, codes)
        for code in codes:
            value = read_number(code, ".") if "," not in code else read_number(code, ",")
            if value is not None:
                # A code may have passed through single precision.
                coded = np.isclose(column.values, value, rtol=1e-7, atol=0)
                column.values[coded] = np.nan
                if coded.any():
                    job.log(f'Took {coded.sum():,} entries of {code} in "{self.name}" as missing.')
        if column.unreadable.any():
            self._refuse_unreadable(job, column)
        return column

    def _parsed(self, job: Job, codes: Sequence[str]) -> NumberColumn:
        present = [None if is_null(entry) else entry for entry in self.entries]
        if set(map(type, present)) <= {float, int, bool, type(None)}:
            values = np.array(present, dtype=float)
            unbounded = np.full(len(values), np.nan)
            return NumberColumn(values, unbounded, unbounded, np.isinf(values))
        mark = job.choice("DECIMAL_SEPARATOR", (None, ".", ","))
        texts = ["" if entry is None else str(entry) for entry in present]
        return read_numbers(texts, self.name, mark, codes, job.monitor, self.beside_commas)

    def _refuse_unreadable(self, job: Job, column: NumberColumn) -> None:
        remedy = "Correct them."
        if job.declares("NODATA"):
            remedy = (
                'Correct them, write a value under a detection limit as "<0.5", or list the text'
                ' under "Values that mean no data" (NODATA) to skip it.'
            )
        if np.isnan(column.values).all() and job.declares("VARIABLE_TYPE"):
            remedy = "Choose a field of numbers or, for classes, the variable type Categorical."
        self.refuse(column.unreadable, "no number", remedy)

    def numbers(self, job: Job, codes: Sequence[str] = ()) -> Array:
        """Plain numbers, NaN where they are missing."""
        column = self.bounded_numbers(job, codes)
        bounded = ~(np.isnan(column.lower) & np.isnan(column.upper))
        if bounded.any():
            self.refuse(bounded, "a bound instead of a number", "Remove the < or >.")
        return column.values

    def refuse(self, rows: Array, problem: str, remedy: str) -> None:
        """Stop at the entries that a mask marks."""
        first = int(rows.argmax())
        raise InputError(
            f'Field "{self.name}" has {problem} in {rows.sum():,} of {len(rows):,} features (first:'
            f' feature {self.ids[first]}, "{str(self.entries[first])[:60]}"). {remedy}'
        )

    def categories(self, job: Job, codes: Sequence[str] = (), known: Sequence[str] = ()) -> Array:
        """Labels, "" where missing. Spellings of one label become the `known` or the commonest."""
        texts = ["" if is_null(entry) else category_label(entry) for entry in self.entries]
        counts = Counter(texts)
        tidy = {text: unicodedata.normalize("NFC", text).strip() for text in counts}
        chosen = dict.fromkeys(map(comparable, codes), "")
        chosen.update({comparable(label): label for label in known})
        for text in sorted(counts, key=lambda text: (-counts[text], tidy[text])):
            chosen.setdefault(comparable(text), tidy[text])
        labels = {text: text if text in known else chosen[comparable(text)] for text in counts}
        if changed := [text for text, label in labels.items() if label not in ("", text)]:
            job.warn(
                f'Unified {sum(counts[text] for text in changed):,} labels in "{self.name}" that'
                f' differ only in case or outer spaces ("{changed[0]}" is "{labels[changed[0]]}").'
            )
        return np.array([labels[text] for text in texts], dtype=str)


def nodata_codes(job: Job) -> list[str]:
    """The numbers and words that the user declared to mean no data."""
    return [code.strip() for code in re.split(r";|,\s|,(?=\D)", job.text("NODATA")) if code.strip()]


def warn_of_codes(job: Job, name: str, values: Array) -> None:
    """Point out a lowest or highest value that looks like a code for no data."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) < 3:
        return
    for suspect, others in ((distinct[0], distinct[1:]), (distinct[-1], distinct[:-1])):
        usual = abs(suspect) >= 1e20 or np.isclose(abs(suspect), _USUAL_CODES, rtol=1e-7).any()
        gap = np.abs(others - suspect).min()
        if usual and (gap > np.ptp(others) or suspect < 0 <= others[0]):
            job.warn(
                f'{(values == suspect).sum():,} samples have {format_number(suspect)} in "{name}",'
                " which looks like a code for no data but is used as a value. If it is a code, list"
                ' it under "Values that mean no data" (NODATA).'
            )
