import csv
import json

import numpy as np
import pandas as pd
import pyproj
import pytest

import emca
from support.site_lists import LAT_LON, importer, lat_lon

ROWS = [
    ("Café", 45.4781, 9.2273, 6500.5),
    ("B 2", 45.4712, 9.2301, 12000),
    ("007", 45.4745, 9.2189, 9000),
]
CLEAN = "id,lat,lon,cost\n" + "".join(f"{i},{lat},{lon},{cost}\n" for i, lat, lon, cost in ROWS)
USERS = pd.DataFrame(
    {"lat": [45.476, 45.473, 45.4731], "lon": [9.225, 9.229, 9.2291], "demand": [20, 30, 5]}
)


@pytest.fixture
def load(tmp_path, caplog):
    run = importer(tmp_path, caplog)
    return lambda content, traffic=USERS, **options: run(content, traffic, **options)


def lines(header, template):
    return "\n".join([header, *(template.format(*row) for row in ROWS)])


def feature(name, geometry, cost):
    return {"type": "Feature", "geometry": geometry, "properties": {"id": name, "cost": cost}}


def square(x, y):
    return [
        [x + dx, y + dy]
        for dx, dy in np.array([(-1, -1), (1, -1), (1, 0), (1, 1), (-1, 1), (-1, -1)]) / 1000
    ]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.replace(",", " | ").encode("utf-8-sig"),
        "Sites of Milan, 2024\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
        lines("Costo (€);LONGITUDINE;Latitudine;Nome", "{3:,} €;{2}°E;{1}°N;{0}"),
        lines("Site ID,geo_point_2d,price", '{0},"{1}, {2}",{3}'),
        lines("name;WKT;cost", "{0};POINT ({2} {1});{3}"),
        lines("id,x,y,cost", "{0},{2},{1},{3}"),
        json.dumps(
            {
                "features": [
                    feature(i, {"type": "Point", "coordinates": [x, y]}, c) for i, y, x, c in ROWS
                ]
            }
        ),
        json.dumps(
            {
                "features": [
                    feature(i, {"type": "Polygon", "coordinates": [square(x, y)]}, c)
                    for i, y, x, c in ROWS
                ]
            }
        ),
    ],
    ids=range(10),
)
def test_files_as_people_save_them(load, content):
    assert load(content).fingerprint == load(CLEAN).fingerprint


def test_workbooks_and_dataframes(load, tmp_path):
    frame = pd.DataFrame(ROWS, columns=["ID", "Latitude", "Lng", "Cost"])
    frame.to_excel(tmp_path / "s.xlsx", index=False, startrow=2, startcol=1)
    for given in (tmp_path / "s.xlsx", frame, frame.set_index("ID")):
        assert emca.import_network(given, USERS).fingerprint == load(CLEAN).fingerprint


def test_distances_costs_and_columns(load, caplog):
    instance = load(CLEAN)
    metres = pyproj.Geod(ellps="WGS84").inv(ROWS[0][2], ROWS[0][1], ROWS[1][2], ROWS[1][1])[2]
    assert np.hypot(*(instance.site_xy[0] - instance.site_xy[1])) == pytest.approx(metres, abs=0.01)
    assert instance.gamma[0].tolist() == [36500.5, 16500.5, 7500.5]
    assert instance.traffic[0].tolist() == [16, 6, 10, 14, 16, 20]
    assert "lon from 'lon'; lat from 'lat'; cost from 'cost'; id from 'id'" in caplog.text


def test_no_site_is_dropped_in_silence(load, caplog):
    more = (
        "far,48.85,2.35,1\nnone,#N/A,,1\n007,45.475,9.22,4\nx,45.476,9.22,\nTotal,45.475,9.22,99\n"
    )
    assert load(CLEAN + more, drop_unusable=True).sites == ("Café", "B 2", "007", "007 (2)")
    for report in (
        "5: more than 20 km",
        "6: there is no position",
        "8: the cost is blank",
        "9: a row of totals",
    ):
        assert f"left out line {report}" in caplog.text


def test_what_is_one_site_and_what_is_not(load, caplog):
    sites = (
        "id,x,y,cost\nA,0,0,5\nA,10,5,7\nA,900,0,9\nB,500,500,1\nC,500,500,2\nD,0,900,3\nE,0,900,3"
    )
    instance = load(sites, None, units="metres")
    assert instance.sites == ("A", "A (2)", "B", "C", "D")
    assert (instance.gamma[:, 0] - 30000).tolist() == [7, 9, 1, 2, 3]
    assert "merged 7 rows into 5 sites" in caplog.text
    assert len(load(sites, None, units="metres", keep_colocated=True).sites) == 7


def test_opencellid_needs_no_header(load):
    row = "LTE,999,1,10,501,0,{1},{0},1000,5,1,1600000000,1600000000,0\n"
    instance = load("".join(row.format(*place) for place in LAT_LON), None)
    assert np.allclose(lat_lon(instance), LAT_LON, rtol=0, atol=1e-7)


