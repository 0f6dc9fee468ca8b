"""CSV, xlsx, GeoJSON and DataFrames as rows of cells, each with its place in the file."""

import csv
import io
import logging
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from emca.errors import InputError
from emca.formats.files import PathLike, marked_encoding, read_bytes
from emca.importing import geojson

FILE_BYTES = 100_000_000
ROWS = 1_000_000
_TITLE_ROWS = 50
_SEPARATORS = ",;\t| "
_END = "\uffff"

Row = tuple[int, Sequence[Any]]
IsHeader = Callable[[list[str]], bool]
log = logging.getLogger("emca")


@dataclass(frozen=True)
class Sheet:
    source: str
    header: list[str]
    rows: list[Row]
    unit: str = "line"  # what the rows' numbers count
    separator: str | None = None
    crs: str | None = None

    def error(self, cause: str, number: int) -> InputError:
        if self.unit == "line":
            return InputError(cause, self.source, number)
        return InputError(f"{self.unit} {number}: {cause}", self.source)

    def naming(self, numbers: Iterable[int]) -> str:
        """As in "lines 4, 7 to 9"."""
        runs: list[list[int]] = []
        for number in numbers:
            if runs and number == runs[-1][-1] + 1:
                runs[-1][1:] = [number]
            else:
                runs.append([number])
        text = ", ".join(" to ".join(map(str, run)) for run in runs[:40]) + ", ..." * (
            len(runs) > 40
        )
        return f"{self.unit}{'s' * (sum(map(len, runs)) > 1)} {text}"


def text_of(cell: Any) -> str:
    if cell is None or (isinstance(cell, float) and cell != cell):
        return ""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return str(cell).replace("\r\n", "\n").replace("\r", "\n").strip()


def read_sheet(given: Any, label: str, is_header: IsHeader, encoding: str | None) -> Sheet:
    """The header is the first row that `is_header`; failing that, the first with several cells."""
    if hasattr(given, "itertuples"):
        frame = given.reset_index() if given.index.name and given.index.name not in given else given
        cells = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
        rows = _body(enumerate(cells, 1), label)
        return Sheet(label, list(map(text_of, frame.columns)), rows, "row")
    content = read_bytes(given, FILE_BYTES)
    if content.startswith(b"PK\x03\x04"):
        return _workbook(content, given, is_header)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            "this is an old .xls or a protected workbook; save it as .xlsx or CSV", given
        )
    text = _decoded(content, given, encoding)
    if text.lstrip().startswith("{"):
        header, features, crs = geojson.read_features(text, given)
        return Sheet(str(given), header, _body(features, given), "feature", crs=crs)
    return _delimited(text, given, is_header)


def _decoded(content: bytes, path: PathLike, encoding: str | None) -> str:
    chosen = marked_encoding(content) or encoding
    try:
        return content.decode(chosen or "utf-8").removesuffix("\x1a")
    except LookupError:
        raise InputError(f"there is no encoding {encoding!r}") from None
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        if chosen:
            raise InputError(
                f"this is not {chosen} text; name another with --encoding", path, line
            ) from None
    log.warning(f"{path}:{line}: not UTF-8, so read as Windows-1252; --encoding names another")
    return _decoded(content, path, "cp1252")


def _body(rows: Iterable[Row], source: PathLike) -> list[Row]:
    filled = (row for row in rows if any(map(text_of, row[1])))
    body = list(islice(filled, ROWS + 1))
    if len(body) > ROWS:
        raise InputError(f"too many rows: the limit is {ROWS:,}", source)
    return body


def _find_header(tops: list[list[Row]], is_header: IsHeader, source: PathLike) -> tuple[int, Row]:
    """Which of several readings has the header, and its row."""
    rows = [(n, row) for n, top in enumerate(tops) for row in top if any(map(text_of, row[1]))]
    if not rows:
        raise InputError("the file is empty", source)
    headers = [(n, row) for n, row in rows if is_header(list(map(text_of, row[1])))]
    return (headers or [item for item in rows if len(item[1][1]) > 1] or rows)[0]


def _delimited(text: str, path: PathLike, is_header: IsHeader) -> Sheet:
    if text.count("\n") > 2 * ROWS:
        raise InputError(f"too many rows: the limit is {ROWS:,}", path)

    def rows(separator: str, whole: bool) -> Iterator[Row]:
        # An open quote would swallow the rest of the file, and this mark with it.
        stream = io.StringIO(f"{text}\n{_END}" if whole else text[:100_000], newline="")
        reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
        first = 1
        try:
            for cells in reader:
                if cells == [_END]:
                    return
                if cells and cells[-1].endswith(_END):
                    raise csv.Error("a quote is never closed")
                yield first, cells
                first = reader.line_num + 1
        except csv.Error as error:
            if whole:
                raise InputError(f"not valid CSV: {error}", path, first) from None

    tops = [list(islice(rows(separator, False), _TITLE_ROWS)) for separator in _SEPARATORS]
    # Split at the wrong mark, a header is one long cell; so the widest reading goes first.
    order = sorted(range(4), key=lambda n: -_usual_width(tops[n])) + [4]
    choice, (line, cells) = _find_header([tops[n] for n in order], is_header, path)
    separator = _SEPARATORS[order[choice]]
    header = list(map(text_of, cells))
    body = _body((row for row in rows(separator, True) if row[0] > line), path)
    for number, cells in body:
        if any(map(text_of, cells[len(header) :])):
            cause = f"{len(cells)} cells under {len(header)} headers; is a quote missing?"
            raise InputError(cause, path, number)
    body = [row for row in body if list(map(text_of, row[1])) != header]  # files joined end to end
    return Sheet(str(path), header, body, separator=separator)


def _usual_width(top: list[Row]) -> int:
    """The width of the first row that has several cells."""
    return next((len(cells) for _, cells in top if len(cells) > 1), 1)


def _workbook(content: bytes, path: PathLike, is_header: IsHeader) -> Sheet:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(item.file_size for item in archive.infolist()) > 5 * FILE_BYTES:
                raise InputError(f"it unpacks to more than {5 * FILE_BYTES / 1e6:g} MB", path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and extensions, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            sheet.reset_dimensions()
        tops = [list(enumerate(islice(sheet.values, _TITLE_ROWS), 1)) for sheet in sheets]
        choice, (line, cells) = _find_header(tops, is_header, path)
        body = _body(islice(enumerate(sheets[choice].values, 1), line, None), path)
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds for a damaged file
        raise InputError(f"not a readable .xlsx workbook: {error}", path) from None
    if len(sheets) > 1:
        log.warning(f"{path}: of its {len(sheets)} sheets, only {sheets[choice].title!r} is read")
    return Sheet(str(path), list(map(text_of, cells)), body, "row")
