"""Traffic by sector, by hour and by site id: all of it arrives, or import asks."""

import re

import numpy as np
import pytest

import emca
from emca.formats.resources import DATA
from support.site_lists import LAT_LON, SITES, importer

SECTORS = "band_id,cell_id,site_name,lat,lon,azimuth\n" + "".join(
    f"7,{name}{n},{name},{lat},{lon},{120 * n}\n"
    for name, (lat, lon) in zip(("Mill", "Quay"), LAT_LON, strict=False)
    for n in range(3)
)
# Traffic that equals the hour, over Table 6.2's slots: 0-3, 3-8, 8-10, 10-13, 13-20 and 20-24.
MEANS, PEAKS = [1, 5, 8.5, 11, 16, 21.5], [2, 7, 9, 12, 19, 23]
HERE = "47.311,8.122"


@pytest.fixture
def load(tmp_path, caplog):
    return importer(tmp_path, caplog)


def twelve(hour):
    return f"{(hour - 1) % 12 + 1} {'am' if hour < 12 else 'pm'}"


LABELS = {
    "number": str,
    "from 1": lambda hour: str(hour + 1),
    "h": "h{:02}".format,
    "clock": "{:02}:00".format,
    "military": "{:02}00".format,
    "range": lambda hour: f"{hour:02}:00-{hour + 1:02}:00",
    "am and pm": twelve,
    "timestamp": "2024-05-01T{:02}:00:00+02:00".format,
}


@pytest.mark.parametrize("label", LABELS.values(), ids=LABELS)
def test_hours_as_rows_or_as_columns(load, label):
    hours = [*range(5, 24), *range(5)]
    rows = "id,hour,lat,lon,traffic\n" + "".join(f"U1,{label(h)},{HERE},{h}\n" for h in hours)
    values = f"\nU1,{HERE},{','.join(map(str, hours))}"
    for users in (
        rows,
        f"id,lat,lon,{','.join(map(label, hours))}{values}",
        f"id,lat,lon,{','.join(f'traffic_{label(h)} (Mb/s)' for h in hours)}{values}",
    ):
        instance = load(SITES, users)
        assert (instance.traffic_points, instance.traffic.tolist()) == (("U1",), [PEAKS])
    assert load(SITES, rows, per_slot="mean").traffic.tolist() == [MEANS]


def hourly(header, *templates, hours=range(24)):
    return "\n".join([header, *(row.format(h=h) for h in hours for row in templates)])


def test_days_and_sectors(load, caplog):
    users = "row id,date,time,site_id,cell,lat,lon,traffic (kbps)\n" + "".join(
        f"{day}{cell}-{h}-{m},2024-05-0{day},{h}:{m:02},U1,{cell},{HERE},{250 * h * day}\n"
        for day in (1, 3)
        for cell in "ab"
        for h in range(24)
        for m in (0, 30)
    )
    assert load(SITES, users).traffic.tolist() == [[1.5 * p for p in PEAKS]]
    assert caplog.messages[-1] == (
        "traffic read: 34.5 Mb/s at its peak, 11.5 on average; "
        "in the instance: 34.5 Mb/s at its peak, 20 on average"
    )
    assert load(SITES, users, per_slot="mean").traffic.tolist() == [MEANS]
    assert caplog.messages[-1].endswith("21.5 Mb/s at its peak, 11.5 on average")


def test_the_peak_is_taken_after_the_sectors_are_added(load):
    rows = [f"{h},K1,{n},{100 if h % 3 == n else 10}" for h in range(24) for n in range(3)]
    assert load(SITES, "\n".join(["hour,site,cell,traffic", *rows])).traffic.tolist() == [[120] * 6]
    at_one_mast = f"id,lat,lon,00:00,01:00,12:00\nA,{HERE},9,1,1\nB,{HERE},1,9,1"
    assert load(SITES, at_one_mast).traffic[:, 0].tolist() == [10]


@pytest.mark.parametrize(
    "other", ["UL Data Volume (GB)", "Max user number", "Cell availability", "X2 HO attempts"]
)
def test_a_counter_is_not_taken_for_a_day_a_sector_or_a_position(load, other):
    rows = [
        f"2026-03-0{d} {h}:00,{site},40,{d * h}"
        for d, site in ((2, "K1"), (3, "k1"))
        for h in range(24)
    ]
    users = "\n".join([f"Begin Time,Site ID,Traffic (Mbps),{other}", *rows])
    assert load(SITES, users, per_slot="mean").traffic.tolist() == [[40] * 6]


