"""One sheet of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from itertools import islice
from typing import Any

from emca.errors import InputError
from emca.importing import sheet
from emca.importing.archives import Zip
from emca.importing.headers import find_header
from emca.importing.sheet import Choose, Row, Sheet, body, require_few, text_of

_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_XML_GROWTH = 5  # a workbook's XML is that much longer than the same cells in CSV


def read_workbook(
    archive: Zip, source: str, named: list[str], layer: str | None, choose: Choose
) -> Sheet:
    """Return the sheet that `layer` names, or else the only one with a header that names roles."""
    archive.limit *= _XML_GROWTH
    try:
        pages = _pages(archive, source)
        headers = {}
        for title, page in pages.items():
            page.reset_dimensions()
            top = enumerate(islice(page.values, sheet.TITLE_ROWS), 1)
            headers[title] = find_header(top, named, source)
        filled = [title for title in pages if headers[title].texts]
        if not filled:
            raise InputError("the file is empty", source)
        fitting = [title for title in filled if headers[title].known > 1 and layer is None]
        title = choose(fitting or filled, source)
        number, header, _ = headers[title]
        ranges = _surveyed(pages[title], number, source)
        rows = body(islice(enumerate(pages[title].values, 1), number, None), len(header), source)
        merged = _merged_cells(rows, ranges)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a damaged file
        raise InputError(f"not a readable .xlsx workbook: {error}", source) from None
    source = f"{source}/{title}" if len(filled) > 1 else source
    return Sheet(source, header, rows, "row", header_number=number, merged=merged)


def _pages(archive: Zip, source: str) -> dict[str, Any]:
    import openpyxl  # slow to import

    with zipfile.ZipFile(copy := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as lean:
        for name in archive.members:
            xml = _without_empty_end(archive.read(name), source)
            # openpyxl parses a whole sheet in search of its size, if that is not stated.
            lean.writestr(name, xml.replace(b"<sheetData>", b'<dimension ref="A1"/><sheetData>', 1))
    with warnings.catch_warnings(action="ignore"):  # of styles and extensions
        book = openpyxl.load_workbook(copy, read_only=True, data_only=True, keep_links=False)
    return {page.title: page for page in book.worksheets if page.sheet_state == "visible"}


def _without_empty_end(xml: bytes, source: str) -> bytes:
    """Return a sheet's XML without the empty rows at its end.

    Styling whole columns can leave a million empty rows, over which openpyxl takes minutes.
    """
    end = xml.rfind(b"</", 0, max(0, xml.rfind(b"sheetData>")))
    cut = xml.find(b"row>", max(0, xml.rfind(b"v>", 0, end), xml.rfind(b"is>", 0, end)), end)
    if end < 0 or cut < 0:
        return xml
    require_few("rows", xml.count(b"row>", 0, cut) - sheet.TITLE_ROWS, source)
    return xml[: cut + len(b"row>")] + xml[end:]


def _surveyed(page: Any, header_number: int, source: str) -> list[bytes]:
    """Return the ranges of merged cells, which a sheet that is read row by row does not tell.

    The rows are counted on the way, since openpyxl takes many seconds to reach the limit.
    """
    with page._get_source() as file:
        xml = file.read()
    top = sum(any(map(text_of, cells)) for cells in islice(page.values, header_number))
    require_few("rows", xml.count(b"c></row>") - top, source)  # those that end in a filled cell
    return _MERGED.findall(xml)


def _merged_cells(rows: list[Row], ranges: list[bytes]) -> set[tuple[int, int]]:
    """Repeat each merged cell in the rows that it spans, and return the places of those copies."""
    from openpyxl.utils import range_boundaries

    row_of = {number: row for row, (number, _) in enumerate(rows)}
    copies = set()
    for column, top, _, bottom in (range_boundaries(text.decode()) for text in ranges):
        if top in row_of and column <= len(first := rows[row_of[top]][1]):
            for number in row_of.keys() & range(top + 1, min(bottom, rows[-1][0]) + 1):
                cells = [*rows[row_of[number]][1], *[None] * column]
                cells[column - 1] = first[column - 1]
                rows[row_of[number]] = number, cells
                copies.add((number, column - 1))
    return copies
