"""The kinds of file that emca writes, told by their content, since a name proves nothing."""

import os
import re
from enum import Enum

# A page names its map after the whole of plotly.js, and an instance may list 100,000 sites first.
_HEAD_BYTES = 8_000_000
_MARKS = b"\0\xef\xbb\xbf\xfe\xff"  # of Unicode, which an editor may have added


class FileKind(Enum):
    INSTANCE = "an instance"
    SOLUTION = "a solution file"
    MODEL = "a model that emca exported"
    PLAN_TABLE = "a plan that emca exported as CSV"
    PLAN_LAYER = "a plan that emca exported as GeoJSON"
    PICTURE = "a picture that emca drew"
    MAP_PAGE = "a map that emca drew"
    REPORT = "the report of a study"
    FINDINGS = "the findings of a reproduction"
    TRADEOFF = "the table of a trade-off"
    OPTIMA = "the optima of a suite"
    COLUMN_KEY = "the key to a model's columns"
    MARKS = "a table of marks"


# The first form of a solution file is known even if it was cut off.
_BEGINNINGS = {
    FileKind.SOLUTION: rb'\{\s*"format": \d+,\s*"status": "(optimal|feasible)"'
    rb'|\{(?=\s*"(format|status|cost|stations|assignment)")'
    rb'(?=.*"format"\s*:)(?=.*"stations"\s*:)(?=.*"assignment"\s*:)',
    FileKind.MODEL: rb"[*\\] Columns: z\[site,device\]",
    FileKind.PLAN_TABLE: rb"kind,id,[^\n]*,(level|server)_",
    FileKind.PLAN_LAYER: rb'\{"type": "FeatureCollection".{0,9000}'
    rb'"kind": "(station|traffic point)", "id"',
    FileKind.PICTURE: rb"\x89PNG.{0,100}Matplotlib|%PDF-1\.\d\n%\xac\xdc \xab\xba"
    rb"|<\?xml[^>]*>\s*<!DOCTYPE svg.{0,1000}Matplotlib",
    FileKind.MAP_PAGE: rb'<!DOCTYPE html>.*<div id="map" class="plotly-graph-div"',
    FileKind.REPORT: rb"<!doctype html>.*<details><summary>Contents</summary><nav><ul>",
    FileKind.FINDINGS: rb"number,claim,section,instances,",
    FileKind.TRADEOFF: rb"point,role,capex,energy_kwh_per_day,",
    FileKind.OPTIMA: rb"problem,kind,rows,columns,nonzeros,",
    FileKind.COLUMN_KEY: rb"column,variable,point,site,device,level,slot",
    FileKind.MARKS: rb"file,status,cost,gap,fault\r?\n",
}
_NO_DATA = rb"\n[ \t]*+(var|minimize|maximize|subject to|s\.t\.|solve|model)\b"


def head_of(path: str | os.PathLike[str]) -> bytes:
    """Return as much of a file as tells its kind; nothing if there is no such file."""
    if not os.path.isfile(path):
        return b""
    with open(path, "rb") as file:
        return file.read(_HEAD_BYTES)


def is_blank(content: bytes) -> bool:
    return _plain(content) in (b"", b"{}")


def kind_of(content: bytes) -> FileKind | None:
    """Return None for all that emca does not write, and for a study's tables."""
    text = _plain(content)
    for kind, beginning in _BEGINNINGS.items():
        if re.match(beginning, text, re.DOTALL):
            return kind
    if not re.match(rb"(#.*+\s*+)*+(data|set|param)\b", text):
        return None
    text = re.sub(rb"#.*", b"", text)
    has_our_sets = all(re.search(rb"\bset\s+%s\s*:=" % name, text) for name in (b"J", b"I[ct]"))
    return FileKind.INSTANCE if has_our_sets and not re.search(_NO_DATA, text) else None


def _plain(content: bytes) -> bytes:
    return content[:_HEAD_BYTES].lstrip(_MARKS).replace(b"\0", b"").strip()
