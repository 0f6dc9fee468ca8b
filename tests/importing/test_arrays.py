"""Positions from Python, with no file."""

import numpy as np
import pytest

import emca
from support.site_lists import LAT_LON, importer, lat_lon

SITES, USERS = [(0, 0), (900, 100), (400, 800)], [(100, 50, 20), (700, 600, 30)]


def test_arrays_and_lists_are_read_as_the_same_file(tmp_path, caplog):
    files = "x,y\n0,0\n900,100\n400,800", "x,y,demand\n100,50,20\n700,600,30"
    expected = importer(tmp_path, caplog)(*files).fingerprint
    for form in (list, tuple, iter, np.array, lambda rows: np.asfortranarray(rows, "f4")):
        assert emca.import_network(form(SITES), form(USERS)).fingerprint == expected


def test_costs_and_demands_follow_the_position():
    instance = emca.import_network([(0, 0, 7), (900, 0, 0)], [(300, 400, 1, 2, 3, 4, 5, 6)])
    assert instance.gamma[:, 0].tolist() == [30007, 30000]
    assert instance.traffic.tolist() == [[1, 2, 3, 4, 5, 6]]
    hourly = emca.import_network(SITES, [(300, 400, *range(24))])
    assert hourly.traffic.tolist() == [[2, 7, 9, 12, 19, 23]]


def test_the_order_of_degrees_is_told():
    with pytest.raises(emca.InputError, match="units='degrees', swap_axes='sites'"):
        emca.import_network(LAT_LON)
    assert np.allclose(lat_lon(emca.import_network(LAT_LON[:, ::-1], units="degrees")), LAT_LON)
    assert np.allclose(lat_lon(emca.import_network(LAT_LON, swap_axes="sites")), LAT_LON)


@pytest.mark.parametrize(
    ("sites", "traffic", "cause"),
    [
        ([], None, "sites must have rows of x, y"),
        (3, None, "sites is no file, DataFrame or table of numbers"),
        (np.zeros((2, 5)), None, r"sites must have rows .* not \(2, 5\)"),
        ([(0, 0), (1, 2, 3)], None, "sites is no file, DataFrame or table of numbers"),
        ([(900, 0), (900, np.nan)], None, "sites: array row 1: there is no position"),
        (SITES, [(0, 0), ("east", 0)], "traffic is no .*'east'"),
        (SITES, [(500, 0, -1)], "traffic: array row 0: the demand must be a number from 0"),
        (SITES, [(500, 0, 1, 2)], "traffic: .*not the preset's 6 slots"),
        (SITES, [(9e4, 0, 1), (9e4, 1, 1)], "traffic: no site reaches any of its points"),
    ],
)
def test_errors_name_the_argument_and_the_row(sites, traffic, cause):
    with pytest.raises(emca.InputError, match=cause):
        emca.import_network(sites, traffic)
