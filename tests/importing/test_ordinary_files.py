"""Files that people really have, each with its right reading."""

import pytest

import emca
from emca.importing.times import moment
from support.instances import FOLDER
from support.site_lists import SITES, importer

NETWORKS = FOLDER / "networks"
HOURLY = [3, 8, 10, 13, 20, 24]


@pytest.fixture
def load(tmp_path, caplog):
    return importer(tmp_path, caplog)


@pytest.mark.parametrize(
    ("name", "options", "ids"),
    [
        ("box_far_from_middle.csv", {"box": (-157.865, 21.29, -157.84, 21.315)}, "H1 H2 H3 H4"),
        ("box_edge.csv", {"box": (11.8, 33.4, 11.85, 33.44)}, "A B EDGE"),
        ("no_header_id_1.csv", {"sites_columns": {"id": "1", "lon": "2", "lat": "3"}}, "1 2 3"),
        (
            "headers_chinese_gbk.csv",
            {"encoding": "gbk", "sites_columns": {"id": "基站名称"}},
            "A B C",
        ),
        ("headers_korean.csv", {"sites_columns": {"id": "설치장소명"}}, "A B C"),
        ("headers_russian_semicolon.csv", {}, "A B C"),
        ("wkt_geom.csv", {}, "A B C"),
        ("records.json", {}, "A B C"),
        ("overpass.json", {}, "1 2 3"),
        ("point_as_python_dict.csv", {}, "P1 P2 P3"),
    ],
)
def test_the_sites(name, options, ids):
    assert emca.import_network(NETWORKS / name, **options).sites == tuple(ids.split())


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (
            '{"id": "K1", "at": {"lat": 47.3105, "lng": 8.121}}\n{"id": "K2", "at": {"lat": 47.316, "lng": 8.1305}}',
            {"lat": "at.lat", "lon": "at.lng"},
        ),
        (
            'id,location\nK1,"{""lat"": 47.3105, ""lon"": 8.121}"\nK2,"{""lon"": 8.1305, ""lat"": 47.316}"',
            {},
        ),
        ("id;anything\nK1;POINT(8.121 47.3105)\nK2;POINT(8.1305 47.316)", {"position": "anything"}),
        ('id,纬度,经度,note\nK1,47.3105,8.121,"two\nlines, and a comma"\nK2,47.316,8.1305,', {}),
        ("Site list of 2024, part 1\nid lat lon\nK1  47,3105  8,121\nK2  47,316  8,1305", {}),
    ],
)
def test_other_spellings_give_the_same_places(load, text, columns):
    assert (
        load(text, sites_columns=columns).site_xy == load(SITES.rpartition("K3")[0]).site_xy
    ).all()


def test_a_box_may_begin_with_a_minus(cli):
    words = "--sites", NETWORKS / "box_west.csv", "--box", "-3.72,40.40,-3.69,40.43", "-o", "a.dat"
    assert " 3 sites" in cli("import", *words)[1]


@pytest.mark.parametrize(
    ("sites", "traffic", "busiest"),
    [
        ("milan_sites.csv", "unit_column.csv", [0.5, 6, 20]),
        ("milan_sites.csv", "demand_per_user.csv", [20, 40, 10]),
        ("milan_sites.csv", "merged_cells.xlsx", [33, 11]),
    ],
)
def test_the_traffic(sites, traffic, busiest):
    assert (
        emca.import_network(NETWORKS / sites, NETWORKS / traffic).traffic[:, -1].tolist() == busiest
    )


@pytest.mark.parametrize("name", ["nnbsp_ampm", "postgres", "yyyymmddhh"])
def test_timestamps(name):
    instance = emca.import_network(NETWORKS / "milan_sites.csv", NETWORKS / f"time_{name}.csv")
    assert instance.traffic.tolist() == [HOURLY] * 2


@pytest.mark.parametrize(
    "text",
    [
        *(
            "2024-03-04T13:30:00.000+05:30",
            "04.03.2024 13.30 Uhr",
            "3/4/24 1:30 PM",
            "202403041330",
        ),
        *("Mon, 04 Mar 2024 13:30:00 CET", "Mon Mar  4 13:30:00 2024", "4 mars 2024 13h30"),
        *("2024/03/04 13:30-13:45", "20240304T133000Z", "04-Mar-2024 01:30:00 pm"),
        *("13 May 2024 13:30:00", "May 13, 2024 1:30 PM", "45425.5625", "1715607000"),
    ],
)
def test_a_timestamp(text):
    assert moment(text).number == 13.5


def test_traffic_with_no_header():
    columns = {"id": "1", "time": "2", "part": "3", "demand": "4"}
    files = NETWORKS / "no_header_traffic_sites.csv", NETWORKS / "no_header_traffic.txt"
    instance = emca.import_network(*files, traffic_columns=columns, timezone="Europe/Rome")
    assert instance.traffic.tolist() == [[12] * 6]


@pytest.mark.parametrize(
    ("sites", "traffic", "words"),
    [
        (NETWORKS / "unclosed_quote.csv", None, ":2: not valid CSV"),
        (
            'id,lat,lon,note\nA,45.4642,9.1916,"tall\nB,45.4720,9.1878,6"\n',
            None,
            ":2: not valid CSV",
        ),
    ],
)
def test_a_refusal(load, sites, traffic, words):
    with pytest.raises(emca.InputError, match=words):
        load(sites, traffic)
