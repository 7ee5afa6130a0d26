"""Wraps the paragraphs of Markdown pages that have a line over 100 columns.

Usage: python3 scripts/wrap_docs.py PAGE...
"""

from __future__ import annotations

import re
import sys
import textwrap
from pathlib import Path

WIDTH = 100
_MARKER = r" *(?:[-*+]|\d+\.) +"
# Code, tables, headings and HTML are matched first, and stay as they are.
_PART = re.compile(
    r"^ *```(?s:.*?)^ *```$|^ *[|#<].*|^ {4}.*"
    rf"|^(?P<marker>{_MARKER}| *)(?P<text>\S.*(?:\n(?!{_MARKER}| *(?:```|\||#|$)).+)*)",
    re.MULTILINE,
)
# No line ends inside code or a link, nor before a word that would start a list or a quotation.
_UNBREAKABLE = re.compile(r"`[^`]*`|\[[^\]]*\]\(| (?=(?:[-*+>#]|\d+\.) |[|<>])")


def wrapped(page: str) -> str:
    """The page with its long paragraphs and list items filled anew."""
    return _PART.sub(_filled, page)


def _filled(part: re.Match[str]) -> str:
    if part["text"] is None or max(map(len, part[0].split("\n"))) <= WIDTH:
        return part[0]
    text = _UNBREAKABLE.sub(lambda span: span[0].replace(" ", "\0"), " ".join(part["text"].split()))
    return textwrap.fill(
        text,
        WIDTH,
        initial_indent=part["marker"],
        subsequent_indent=" " * len(part["marker"]),
        break_long_words=False,
        break_on_hyphens=False,
    ).replace("\0", " ")


if __name__ == "__main__":
    for path in map(Path, sys.argv[1:]):
        path.write_text(wrapped(path.read_text(encoding="utf-8")), encoding="utf-8")