def test_a_renamed_cell_counts_once(load):
    rows = [f"{day},{h},K1,K1_{day},40" for day in "ab" for h in range(24)]
    users = "\n".join(["day,hour,site,cell name,traffic", *rows])
    assert load(SITES, users, per_slot="mean").traffic.tolist() == [[40] * 6]


@pytest.mark.parametrize("labels", ["00:00,04:00,08:00,12:00,16:00,20:00", "h0,h4,h8,h12,h16,h20"])
def test_clock_times_are_clock_times_however_many(load, labels):
    assert load(SITES, f"site,{labels}\nK1,5,5,20,120,20,5").traffic.tolist() == [
        [5, 5, 20, 120, 120, 5]
    ]


def test_numbered_slots_and_uneven_times(load):
    by_slot = hourly("site,slot,traffic", "K1,t{h},{h}", hours=range(6, 0, -1))
    assert load(SITES, by_slot).traffic.tolist() == [[1, 2, 3, 4, 5, 6]]
    uneven = hourly("site,time,traffic", "K1,{h}:00,{h}", hours=(0, 3, 8, 10, 13, 20))
    assert load(SITES, uneven).traffic.tolist() == [[0, 3, 8, 10, 13, 20]]
    halves = load(SITES, "id,time,traffic\nK1,0,3\nK1,12,6", per_slot="mean")
    assert halves.traffic.tolist() == [[3, 3, 3, 4, 6, 6]]


def test_volumes_become_rates(load):
    quarters = hourly("time,site,traffic (GB)", *(f"{{h}}:{m:02},K1,4.5" for m in (0, 15, 30, 45)))
    assert load(SITES, quarters).traffic.tolist() == [[40] * 6]
    with pytest.raises(emca.InputError, match="15 minutes apart, so add --demand-unit GB"):
        load(SITES, quarters, demand_unit="GB/h")
    daily = load(SITES, "site,Traffic (GB/day)\nK1,1080")
    assert np.average(daily.traffic[0], weights=daily.delta) == pytest.approx(100)


@pytest.mark.parametrize("header", ["date", "Begin Time"])
def test_the_busiest_day_is_the_nominal_demand(load, header):
    users = f"site,{header},traffic\nK1,2024-05-10 00:00:00,62\nK1,2024-05-11 00:00:00,10"
    assert load(SITES, users).traffic[0, [1, 5]].tolist() == [18.6, 62]


@pytest.mark.parametrize(
    ("header", "time", "zone", "shift"),
    [
        ("time", "2024-05-06T{h:02}:00Z", "Asia/Tokyo", 9),
        ("time (UTC)", "2024-01-06 {h}:00", "Europe/Rome", 1),
        ("time (UTC)", "2024-07-06 {h}:00", "Europe/Rome", 2),
        ("hour (UTC)", "{h}", "Etc/GMT+1", -1),
    ],
)
def test_utc_is_converted(load, header, time, zone, shift):
    users = hourly(f"site,{header},traffic", f"K1,{time},{{h}}")
    with pytest.raises(emca.InputError, match="are UTC.*--timezone"):
        load(SITES, users)
    instance = load(SITES, users, timezone=zone, preset="C", per_slot="mean")
    assert instance.traffic[0] == pytest.approx(
        np.roll(range(24), shift).reshape(8, 3).mean(axis=1)
    )


@pytest.mark.parametrize("blank", ["", "NIL", "n/a", "#DIV/0!", None])
def test_a_gap_is_filled_only_as_an_option_says(load, blank):
    row = "" if blank is None else f"K1,1,{blank}"
    users = hourly("site,hour,traffic", "K1,{h},6").replace("K1,1,6", row)
    with pytest.raises(emca.InputError, match="'K1' 01:00.*--demand 0.*--drop-unusable"):
        load(SITES, users)
    assert load(SITES, users, drop_unusable=True, per_slot="mean").traffic[0, 0] == 6
    assert load(SITES, users, demand=0, per_slot="mean").traffic[0, 0] == 4
    assert load(SITES, users, demand=10).traffic[0, :2].tolist() == [8, 6]


