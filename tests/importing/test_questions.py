"""A column's meaning is listed or told, and each question can be answered by pasting."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import emca
from emca.importing.headers import NAMES
from emca.importing.site_rows import STATUSES
from support.site_lists import LAT_LON, SITES

USERS = "site,traffic\nK1,7\n"
BY_HOUR = "".join(f"K1,{hour},{hour}\n" for hour in range(24))


def with_column(header, *cells):
    rows = zip(SITES.splitlines(), (header, *cells), strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


def standing(instance):
    return np.argwhere(instance.gamma == 0).tolist()


def peak(instance):
    return instance.traffic.max()


def cost(instance):
    return instance.gamma[0, 0] - 30000


@pytest.mark.parametrize(
    ("sites", "users", "answers", "measure", "expected"),
    [
        (SITES, "site,DL (kbps),Speed (Mbps)\nK1,500,60", ["--traffic-column 'demand=DL (kbps)'"], peak, 0.5),
        (SITES, "site,traffic,traffic\nK1,5,6", ["--traffic-column demand=3"], peak, 6),
        (SITES, "site,traffic_2024,traffic_2025\nK1,5,6", ["--traffic-column demand=traffic_2025"], peak, 6),
        (SITES, "site,0:00,12:00,traffic\nK1,1,7,6", ["--traffic-column demand="], peak, 7),
        (SITES, "id,name,traffic\nK1,K2,7", ["--traffic-column id=name"], lambda made: made.traffic_points, ("K2",)),
        (SITES, "site,hour,DL volume\nK1,0,54\nK1,12,54", ["--traffic-column 'demand=DL volume'", "--demand-unit GB"], peak, 10),
        (SITES, "site,period,demand\nK1,2023,4\nK1,2024,5", ["--traffic-column day=period"], peak, 5),
        (SITES, "site,subscribers\nK1,240", ["--demand 0.25"], peak, 60),
        (SITES, "site,traffic (GB)\nK1,9", ["--demand-unit GB/h"], peak, 20),
        (SITES, "mast,traffic\nK1,7", ["--traffic-column id=mast"], peak, 7),
        (SITES, f"site,godzina,traffic\n{BY_HOUR}", ["--traffic-column time=godzina"], peak, 23),
        (SITES, f"site,antenna,traffic\n{BY_HOUR}", ["--traffic-column part=antenna"], peak, 276),
        (SITES, "site,traffic\nK1,7\nK1,7", ["--traffic-column part="], peak, 14),
        (SITES, "site,2024-01-06T00:00Z,2024-01-06T12:00Z\nK1,4,5", ["--timezone Europe/Rome"], lambda made: made.traffic[0, 3], 4),
        (with_column("note", "é", "", "").encode("cp1252"), USERS, ["--encoding cp1252"], peak, 7),
        (with_column("cost", "", 8, 9), USERS, ["--site-cost 12500"], cost, 12500),
        (with_column("Build cost", 7, 8, 9), USERS, ["--sites-column 'cost=Build cost'"], cost, 7),
        (with_column("EW", 7, 8, 9), USERS, ["--sites-column lon_hemisphere="], peak, 7),
        (with_column("Cost Center", 7, 8, 9), USERS, ["--sites-column cost="], cost, 12500),
        (SITES.replace("id", "NUM_CODE"), USERS, ["--sites-column id=NUM_CODE"], peak, 7),
        (SITES.replace("lat,lon", "a,b"), USERS, ["--sites-column lat=a", "--sites-column lon=b"], peak, 7),
        (with_column("status", "On air (planned)", "planned", ""), USERS, ["--status 'On air (planned)=existing'", "--status blank=candidate", "--standing micro"], standing, [[0, 1]]),
        (with_column("5G status", "live", "planned", "planned"), USERS, ["--sites-column 'status=5G status'", "--standing pico"], standing, [[0, 2]]),
        (with_column("device", "Macro 3-sector", "", ""), USERS, ["--status 'Macro 3-sector=macro'"], standing, [[0, 0]]),
        (SITES + "far,48.85,2.35\n", USERS, ["--drop-unusable"], lambda made: len(made.sites), 3),
        (with_column("dir1,dir2", *["S,W"] * 3), USERS, ["--sites-column lon_hemisphere=dir2", "--sites-column lat_hemisphere=dir1"], lambda made: made.crs.count("=-"), 2),
    ],
    ids=lambda value: value[0] if isinstance(value, list) and isinstance(value[0], str) else "",
)  # fmt: skip
def test_the_suggested_option_leads_on(cli, sites, users, answers, measure, expected):
    Path("s.csv").write_bytes(sites if isinstance(sites, bytes) else sites.encode())
    Path("u.csv").write_text(users)
    words = ["import", "--sites", "s.csv", "--traffic", "u.csv", "-o", "a.dat"]
    for answer in answers:
        status, _, asked = cli(*words)
        assert status == 2 and not Path("a.dat").exists()
        assert re.search(rf"{re.escape(answer)}(\s|[,;]|$)", asked), asked
        words += shlex.split(answer)
    assert cli(*words)[0] == 0
    assert measure(emca.read("a.dat")) == expected


def test_a_question_lists_each_column_with_a_value():
    users = pd.DataFrame({"site": ["K1"], "Vendor": ["Acme"], "Busy hour DL": [60]})
    with pytest.raises(emca.InputError) as raised:
        emca.import_network([(0, 0), (900, 0)], users)
    assert [" ".join(line.split()) for line in str(raised.value).splitlines()[1:4]] == [
        "'site', such as 'K1'",
        "'Vendor', such as 'Acme'",
        "'Busy hour DL', such as '60' --traffic-column 'demand=Busy hour DL'",
    ]


def test_two_sheets_that_fit_are_asked_about(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "two.xlsx") as book:
        pd.DataFrame({"About": ["Two regions"]}).to_excel(book, sheet_name="Notes", index=False)
        for name, demand in (("North", 10), ("South side", 150)):
            rows = pd.DataFrame({"x": [400], "y": [0], "demand": [demand]})
            rows.to_excel(book, sheet_name=name, index=False)
    with pytest.raises(emca.InputError, match="one:\n  --traffic-layer North\n.* 'South side'$"):
        emca.import_network([(0, 0), (900, 0)], path)
    assert peak(emca.import_network([(0, 0), (900, 0)], path, traffic_layer="South side")) == 150


WORDS = sorted({word for names in NAMES.values() for word in re.split(",? ", names)})
PIECES = st.sampled_from([*WORDS, "data", "user", "max", "DL", "X2", "5G", "(%)", "(GB)", "7"])
HEADERS = st.lists(PIECES | st.text(max_size=5), min_size=1, max_size=3).map(" ".join)
CLEAN_SITES = pd.DataFrame(LAT_LON, columns=["lat", "lon"]).assign(
    id=["K1", "K2", "K3"], cost=[5, 6, 7], status="existing", device="micro"
)


def by_id(instance):
    sites, points = np.argsort(instance.sites), np.argsort(instance.traffic_points)
    arrays = instance.gamma[sites], instance.site_xy[sites], instance.traffic[points].round(5)
    return sorted(instance.sites), sorted(instance.traffic_points), [a.tolist() for a in arrays]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(HEADERS, max_size=3), st.lists(HEADERS, max_size=3), st.integers(0, 2**32))
def test_more_columns_sectors_and_hours_give_the_same_instance_or_a_question(extra, more, seed):
    random = np.random.default_rng(seed)
    by_slot = random.integers(1, 60, (3, 6))
    clean = pd.DataFrame(by_slot, columns=[f"t{t + 1}" for t in range(6)]).assign(id=CLEAN_SITES.id)
    rows = []
    for site, peaks in zip(CLEAN_SITES.id, by_slot, strict=True):
        hours = np.repeat(peaks, [3, 5, 2, 3, 7, 4])
        for day, level in (("2026-03-02", random.random(24)), ("2026-03-03", 1)):
            shares = random.dirichlet(np.ones(3), 24) * (hours * level)[:, None]
            rows += [(site, day, h, n, "Mb/s", v) for (h, n), v in np.ndenumerate(shares)]
    traffic = pd.DataFrame(rows, columns=["site", "date", "hour", "sector", "unit", "traffic"])

    def disguised(frame, headers):
        frame = frame.copy()
        for header in headers:
            frame.insert(
                0, header, random.uniform(1, 99, len(frame)).round(2), allow_duplicates=True
            )
        return frame.iloc[random.permutation(len(frame)), random.permutation(frame.shape[1])]

    sectors = pd.concat([CLEAN_SITES] * 3)
    try:
        instance = emca.import_network(disguised(sectors, extra), disguised(traffic, more))
    except emca.InputError as error:
        assert (extra or more) and "--" in str(error)
    else:
        assert by_id(instance) == by_id(emca.import_network(CLEAN_SITES, clean))


def test_the_manual_publishes_the_lists():
    manual = (Path(__file__).parents[2] / "docs/import-files.md").read_text(encoding="utf-8")
    assert [names for names in (NAMES | STATUSES).values() if f"| {names} |" not in manual] == []
