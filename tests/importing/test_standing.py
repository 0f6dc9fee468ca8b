"""Networks that stand already, and what has to be covered."""

import json

import numpy as np
import pandas as pd
import pytest

import emca
from support.enumeration import optimum
from support.instances import FOLDER
from support.site_lists import importer

NETWORKS = FOLDER / "networks"
USERS = NETWORKS / "town_users.csv"
PRICES = np.array([30000, 10000, 1000])


def town(seed, sites=3):
    random = np.random.default_rng(seed)
    listed = pd.DataFrame(
        random.uniform((9.18, 45.46), (9.195, 45.47), (sites, 2)), columns=["lon", "lat"]
    )
    users = pd.DataFrame(
        random.uniform((9.18, 45.46, 5), (9.195, 45.47, 45), (3, 3)),
        columns=["lon", "lat", "demand"],
    )
    return listed, users


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("building", [True, False])
def test_standing_networks_agree_with_enumeration(seed, building):
    sites, users = town(seed)
    stock = sites.assign(
        status=["On air", "existing", "planned"], device=["Macro", "micro", "pico"]
    )
    own = emca.import_network(stock, users, cover="traffic", building=building)
    gamma = np.array([PRICES * (0, 1, 1), PRICES * (1, 0, 1), PRICES + 12500])
    by_hand = emca.import_network(sites, users, cover="traffic").replace(gamma=gamma)

    def admits(choice):
        return building or (choice[0] in (None, 0) and choice[1] in (None, 1) and choice[2] is None)

    result = emca.solve(own, "exact")
    assert result.cost == pytest.approx(optimum(by_hand, admits))
    assert building or result.report.capex == 0


def test_the_summary_the_export_and_the_maps_tell_what_changes(cli, tmp_path):
    cli(
        "import",
        "--sites",
        NETWORKS / "brownfield.csv",
        "--traffic",
        USERS,
        "--no-building",
        "--cover",
        "traffic",
        "-o",
        "a.dat",
    )
    said = cli("solve", "a.dat", "--method", "exact", "-o", "a.json")[1]
    instance, plan = emca.read("a.dat"), emca.read_solution("a.json")
    saved = 2 * 1350 * 24 / 1000 - emca.check(instance, plan).energy_kwh
    assert "1 macro, 0 micro" in said and "1 kept, 0 changed, 0 new, 1 switched off" in said
    assert f"{saved:.1f} kWh per day less" in said and "would draw 0.6 kWh" in said  # 27 W
    assert "03:00-08:00" in said
    cli("export", "a.dat", "a.json", "-o", "a.csv")
    rows = pd.read_csv("a.csv")[:2]
    assert (list(rows.change), set(rows.device_name)) == (["kept", "switched off"], {"macro"})
    assert "1 switched off" in [
        text.get_text() for text in emca.plot(instance, plan).legends[0].texts
    ]
    assert "1 switched off" in [trace.name for trace in emca.explore(instance, plan).data]


@pytest.mark.parametrize(
    ("header", "cells", "standing", "devices"),
    [
        ("device", "micro||", "macro", [1, 0, 0]),
        ("device", "micro||", None, [1]),
        ("5G status,Site status", "on air,on air|planned,on air|planned,planned", "pico", [2, 2]),
        ("status,device", ",Macro cell|planned,femto|live,2", None, [0, 1]),
    ],
)
def test_what_stands(tmp_path, caplog, header, cells, standing, devices):
    rows = (f"45.46{n},9.18,{cell}" for n, cell in enumerate(cells.split("|")))
    instance = importer(tmp_path, caplog)(
        "\n".join([f"lat,lon,{header}", *rows]), standing=standing
    )
    assert np.nonzero(instance.gamma == 0)[1].tolist() == devices


def test_more_sites_are_not_advised_for_a_point_that_no_device_can_carry(caplog):
    emca.import_network([(0, 0), (900, 0)], [(300, 0, 170)], growth=1.3)
    assert "has 221 of traffic" in caplog.text and "more sites cannot help" in caplog.text


def polygon(folder):
    ring, hole = (
        [[9.1875 + r * x, 45.465 + r * y] for x, y in ((-1, -1), (1, -1), (0, 1), (-1, -1))]
        for r in (0.006, 0.003)
    )
    (folder / "area.geojson").write_text(
        json.dumps({"type": "Polygon", "coordinates": [ring, hole]})
    )
    return folder / "area.geojson"


@pytest.mark.parametrize("seed", range(6))
def test_a_further_candidate_or_a_row_outside_the_box_never_hurts(seed, tmp_path):
    (sites, users), random = town(seed, 4), np.random.default_rng([seed, 1])
    further = pd.DataFrame(
        random.normal((9.19, 45.465), 0.03 * 9 ** (seed % 3), (5, 2)), columns=["lon", "lat"]
    )

    def cost(listed, **options):
        return (
            emca.solve(
                emca.import_network(listed, users, keep_outliers=True, **options), "exact"
            ).cost
            or np.inf
        )

    for cover in ("traffic", polygon(tmp_path)):
        assert cost(pd.concat([further, sites]), cover=cover) <= cost(sites, cover=cover) < np.inf
    box = 9.18, 45.46, 9.195, 45.47
    assert cost(pd.concat([further + 2, sites]), box=box) == cost(sites, box=box)


def test_a_polygons_hole_is_not_covered(tmp_path):
    instance = emca.import_network(*town(0), cover=polygon(tmp_path), grid=20)
    square_metres = 0.5 * (0.012**2 - 0.006**2) * 111_140 * 78_210  # in a degree each way
    assert len(instance.coverage_points) * 20**2 == pytest.approx(square_metres, rel=0.03)


def test_a_far_candidate_is_warned_of(caplog):
    emca.import_network(NETWORKS / "town_sites.csv", USERS)
    assert "coverage alone" not in caplog.text
    emca.import_network(NETWORKS / "town_sites_plus_one.csv", USERS)
    assert "coverage alone forces" in caplog.text and "--cover traffic" in caplog.text


def test_growth_and_the_price_of_energy():
    plain = emca.import_network(*town(0))
    grown = emca.import_network(*town(0), growth=1.3, electricity_price=0.2, lifetime=10)
    assert grown.traffic == pytest.approx(1.3 * plain.traffic, abs=1e-5)
    assert (grown.phi, emca.import_network(*town(0), lifetime=8).phi) == (0.73, 1.022)