def test_drawn_traffic_is_named_in_summaries_and_maps(cli, tmp_path):
    (tmp_path / "s.csv").write_text(CLEAN, encoding="utf-8")
    assert "drawn at random" in cli("import", "--sites", "s.csv", "-o", "a.dat")[1]
    assert "drawn at random" in cli("solve", "a.dat", "--method", "greedy3", "-o", "a.json")[1]
    assert "drawn at random" in cli("check", "a.dat", "a.json")[1]
    assert "random traffic" in emca.plot(emca.read("a.dat")).get_suptitle()
    assert "random traffic" in emca.explore(emca.read("a.dat")).layout.title.text
    assert not emca.import_network("s.csv", USERS).traffic_is_drawn


@pytest.mark.parametrize(
    ("content", "cause", "remedy"),
    [
        (
            lines("id,lon,lat", "{0},{1},{2}"),
            "no site reaches any.*--swap-axes sites",
            {"swap_axes": "sites"},
        ),
        (
            lines("lat,lon,Latitude", "{1},{2},0"),
            "(?s)could be the lat.*--sites-column lat=lat",
            {"sites_columns": {"lat": "lat"}},
        ),
        (
            "id;geo_point;cost\nA;45°28' 9°14';1.250\nB;45°29' 9°14';1.250",
            ":2: '1.250' could hold.*--decimal",
            {"decimal": ","},
        ),
        (
            "Est;Nord\n517700;5036000\n518000;5035300",
            "one file is in degrees.*--crs",
            {"crs": "EPSG:32632"},
        ),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(load, content, cause, remedy):
    with pytest.raises(emca.InputError, match=cause):
        load(content)
    assert len(load(content, **remedy).traffic_points) == 3


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "the file is empty"),
        ("lat,lon\n", "no rows under the header"),
        (CLEAN.replace("12000", "dear"), ":3: the cost must be a number"),
        (CLEAN.replace("B 2", '"B 2'), ":3: not valid CSV: a quote is never closed"),
        (CLEAN.replace("B 2", "B, 2"), ":3: 5 cells under 4 headers"),
        ("lat,lon\n144.96,-37.81\n144.97,-37.82", "lines 2, 3: .*look swapped"),
        ("x,y\n0,0\n80,60\n40,20", "could be degrees or lengths.*--units"),
        ('{"features": [3]}', "feature 1: this is not a valid feature"),
        (b"PK\x03\x04junk", "not a readable .xlsx"),
    ],
)
def test_a_bad_file_gets_its_place_and_cause(load, content, cause):
    with pytest.raises(emca.InputError, match=f"sites.csv.*{cause}"):
        load(content)


def test_demand_by_slot_by_default_merged_or_drawn(load):
    by_slot = USERS.drop(columns="demand").assign(**{f"demand_{t}": t for t in range(6, 0, -1)})
    assert load(CLEAN, by_slot).traffic[0].tolist() == [1, 2, 3, 4, 5, 6]
    assert (
        load(CLEAN, USERS.drop(columns="demand"), demand=0.25).traffic[:, 5].tolist() == [0.25] * 3
    )
    assert sorted(load(CLEAN, points=2).traffic[:, 5]) == [20, 35]
    drawn = load(CLEAN, None, points=9).traffic[:, 5]
    assert (len(drawn), drawn.min() >= 15, drawn.max() <= 35) == (9, True, True)


def test_the_grid_the_box_and_the_limits(load, caplog):
    far_apart = "x,y\n0,0\n6000,200\n"
    instance = load(far_apart, None)
    assert len(instance.coverage_points) == 14
    assert "left out 16 coverage points that no site can reach" in caplog.text
    assert len(load(far_apart, None, box=(-500, -500, 500, 500), grid=100).coverage_points) == 100
    with pytest.raises(emca.InputError, match="too many coverage points"):
        load(far_apart, None, grid=0.01)


def test_ids_and_positions_come_back_out(cli, tmp_path):
    ids = ['=cmd|"x"', "l'été; end;\nset J", "x" * 300]
    pd.DataFrame(ROWS, columns=["id", "lat", "lon", "cost"]).assign(id=ids).to_csv(
        "s.csv", index=False
    )
    USERS.assign(demand=200).drop(2).to_csv("u.csv", index=False)
    assert cli("import", "--sites", "s.csv", "--traffic", "u.csv", "-o", "a.dat")[0] == 0
    assert cli("solve", "a.dat", "--method", "milp", "--solver", "scip", "-o", "a.json")[0] == 0
    for name in ("plan.csv", "plan.geojson"):
        assert cli("export", "a.dat", "a.json", "-o", name)[0] == 0
    assert cli("plot", "a.dat", "a.json", "-o", "a.png")[0] == 0
    features = json.loads((tmp_path / "plan.geojson").read_bytes())["features"]
    assert [(f["properties"]["id"], f["geometry"]["coordinates"]) for f in features[:2]] == [
        (ids[n], [ROWS[n][2], ROWS[n][1]]) for n in (0, 1)
    ]
    with open("plan.csv", encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert (rows[0]["id"], rows[0]["latitude"], rows[3]["server_1"]) == (
        f"'{ids[0]}",
        "45.4781",
        ids[1],
    )
