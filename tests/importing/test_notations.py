"""Units and notations: each is applied or refused."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import emca
from emca.importing import angles, units
from support.site_lists import SITES, importer, lat_lon


@pytest.fixture
def load(tmp_path, caplog):
    return importer(tmp_path, caplog)


def table(text):
    """Pairs of a text and its value, with bars between them."""
    items = (item.strip().rpartition("=") for item in text.split("|"))
    return [(name, float(value)) for name, _, value in items]


RATES = """traffic (kbps)=1e-3 | demand [Gb/s]=1e3 | traffic_kbit_s=1e-3 | trafficKbps=1e-3 | TRAFFIC_KBPS=1e-3
| traffic in bit/s=1e-6 | bps=1e-6 | mbps=1 | traffic (MB/s)=8 | traffic (MBps)=8 | trafic (Mo/s)=8 | DL (kB/s)=8e-3
| demand (peak, Mbit/s)=1 | traffic (GB/h)=2.2222222 | demand (megabits per second)=1 | traffic (Mibit/s)=1.048576"""
MONEY = """cost (k€)=1e3 | cost_keur=1e3 | Kosten (TEUR)=1e3 | price [$k]=1e3 | cost (M€)=1e6 | cost (£m)=1e6 | cost (€'000)=1e3
| cost (1000 CHF)=1e3 | cost (x1000)=1e3 | capex in thousands=1e3 | Kosten (Mio. EUR)=1e6 | cost (1,000,000 USD)=1e6 | cost (INR lakh)=1e5"""
LENGTHS = """x (km)=1e3 | x_km=1e3 | xKm=1e3 | XKM=1e3 | Easting (ft)=0.3048 | X_FEET=0.3048 | x (US survey feet)=0.30480061
| x [mi]=1609.344 | x (cm)=0.01 | X (m, Lambert 93)=1 | Rechtswert in Metern=1"""


def test_units_in_headers():
    for kind, text in ((units.DATA, RATES), (units.MONEY, MONEY), (units.LENGTH, LENGTHS)):
        for header, worth in table(text):
            assert units.in_header(header, kind) == pytest.approx(worth), header
    for kind, text in (
        (units.DATA, "traffic|demand (peak)|traffic (4G)|demand B|traffic (2024)"),
        (units.MONEY, "cost (€)|Cost (USD, 2023)|price per site|cost (NZD)"),
        (units.LENGTH, "x|X (Lambert-93)|Easting (OSGB36)|x (UTM 32N)|x [EPSG:2154]"),
    ):
        assert {units.in_header(header, kind) for header in text.split("|")} == {None}, text
    for kind, text in (
        (
            units.DATA,
            "traffic (UL)|traffic_gb|Traffic (Erl)|traffic_erlang|traffic (%)|TRAFFIC (MB/S)|traffic (GB/month)|traffic (100 kbps)|traffic (x1000)",
        ),
        (units.MONEY, "cost (€/year)|cost per month|cost (man-days)|cost (100 €)|cost_100k"),
        (units.LENGTH, "x (px)|x (versts)|x (100 m)|x_km (ft)"),
    ):
        for header in text.split("|"):
            with pytest.raises(units.UnknownUnit):
                print(header, units.in_header(header, kind))


@pytest.mark.parametrize(
    ("header", "cell", "options", "peak"),
    [
        ("traffic (kbps)", "150", {}, 0.15),
        ("demand [Gb/s]", "0.03", {}, 30),
        ("traffic", "150 kb/s", {}, 0.15),
        ("traffic (kbps)", "2 MB/s", {}, 16),
        ("traffic\n,deg,deg,kbit/s", "150", {}, 0.15),
        ("traffic (GB)", "9", {"demand_unit": "GB/h"}, 20),
    ],
)
def test_traffic_is_converted(load, header, cell, options, peak):
    users = f"id,lat,lon,{header}\nU1,47.311,8.122,{cell}\n"
    assert load(SITES, users, **options).traffic.max() == peak


def test_costs_are_converted(load):
    sites = "id,lat,lon,cost (k€)\nK1,47.3105,8.1210,12\nK2,47.3160,8.1305,€0.015m\n"
    assert load(sites).gamma[:, 0].tolist() == [42000, 45000]


@pytest.mark.parametrize(
    ("sites", "options", "distance"),
    [
        ("x (km),y (km)\n0.2,0.3\n1.1,0.9", {}, 1082),
        ("x (km),y\n0.2,0.3\n1.1,0.9", {"units": "metres"}, 1082),
        ("x,y\n0.2 km,300 m\n1.1 km,0.9km", {}, 1082),
        ("Easting (ft),Northing (ft)\n1000000,200000\n1003000,201000", {}, 964),
        ("Easting (ft),Northing (ft)\n1000000,200000\n1003000,201000", {"crs": "EPSG:2263"}, 964),
        ("x,y\n1000000,200000\n1003000,201000", {"crs": "EPSG:2263"}, 964),
        ("x (km),y (km)\n304.8,60.96\n305.7144,61.2648", {"crs": "EPSG:2263"}, 964),
        ("latitudeE7,longitudeE7\n473000000,81000000\n473100000,81000000", {}, 1112),
    ],
)
def test_lengths_are_converted(load, sites, options, distance):
    first, second = load(sites, **options).site_xy
    assert math.dist(first, second) == pytest.approx(distance, abs=0.6)


def test_the_box_is_in_the_units_of_the_file(load):
    instance = load("x (km),y (km)\n0.2,0.3\n1.1,0.9\n1.8,0.4", box=(0, 0, 1.5, 1))
    assert instance.site_xy.tolist() == [[200, 300], [1100, 900]]


NOTATIONS = """47°18'36"N | 47°18'36''N | 47° 18′ 36″ N | N47°18'36" | 47N18'36'' | 47N1836 | 47-18-36.0 N | 47 18 36 | 47:18:36
| 47d18m36s | 47d 18m 36s N | 47.18.36 | 471836N | 4718.6N | 47°18.6' | 47°18,6'N | 47,31 north | 47º18´36´´ | 47 deg 18 min 36 sec | 47°18'.6"""


def test_notations_of_one_angle():
    for text in NOTATIONS.split("|"):
        value, side, _ = angles.angle(text)
        assert (value, side in ("", "N")) == (pytest.approx(47.31), True), text
    assert angles.angle("-0 07 12").value == pytest.approx(-0.12)
    assert angles.angle("47d18m36S").side == "S"
    for text in ("47°68'", "47.5°18'", "N47S", "47.310.500 N", "#N/A", ""):
        assert math.isnan(angles.angle(text).value), text


@given(st.text("0123456789 .,-+°'\"NSEOdms:²٣", max_size=12), st.booleans())
def test_no_cell_ends_in_a_traceback(text, packed):
    assert isinstance(angles.angle(text, packed).value, float)
    assert len(angles.pair(text, packed)) == 2


@pytest.mark.parametrize(
    ("header", "row", "lat", "lon"),
    [
        ("lat;lon", "51N{}'36'';20E07'12''", 51.31, 20.12),
        ("lat,lon", "41-{}-36.0 N,088-07-12.0 W", 41.31, -88.12),
        ("lat,lon", "47 {} 36,8 07 12", 47.31, 8.12),
        ("lat;lon", "47°{}'36''N;8°07'12''E", 47.31, 8.12),
        ("lat;lon", "8°07'12''E;47°{}'36''N", 47.31, 8.12),
        ("position", "8 07 12 W 47 {} 36 S", -47.31, -8.12),
        ("position", "S 47 {} 36 E 8 07 12", -47.31, 8.12),
        ("lat (DDMMSS),lon (DDMMSS)", "47{}36,-80712", 47.31, -8.12),
        (
            "lat_deg;lat_min;lat_sec;lat_ns;lon_deg;lon_min;lon_sec;lon_ew",
            "47;{};36;N;1;7;12;W",
            47.31,
            -1.12,
        ),
        ("lat,lat_min,lat_sec,lon,lon_min,lon_sec", "47,{},36,-0,7,12", 47.31, -0.12),
        ("LatD,LatM,LatS,NS,LonD,LonM,LonS,EW", "47,{},36,S,8,7,12,E", -47.31, 8.12),
        ("Latitude,,,Longitude,,\ndeg,min,sec,deg,min,sec", "47,{},36,8,7,12", 47.31, 8.12),
        ("lat,lon,lat_min,lat_max", "47.{}05,8.121,47,48", 47.1805, 8.121),
        ("lat,lat_min,lat_ns,lon,lon_min,lon_ew", "4.7E+01,{},,8.0,6,", 47.3, 8.1),
        ("lat °,lat ',lat '',lon °,lon ',lon ''", "47,{},36,8,7,12", 47.31, 8.12),
        ("lat,lon", "47.{}05,358.12", 47.1805, -1.88),
        ("lat,NS,lon,EW", "27.{}05,S,58.1210,W", -27.1805, -58.121),
        ("Latitude (S),Longitude (W)", "27.{}05,58.1210", -27.1805, -58.121),
        ("lat (south),lon °W", "-27.{}05,-58.1210", -27.1805, -58.121),
        ("lat (N/S),lon (W negative)", "27.{}05,58.1210", 27.1805, 58.121),
    ],
)
def test_positions(load, header, row, lat, lon):
    instance = load("\n".join([header, row.format(18), row.format(19)]))
    assert np.allclose(lat_lon(instance)[0], (lat, lon), rtol=0, atol=1e-6)


def test_a_doubtful_hemisphere_is_not_applied_in_silence(load):
    small = "lat,lon,size\n27.31,58.12,S\n27.32,58.12,S"
    assert lat_lon(load(small, sites_columns={"lat_hemisphere": ""}))[0, 0] > 0
    with pytest.raises(emca.InputError, match="line 4: there is no position in '-27.33'"):
        load("lat,ns,lon\n27.31,N,58.12\n27.32,N,58.12\n-27.33,N,58.12")


@pytest.mark.parametrize(
    ("sites", "cause", "remedy", "first"),
    [
        (
            "lat,a,lon,b\n47,18,8,6\n47,19,8,6",
            "(?s)whole degrees, as in '47', '8'.*lat_min=a",
            {"sites_columns": {"lat_min": "a", "lon_min": "b"}},
            (47.3, 8.1),
        ),
        (
            "lat,a,lon,b\n47,57,8,6\n48,1,8,6",
            "(?s)in whole degrees.*lon_min=b",
            {"sites_columns": {"lat_min": "a", "lon_min": "b"}},
            (47.95, 8.1),
        ),
        (
            "lat,lon\n471836,80712\n471854,80748",
            "'471836', '80712' is no lat.*--units dms",
            {"units": "dms"},
            (47.31, 8.12),
        ),
        (
            "lat (DMS),lon (DMS)\n47.1836,8.0712\n47.1854,8.0748",
            ":2: '8.0712'.*--units dms",
            {"units": "dms"},
            (47.31, 8.12),
        ),
        (
            "K1,47.31,8.12\nK2,47.32,8.12",
            "columns count from 1",
            {"sites_columns": {"id": "1", "lat": "2", "lon": "3"}},
            (47.31, 8.12),
        ),
        (
            "x,y\n0.2,0.3\n1.1,0.9\n1.8,0.4",
            "1.1, 0.9 could be degrees or lengths",
            {"units": "km"},
            (200, 300),
        ),
        (
            "x (li),y (li)\n200,300\n900,500",
            "the header 'x \\(li\\)'.*--units",
            {"units": "metres"},
            (200, 300),
        ),
    ],
)
def test_a_refusal_quotes_the_cell_and_its_advice_works(load, sites, cause, remedy, first):
    with pytest.raises(emca.InputError, match=cause):
        load(sites)
    instance = load(sites, **remedy)
    assert np.allclose((lat_lon(instance) if instance.crs else instance.site_xy)[0], first)


@pytest.mark.parametrize(
    ("sites", "users", "cause"),
    [
        ("lat;lon\n40°18'N;3°07'O", None, ":2: its O could be west.*write W or E"),
        (
            "lat,lon\nnear the mill,8.1",
            None,
            "no position in 'near the mill', '8.1'. Write one",
        ),
        ("lat,lon,cost (€/month)\n47.3,8.1,5", None, "/month.* no unit of cost.*--cost-unit"),
        (SITES, "lat,lon,traffic (GB)\n47.311,8.122,9", "is a volume.*--demand-unit"),
        (SITES, "lat,lon,traffic\n47.311,8.122,9 Erl", ":2: the demand must be .* not '9 Erl'"),
    ],
)
def test_other_refusals(load, sites, users, cause):
    with pytest.raises(emca.InputError, match=cause):
        load(sites, users)
