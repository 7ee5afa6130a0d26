"""A sheet's rows are judged as a text file's are."""

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import QgsProcessingException

from support.tables import coded, csv_text, expected, saved_text

ROWS = [f"S{row},{line}\n" for row, line in enumerate(csv_text().splitlines()[1:])]
HEADER = "id,x,y,v\n"


def workbook(folder, *sheets):
    path = folder / "samples.xlsx"
    book = gdal.GetDriverByName("XLSX").Create(str(path), 0, 0, 0, gdal.GDT_Unknown)
    for number, lines in enumerate(sheets):
        text = saved_text(folder, "".join(lines))
        source = gdal.OpenEx(str(text), open_options=["AUTODETECT_TYPE=YES"])
        book.CopyLayer(source.GetLayer(), f"Sheet{number}")
    del book
    return path


def test_statistics_above_a_footnote_are_no_samples(tmp_path):
    foot = ["Mean,500500,5200500,12\n", "SD,280,290,9\n", "Printed in May,,,\n"]
    found, log = coded(workbook(tmp_path, [HEADER, *ROWS, *foot]))
    np.testing.assert_array_equal(found, expected())
    assert "Skipped 2 rows of totals" in log.warnings[0]


def test_a_second_table_in_a_sheet_is_refused(tmp_path):
    with pytest.raises(QgsProcessingException, match="second header"):
        coded(workbook(tmp_path, [HEADER, *ROWS, "id,x,y,lead\n", *ROWS]))


def test_a_sheet_with_only_a_header_is_passed_over(tmp_path):
    found, _ = coded(workbook(tmp_path, [HEADER], [HEADER, *ROWS]))
    np.testing.assert_array_equal(found, expected())
