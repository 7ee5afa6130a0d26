"""A report that is handed over: with a byline, key figures and a place to sign."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape

from .document import Report

_STYLE = """
body { max-width: 820px } h1, h2, h3, b.key { color: #1d3557 } h1 { margin-bottom: 0 }
h1, p, li { overflow-wrap: break-word } table { width: 100% } th, td { font-size: .93em }
.byline { color: #555; margin-top: 0 } .log { font-size: .85em } b.key { font-size: 1.6em }
td.key { color: #555; border: none; vertical-align: top } figure img { width: 100% }
td.signature { padding-top: 2.5em; color: #555; border-color: #777 }
figure { break-inside: avoid } h2, h3 { break-after: avoid } h2.page { break-before: page }
"""


class FormalReport(Report):
    """Its figures are fine enough to print."""

    _style, _dpi = Report._style + _STYLE, 170

    def byline(self, text: str) -> None:
        """Add a line under the title."""
        self._parts.append(f'<p class="byline">{escape(text)}</p>')

    def new_page(self, heading: str) -> None:
        """Start a section that begins a page in print."""
        self._parts.append(f'<h2 class="page">{escape(heading)}</h2>')

    def key_figures(self, figures: Sequence[tuple[str, str]]) -> None:
        """Add figures in large type, side by side, each over its explanation."""
        cells = [f'<b class="key">{escape(one)}</b><br>{escape(words)}' for one, words in figures]
        self._across("key", cells)

    def signature(self, labels: Sequence[str]) -> None:
        """Add a line to write on, after each label."""
        self._across("signature", list(map(escape, labels)))

    def _across(self, kind: str, cells: Sequence[str]) -> None:
        row = "".join(
            f'<td class="{kind}" width="{100 // len(cells)}%">{one}</td>' for one in cells
        )
        self._parts.append(f"<table><tr>{row}</tr></table>")
