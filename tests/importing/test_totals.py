"""A row that adds up other rows is never added to them."""

import pytest

import emca
from emca.formats.resources import ROOT
from emca.importing.totals import WORDS
from support.site_lists import SITES, importer


@pytest.fixture
def load(tmp_path, caplog):
    return importer(tmp_path, caplog)


PLACED = "id,lat,lon,traffic\na,47.311,8.122,3\n{}b,47.312,8.123,4\n"
TABLES = {
    **{
        word: ("site,sector,traffic\nK1,1,3\nK1,2,4\n{}K2,1,5\n", f"K1,{word},7\n")
        for word in ("Total", "SUM", "all", "All sectors", "AllCells", "Gesamt", "Итого")
    },
    "last": ("site,sector,traffic\nK2,1,5\nK1,1,3\nK1,2,4\n{}", "K1,Total,7\n"),
    "cell": ("cell,traffic\n{}K1_1,3\nK1_2,4\nK2_1,5\n", "K1_Total,7\n"),
    "hours": ("site,band,h0,h12\nK1,800,1,2\n{}K1,1800,3,4\n", "K1,All,4,6\n"),
    "days": ("site,day,traffic\nK1,Mon,3\n{}K1,Tue,4\n", "K1,Total,7\n"),
    "cells with the word": (
        "site,cell,traffic\nK1,All Saints 1,3\n{}K1,All Saints 2,4\n",
        "K1,All Saints total,7\n",
    ),
    "sectors apart": (
        "id,sector,lat,lon,traffic\na,1,47.311,8.122,3\n{}a,2,47.3111,8.122,4\n",
        "a,Sum,47.31105,8.122,7\n",
    ),
    "subtotal": (PLACED, "a Total,47.311,8.122,3\n"),
    "sites": (PLACED, "All sites,47.3115,8.1225,7\n"),
}


@pytest.mark.parametrize(("table", "total"), TABLES.values(), ids=TABLES)
def test_a_total_stops_the_import_or_is_left_out(load, table, total):
    with pytest.raises(emca.InputError, match="line .* would count twice.*--drop-unusable"):
        load(SITES, table.format(total))
    kept = load(SITES, table.format(total), drop_unusable=True)
    assert kept.fingerprint == load(SITES, table.format("")).fingerprint


def test_a_total_is_not_among_the_rows_that_the_user_adds_up(load):
    table = "site,layer,traffic\nK1,low,3\nK1,Total,7\nK1,high,4\n"
    with pytest.raises(emca.InputError, match="'Total' under 'layer'"):
        load(SITES, table, traffic_columns={"part": ""})


@pytest.mark.parametrize(
    ("table", "traffic"),
    [
        ("site,sector,band,traffic\nK1,1,All,3\nK1,2,All,4\n", 7),
        ("site,sector,traffic\nK1,All,7\nK2,1,1\nK2,2,1\n", 9),
        ("site,cell,traffic\nK1,Summit,3\nK1,Mall,4\nK1,3,1\n", 8),
        (PLACED.format("Total,47.3115,8.1225,2\n"), 9),
    ],
)
def test_such_a_word_alone_makes_no_total(load, table, traffic):
    assert load(SITES, table).traffic.sum(axis=0).max() == pytest.approx(traffic)


def test_the_manual_lists_the_words():
    assert WORDS in " ".join((ROOT / "docs" / "import-files.md").read_text("utf-8").split())
