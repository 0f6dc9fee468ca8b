"""A city, from its list of sites to a checked plan: wall-clock time and memory of each command.

python benchmarks/city.py [--layout dense|sprawling] [--sites N] [--method M] [--time-limit S]
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from checkouts import THIS_CHECKOUT, run_emca

# The side of the area in km, and the share of the sites that gather in districts.
LAYOUTS = {"dense": (11, 0.5), "sprawling": (30, 0.8)}
DISTRICTS = 12


def site_list(layout: str, sites: int, seed: int = 0) -> str:
    """Return a made-up list like a regulator's, with a row for each sector and a thin fringe."""
    (side, gathered) = LAYOUTS[layout]
    random = np.random.default_rng(seed)
    centres = random.normal(0, side / 6, (DISTRICTS, 2))
    km = random.uniform(-side / 2, side / 2, (sites, 2))
    near = random.choice(centres, sites) + random.normal(0, side / 14, (sites, 2))
    moved = (random.random(sites) < gathered) & (abs(near) < side / 2).all(axis=1)
    km[moved] = near[moved]
    rows = (
        f"S{n}-{sector},S{n},{48 + y / 111.2:.6f},{9 + x / 74.6:.6f},{120 * sector}\n"
        for n, (x, y) in enumerate(km)
        for sector in range(3)
    )
    return "cell_id,site_id,lat,lon,azimuth\n" + "".join(rows)


def traffic_list(sites: int, seed: int = 0) -> str:
    """Return a made-up list with a nominal 5 to 25 Mb/s at each site."""
    demands = np.random.default_rng(seed).integers(5, 26, sites)
    return "site_id,demand\n" + "".join(f"S{n},{demand}\n" for n, demand in enumerate(demands))


def measured(folder: Path, *words: str) -> None:
    usage = run_emca(THIS_CHECKOUT, folder, *words, is_shown=True)
    print(f"== {words[0]}: {usage['seconds']:.1f} s, {usage['peak_mb']} MB\n", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--layout", choices=LAYOUTS, default="dense")
    parser.add_argument("--sites", type=int, default=3000)
    parser.add_argument("--method", default="memetic")
    parser.add_argument("--time-limit", default="60")
    parser.add_argument("--standing", metavar="DEVICE", help="it stands everywhere; build nothing")
    parser.add_argument("--jobs", default="1")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="leave the files here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(exist_ok=True)
        (folder / "sites.csv").write_text(site_list(options.layout, options.sites))
        standing = []
        if options.standing:
            (folder / "traffic.csv").write_text(traffic_list(options.sites))
            standing = ["--standing", options.standing, "--no-building", "--traffic", "traffic.csv"]
        measured(folder, "import", "--sites", "sites.csv", *standing, "-o", "city.dat")
        measured(
            *(folder, "solve", "city.dat", "--method", options.method, "-o", "plan.json"),
            *("--time-limit", options.time_limit, "--jobs", options.jobs),
        )
        measured(folder, "check", "city.dat", "plan.json")
        measured(folder, "plot", "city.dat", "plan.json", "-o", "plan.html")


if __name__ == "__main__":
    main()
