"""Input that is large or deep is read, or refused with its limit."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import emca
from emca.importing import sheet
from support.site_lists import SITES, importer


@pytest.fixture
def load(tmp_path, caplog):
    return importer(tmp_path, caplog)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("[" * 200_000 + "]" * 200_000, "limit of 32 levels of nesting"),
        ("<kml>" + "<Folder>" * 200_000, "levels of nesting: the limit is 100"),
        ("a," * 20_001, "columns: the limit is 20,000"),
    ],
    ids=range(3),
)
def test_past_a_limit(load, content, cause):
    with pytest.raises(emca.InputError, match=f"sites.csv: .*{cause}"):
        load(content)


@pytest.mark.parametrize(("what", "limit"), [("rows", 2), ("cells", 8)])
def test_the_limits_on_rows_and_cells(load, monkeypatch, what, limit):
    monkeypatch.setitem(sheet.LIMITS, what, limit)
    with pytest.raises(emca.InputError, match=f"too many {what}"):
        load(SITES)


def test_a_table_as_wide_as_a_spreadsheet_is_read(load):
    header, *rows = SITES.splitlines()
    header += "".join(f",counter {n:05}" for n in range(16_000))
    assert (
        load("\n".join([header, *(row + ",1" * 16_000 for row in rows)])).sites == load(SITES).sites
    )


def test_styled_empty_rows_are_not_parsed(load):
    pd.read_csv(io.StringIO(SITES)).to_excel(plain := io.BytesIO(), index=False)
    # The unclosed tag would stop any parser that came this far.
    empty = b'<row r="1048576" s="1"><c r="A1048576"/></row><row></sheetData>'
    with zipfile.ZipFile(plain) as book, zipfile.ZipFile(styled := io.BytesIO(), "w") as copy:
        for name in book.namelist():
            copy.writestr(name, book.read(name).replace(b"</sheetData>", empty))
    assert load(styled.getvalue()).fingerprint == load(SITES).fingerprint


def test_the_finest_grid(load):
    with pytest.raises(emca.InputError, match="grid must be a number from 0.001"):
        load(SITES, grid=1e-320)


def test_the_most_slots_in_a_picture(load):
    instance = load(SITES)
    quarters = instance.replace(delta=[0.25] * 96, traffic=np.ones((len(instance.traffic), 96)))
    with pytest.raises(emca.InputError, match="96, and the limit is 48"):
        emca.plot(quarters, slot="all")


def test_one_row_too_many_is_refused_before_the_rows_are_parsed(load, monkeypatch):
    frame = pd.read_csv(io.StringIO(SITES))
    frame.to_excel(book := io.BytesIO(), index=False, startrow=2)
    records = frame.to_json(orient="records")
    features = json.dumps({"features": [{"type": "Feature"}] * len(frame)})
    monkeypatch.setitem(sheet.LIMITS, "rows", len(frame))
    assert len(load(book.getvalue()).sites) == len(load(records).sites) == len(frame)
    monkeypatch.setitem(sheet.LIMITS, "rows", len(frame) - 1)
    for reader in ("workbook", "delimited", "features"):
        monkeypatch.delattr(f"emca.importing.{reader}.body")
    for content in (book.getvalue(), SITES, SITES.replace("\n", "\r"), records, features):
        with pytest.raises(emca.InputError, match="too many rows"):
            load(content)
