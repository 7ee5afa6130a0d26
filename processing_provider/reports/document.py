"""A self-contained HTML page. All text that goes in stays text."""

from __future__ import annotations

import base64
import contextlib
import gc
import io
import math
import numbers
import re
import sys
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import Any, Callable

from ..framework import Job, tr
from ..gis.compatibility import how_to_install, is_installed

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 960px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.7em } h2 { font-size: 1.25em; margin-top: 1.8em; border-bottom: 1px solid #ddd }
h3 { font-size: 1.05em } summary { cursor: pointer; color: #2b5c9a }
.conclusion, .warning { padding: .7em 1em; border-left: 4px solid #4575b4; background: #eef4fa }
.warning { border-color: #e08214; background: #fdf3e4 }
.table { overflow-x: auto; margin: 1em 0 } table { border-collapse: collapse }
th, td { padding: .25em .7em; text-align: left; border-bottom: 1px solid #e4e4e4 }
th { border-bottom: 2px solid #bbb } .number { text-align: right; white-space: nowrap }
figure { margin: 1.2em 0 } img { max-width: 100% } figcaption { color: #555; font-size: .92em }
"""
# Matplotlib's font cache is shared, and two algorithms may run at once.
_DRAWING = threading.Lock()


class Report:
    """Parts are added in reading order."""

    _style, _dpi = _STYLE, 110

    def __init__(self, title: str) -> None:
        self.title = title
        self._parts = [f"<h1>{escape(title)}</h1>"]

    def heading(self, text: str, level: int = 2) -> None:
        """Start a section, or at level 3 a subsection."""
        self._parts.append(f"<h{level}>{escape(text)}</h{level}>")

    def paragraph(self, text: str) -> None:
        """Add plain text."""
        self._parts.append(f"<p>{escape(text)}</p>")

    def conclusion(self, text: str, warning: bool = False) -> None:
        """Add text that stands out."""
        self._parts.append(
            f'<p class="{"warning" if warning else "conclusion"}">{escape(text)}</p>'
        )

    def bullets(self, lines: Iterable[str], kind: str = "") -> None:
        """Add a list, perhaps of a `kind` that the style knows."""
        start = f'<ul class="{kind}">' if kind else "<ul>"
        self._parts.append(start + "".join(f"<li>{escape(line)}</li>" for line in lines) + "</ul>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        """Add a table. Numbers get four digits, and None and NaN a dash."""
        cells = [[cell_text(entry) for entry in row] for row in rows]
        columns = list(zip(*cells))
        numeric = [all(map(_looks_numeric, column)) for column in columns] or [False] * len(header)

        def line(tag: str, texts: Sequence[str]) -> str:
            kinds = (' class="number"' if right else "" for right in numeric)
            joined = "".join(
                f"<{tag}{kind}>{escape(text)}</{tag}>" for kind, text in zip(kinds, texts)
            )
            return f"<tr>{joined}</tr>" if texts else ""

        body = "\n".join([line("th", header), *(line("td", row) for row in cells)])
        self._parts.append(f'<div class="table"><table>\n{body}\n</table></div>')

    @contextlib.contextmanager
    def folded(self, summary: str) -> Iterator[None]:
        """What is added in this block is hidden until the reader clicks the summary."""
        self._parts.append(f"<details><summary>{escape(summary)}</summary>")
        yield
        self._parts.append("</details>")

    def figure(
        self,
        draw: Callable[[Any], None],
        caption: str,
        size: tuple[float, float] = (9, 4),
        arranged: bool = True,
    ) -> None:
        """Add what `draw` puts on a matplotlib Figure of a size in inches. See `plots.plain`.

        Unless matplotlib has `arranged` the axes, they stay where they are put.
        """
        if not is_installed("matplotlib"):
            self.paragraph(
                tr("No plot here: {}").format(f"{caption} {how_to_install('matplotlib')}")
            )
            return
        image = base64.b64encode(png(draw, size, self._dpi, arranged)).decode("ascii")
        self._parts.append(
            f'<figure><img src="data:image/png;base64,{image}" width="{round(100 * size[0])}"'
            f' alt="{escape(caption)}"><figcaption>{escape(caption)}</figcaption></figure>'
        )

    def save(self, job: Job) -> None:
        """End with the run's log, and write the page to REPORT."""
        self.heading(tr("Log"))
        self.bullets(
            tr("Warning: {}").format(note) if warning else note
            for note, warning in job.notes.items()
        )
        job.outputs.write_text("REPORT", self.page)

    @property
    def body(self) -> str:
        """The parts as HTML."""
        return "\n".join(self._parts)

    @property
    def page(self) -> str:
        """The whole file."""
        head = f'<meta charset="utf-8"><title>{escape(self.title)}</title>'
        head += f"<style>{self._style}</style>"
        return f"<!DOCTYPE html>\n<html><head>{head}</head>\n<body>\n{self.body}\n</body></html>\n"


def png(
    draw: Callable[[Any], None], size: tuple[float, float], dpi: float = 110, arranged: bool = True
) -> bytes:
    """A drawing as a PNG file. It needs no screen, and leaves pyplot's state alone."""
    importing = "matplotlib.figure" not in sys.modules
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    with _DRAWING, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size, dpi=dpi, constrained_layout=arranged)
        draw(figure)
        buffer = io.BytesIO()
        FigureCanvasAgg(figure).print_png(buffer)
    if importing:
        # The import leaves cycles that hold its callers' frames, and so the run's open files.
        gc.collect()
    return buffer.getvalue()


def cell_text(entry: Any) -> str:
    """An entry as a table shows it."""
    if isinstance(entry, numbers.Integral):
        return f"{int(entry):,}"
    if isinstance(entry, numbers.Real) and math.isfinite(entry):
        value = float(entry) + 0.0
        return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"
    return "-" if entry is None or isinstance(entry, numbers.Real) else str(entry)


def _looks_numeric(text: str) -> bool:
    """Such as "1.5", "<1%", "3 to 5" or "3 of 20"."""
    return not re.sub(" (to|of|\u00b1) ", " ", text).strip("0123456789.,%+-e<> ")