def test_a_whole_slot_or_a_whole_site_cannot_be_passed_over(load):
    users = hourly("site,hour,traffic", "K1,{h},40") + hourly("", "K2,{h},40", hours=range(20))
    with pytest.raises(emca.InputError, match="'K2' 20:00.*nominal value$"):
        load(SITES, users, drop_unusable=True)
    assert load(SITES, users, demand=40).traffic[:, 5].tolist() == [40, 40]
    two = "site,traffic\nK1,5\nK2,6"
    with pytest.raises(emca.InputError, match="stands at 'K3', but has no row"):
        load(SITES, two, standing="macro")
    assert load(SITES, two, standing="macro", demand=7).traffic[:, 5].tolist() == [5, 6, 7]
    assert load(SITES, two, standing="macro", drop_unusable=True).sites == ("K1", "K2")


@pytest.mark.parametrize(
    ("users", "cause"),
    [
        (f"lat,lon,demand\n{HERE},10\n,,150", "line 3, with 150 of 160 Mb/s: there is no position"),
        ("site,traffic\nK1,10\nK1-new,150", "line 3, with 150 of 160 Mb/s: 'K1-new' names no"),
        ("site,traffic\nK1,10\nk1,150", "line 3, with 150 of 160 Mb/s: an earlier row has"),
        ("site,traffic\nK1,10\nK2,", "line 3, with 0 of 10 Mb/s: the traffic is blank"),
    ],
)
def test_no_row_is_left_out_unless_an_option_says_so(load, caplog, users, cause):
    with pytest.raises(emca.InputError, match=f"{cause}.*--drop-unusable"):
        load(SITES, users)
    assert load(SITES, users, drop_unusable=True).traffic[:, 5].tolist() == [10]
    assert f"left out {cause}" in caplog.text


@pytest.mark.parametrize("points", [None, 1])
def test_traffic_that_nothing_reaches_stays(load, points):
    instance = load(
        "x,y\n1000,1000\n1100,1000", "x,y,demand\n1020,1000,10\n9e6,1000,150", points=points
    )
    result = emca.solve(instance, "greedy3")
    assert (result.status, instance.traffic[:, 5].sum()) == ("infeasible", 160)
    assert "no site reaches traffic point 2" in result.remarks[0]


def test_traffic_keyed_by_site_or_by_cell(load):
    instance = load(SITES, "id,traffic\nK2,30\nk1,20\nTotal,50")
    assert (instance.traffic_points, instance.traffic[:, 5].tolist()) == (("K2", "K1"), [30, 20])
    assert (instance.ttp_xy == instance.site_xy[[1, 0]]).all()
    instance = load(
        SECTORS, hourly("cell_id;hour;traffic", "Quay0;{h};{h}", "Quay2;{h};{h}", "Mill1;{h};{h}")
    )
    assert instance.traffic_points == ("Quay", "Mill")
    assert instance.traffic.tolist() == [[2 * peak for peak in PEAKS], PEAKS]
    by_cell = load(SITES, "cell name,cell id,demand\nK1_1,1,4\nK1B,2,5\nK3-a,3,7\n")
    assert (by_cell.traffic_points, by_cell.traffic[:, -1].tolist()) == (("K1", "K3"), [9, 7])
    boxed = load(SITES, "site,traffic\nK1,4\nK3,5", box=(8.12, 47.31, 8.14, 47.32))
    assert boxed.traffic_points == ("K1",)


def test_numbers_are_not_joined_to_row_numbers(load):
    sites = SITES.replace("id", "mast")
    with pytest.raises(emca.InputError, match="--sites-column id=mast"):
        load(sites, "site,traffic\n1,4\n2,5")
    assert load(sites, "site,traffic\n3,4", sites_columns={"id": ""}).traffic_points == ("3",)


def test_other_layouts(load):
    instance = load(SITES, hourly("hour,K2 (kbps),K1 (kbps)", "{h},{h}000,500"))
    assert (instance.traffic_points, instance.traffic.tolist()) == (
        ("K2", "K1"),
        [PEAKS, [0.5] * 6],
    )
    loads = ",".join(f"load_{h}" for h in range(24)), ",".join(map(str, range(24)))
    users = "id,lat,lon,{}\nK1,,,{}".format(*loads)
    assert load(SITES, users, traffic_columns={"demand": "load_*"}).traffic.tolist() == [PEAKS]


