"""A report on A4 pages. Qt sets the text and writes the file."""

from __future__ import annotations

import base64
import re
import struct
from pathlib import Path
from typing import Any, NamedTuple

from qgis.PyQt.QtCore import QBuffer, QIODevice, QMarginsF, QRectF, QSizeF, Qt
from qgis.PyQt.QtGui import (
    QColor,
    QFont,
    QImage,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
    QTextCursor,
    QTextDocument,
    QTextFormat,
    QTextOption,
)

from ..framework import tr
from .formal import FormalReport

_DOTS = 600  # in an inch
_MARGINS = QMarginsF(18, 15, 18, 10)  # in millimeters
_FOOTER = 0.35 * _DOTS
_UNBROKEN = 0.4  # a table or a paragraph up to this share of a page stays on one
_STYLE = """
body { font-size: 9.5pt; color: #222 }
h1, h2, h3 { color: #1d3557; font-weight: bold } h1 { margin-top: 0; margin-bottom: 2px }
h2 { margin-top: 16px; margin-bottom: 6px } h3 { margin-top: 10px; margin-bottom: 4px }
p { margin-top: 5px; margin-bottom: 5px } li { margin-bottom: 3px }
table { margin-top: 5px; margin-bottom: 5px; border-collapse: collapse }
th, td { padding: 2px 6px; font-size: 8.5pt; border-bottom: 1px solid #dddddd }
th { border-bottom: 1px solid #777777; vertical-align: bottom }
td.conclusion, td.warning { padding: 7px 10px; font-size: 10pt; border-bottom: none }
td.conclusion { border-left: 3px solid #4575b4; background-color: #eef4fa }
td.warning { border-left: 3px solid #e08214; background-color: #fdf3e4 }
td.key { padding: 6px 10px; color: #555; border-bottom: none }
td.signature { padding-top: 26px; color: #555; border-bottom: 1px solid #777777 }
b.key { font-size: 15pt; color: #1d3557 }
p.caption, p.byline { font-size: 8.5pt; color: #555; margin-top: 2px }
ul.log { font-size: 7.5pt } ul.log li { margin-bottom: 0 }
"""
_IMAGE = r'(<img src="data:image/png;base64,([^"]+))" width="(\d+)"'
# Qt knows a part of HTML. All text in a report is escaped, so these match only its own tags.
_RESPELLED = (
    (
        r'<p class="(conclusion|warning)">(.*?)</p>',
        r'<table><tr><td class="\1">\2</td></tr></table>',
    ),
    (r"</?(details|figure)>|<summary>.*?</summary>|</?div[^>]*>", ""),
    (r"(<img [^>]*>)<figcaption>(.*?)</figcaption>", r'<p>\1</p><p class="caption">\2</p>'),
    (r"(<tr><th.*?</tr>)", r"<thead>\1</thead>"),
    (r"<table[^>]*>", '<table width="100%" cellspacing="0">'),
    (r' class="number"', ' align="right"'),
    (r"<th>", '<th align="left">'),
    (r'<h2 class="page">', '<h2 style="page-break-before: always; margin-top: 0">'),
)


def write_pdf(report: FormalReport, path: Path, footer: str) -> None:
    """Write the report, with the `footer` and a page number at the foot of each page."""
    # Qt would say nothing of a full disk.
    buffer = QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setTitle(report.title)
    writer.setCreator(tr("Indicator Kriging"))
    writer.setResolution(_DOTS)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(_MARGINS, QPageLayout.Unit.Millimeter)
    width, height = writer.width(), writer.height() - _FOOTER
    document = _document(report, writer, QSizeF(width, height))
    _keep_together(document)
    painter, pages = QPainter(writer), _filled_pages(document)
    painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
    for done, page in enumerate(pages):
        if done:
            writer.newPage()
        painter.save()
        painter.translate(0, -page * height)
        document.drawContents(painter, QRectF(0, page * height, width, height))
        painter.restore()
        number = tr("Page {} of {}").format(done + 1, len(pages))
        _draw_footer(painter, QRectF(0, height, width, _FOOTER), footer, number)
    painter.end()
    path.write_bytes(bytes(buffer.data()))


def _font(points: float) -> QFont:
    font = QFont("Arial")
    font.setFamilies(["Arial", "Helvetica", "Liberation Sans", "DejaVu Sans"])
    font.setStyleHint(QFont.StyleHint.SansSerif)
    font.setPointSizeF(points)
    return font


def _document(report: FormalReport, writer: QPdfWriter, page: QSizeF) -> QTextDocument:
    text = report.body
    for pattern, replacement in _RESPELLED:
        text = re.sub(pattern, replacement, text, flags=re.DOTALL)
    # Qt's pixels are those of the screen. A figure has 100 to an inch.
    screen = QImage(1, 1, QImage.Format.Format_RGB32).logicalDpiX()

    def sized(found: re.Match[str]) -> str:
        # Off the main thread, Qt stretches an image that is given no height.
        across, down = struct.unpack(">16xII", base64.b64decode(found[2][:32]))
        inches = min(int(found[3]) / 100, 0.995 * page.width() / _DOTS)
        width = int(min(inches, 0.88 * page.height() / _DOTS * across / down) * screen)
        return f'{found[1]}" width="{width}" height="{round(width * down / across)}"'

    document = QTextDocument()
    document.documentLayout().setPaintDevice(writer)
    document.setDocumentMargin(0)
    document.setDefaultFont(_font(9.5))
    option = document.defaultTextOption()
    option.setWrapMode(QTextOption.WrapMode.WrapAtWordBoundaryOrAnywhere)
    document.setDefaultTextOption(option)
    document.setDefaultStyleSheet(_STYLE)
    document.setHtml("<body>" + re.sub(_IMAGE, sized, text) + "</body>")
    document.setPageSize(page)
    return document


class _Element(NamedTuple):
    """A paragraph, or the `table` that begins with it. One that `leads` stays with the next."""

    block: Any
    table: Any
    leads: bool


def _elements(document: QTextDocument) -> list[_Element]:
    found, block = [], document.begin()
    while block.isValid():
        table = QTextCursor(block).currentTable()
        leads = block.blockFormat().headingLevel() > 0 or block.text() == "\ufffc"
        if table is not None or block.text():
            found.append(_Element(block, table, leads))
        block = (table.lastCursorPosition().block() if table else block).next()
    return found


def _keep_together(document: QTextDocument) -> None:
    """Start a page where a heading, a caption or a short table would be cut off."""
    layout, height = document.documentLayout(), document.pageSize().height()

    def span(element: _Element) -> tuple[float, float]:
        last = element.table.lastCursorPosition().block() if element.table else element.block
        top, bottom = layout.blockBoundingRect(element.block).top(), layout.blockBoundingRect(last)
        short = element.leads or bottom.bottom() - top < _UNBROKEN * height
        return top, bottom.bottom() if short else top + 0.08 * height

    elements, before = _elements(document), QTextFormat.PageBreakFlag.PageBreak_AlwaysBefore
    for number, element in enumerate(elements):
        last = next((one for one in elements[number:] if not one.leads), element)
        top, bottom = span(element)[0], span(last)[1]
        if top // height == (bottom - 1) // height or top % height < 0.1 * height:
            continue
        look = element.table.format() if element.table else element.block.blockFormat()
        look.setPageBreakPolicy(before)
        if element.table:
            element.table.setFormat(look)
        else:
            QTextCursor(element.block).setBlockFormat(look)
        # Qt would leave some of what follows where it was, and so off its page.
        document.markContentsDirty(0, document.characterCount())


def _filled_pages(document: QTextDocument) -> list[int]:
    """Where a table's margin spills over a page, Qt follows it with a blank one."""
    layout, height = document.documentLayout(), document.pageSize().height()
    pages, block = set(), document.begin()
    while block.isValid():
        top, text = layout.blockBoundingRect(block).top(), block.layout()
        for line in map(text.lineAt, range(text.lineCount() * bool(block.text()))):
            pages.add(int((top + line.rect().center().y()) // height))
        block = block.next()
    return sorted(pages)


def _draw_footer(painter: QPainter, box: QRectF, text: str, number: str) -> None:
    painter.setFont(_font(7.5))
    painter.setPen(QColor("#666666"))
    sides = Qt.AlignmentFlag
    fitted = painter.fontMetrics().elidedText(
        text, Qt.TextElideMode.ElideMiddle, int(0.8 * box.width())
    )
    for words, side in ((fitted, sides.AlignLeft), (number, sides.AlignRight)):
        painter.drawText(box, words, QTextOption(side | sides.AlignBottom))