def test_what_is_no_row_or_no_time_of_the_traffic(load):
    for users in ("site,h0,h12,2024,800\nK1,1,7,99,99", "site,traffic\n-,-\nK1,7\nTotal 1 Records"):
        assert load(SITES, users).traffic.max() == 7
    with pytest.raises(emca.InputError, match="line 2.*the traffic is blank"):
        load(SITES, "mast,traffic\nK1,\nK2,5", traffic_columns={"id": "mast"})


def test_a_column_of_dates_may_hold_the_hours(load):
    assert load(SITES, hourly("site,date,traffic", "K1,20260302{h:02},{h}")).traffic.tolist() == [
        PEAKS
    ]


def test_users_times_their_demand(load):
    assert load(SITES, "site,subscribers\nK1,240", demand=0.25).traffic.max() == 60
    each = "site,demand per user,people\nK1,0.5,240"
    assert load(SITES, each, traffic_columns={"users": "people"}).traffic.max() == 120
    assert load(SITES, "site,demand,users\nK1,5,240").traffic.max() == 5


def test_peoples_names_become_ids_only_on_request(load):
    users = f"name,lat,lon,demand\nMaria Example,{HERE},2"
    assert load(SITES, users).traffic_points == ("1",)
    assert load(SITES, users, traffic_columns={"id": "name"}).traffic_points == ("Maria Example",)


@pytest.mark.parametrize(
    ("users", "options", "cause"),
    [
        (f"lat,lon,t1,t2,t3\n{HERE},1,2,3", {}, "are not the preset's 6 slots"),
        (f"lat,lon,08:00,09:00\n{HERE},1,2", {}, "leave out 23 hours from 09:00"),
        (
            f"hour,lat,lon,traffic\n0,{HERE},1\nnoon,{HERE},1",
            {},
            ":3: 'noon' under 'hour' is no hour",
        ),
        ("id,traffic\nA,1", {}, "'A' names no single site"),
        ("site,traffic\n-,Erlangs\nK1,60", {"drop_unusable": True}, "Erlangs.* no unit of demand"),
        ("site,demand,unit\nK1,4,Mbps\nK2,5,Erl\n", {}, "'Erl' names no unit"),
        ("site,0,12\nK1,4,5", {"timezone": "Asia/Tokyo"}, "these state none"),
        ("site,0:00Z,12:00Z\nK1,4,5", {"timezone": "Europe/Rome"}, "has summer time"),
        ("site,0:00Z,12:00Z\nK1,4,5", {"timezone": "Tokyo"}, "no time zone 'Tokyo'"),
        (None, {"standing": "macro", "building": False}, "need real traffic"),
        (None, {"demand": 150}, "need real traffic"),
    ],
)
def test_refusals(load, users, options, cause):
    with pytest.raises(emca.InputError, match=cause):
        load(SITES, users, **options)


def test_the_numbers_of_columns_with_no_header_are_no_times(load):
    columns = {"lat": 1, "lon": 2}
    for users in (HERE, f"{HERE},5,6,7,8"):
        instance = load(SITES, users, traffic_columns=columns, demand=2)
        assert np.array_equal(instance.traffic, load(SITES, f"lat,lon,demand\n{HERE},2").traffic)
    with pytest.raises(emca.InputError, match="no column is known to be the demand"):
        load(SITES, f"{HERE},{','.join(['5'] * 24)}", traffic_columns=columns)


@pytest.mark.parametrize("blank", ["n/a", "#N/A"])
def test_a_blank_in_the_first_row_is_no_unit(load, blank):
    instance = load(SITES, f"site,demand\nK1,{blank}\nK2,20", demand=7)
    assert np.array_equal(instance.traffic, load(SITES, "site,demand\nK1,7\nK2,20").traffic)


def test_periods_that_could_be_hours_or_parts_of_a_day_are_asked_about(load):
    with pytest.raises(emca.InputError, match="72 periods could be hours"):
        load(SITES, hourly("site,period,traffic", "K1,{h},5", hours=range(72)))


def test_times_of_day_do_not_fit_a_preset_of_two_days(load, tmp_path):
    text = (DATA / "presets/A.toml").read_text("utf-8")
    (tmp_path / "long.toml").write_text(
        re.sub(r"(?m)^(hours *= *\[)3,", r"\g<1>27,", text), "utf-8"
    )
    with pytest.raises(emca.InputError, match="span several"):
        load(SITES, hourly("site,hour,traffic", "K1,{h},5"), preset=tmp_path / "long.toml")
