"""From a name, or from given positions, to an instance."""

import math

import numpy as np

from emca.errors import InputError
from emca.formats.files import PathLike
from emca.generator import library
from emca.generator.names import Name, parse_name
from emca.generator.preset import Preset, load_preset
from emca.problem.instance import Instance
from emca.problem.limits import LIMITS, require_within
from emca.problem.reach import Floats


def generate(name: str, preset: PathLike | None = None, seed: int = 0) -> Instance:
    """Draw the instance with this name, such as "40_30_400_1".

    `preset` is "A", "B", "C" or a TOML file; by default, the group that the size belongs to.
    """
    size = parse_name(name)
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**64:
        raise InputError(f"the seed must be a whole number from 0 to 2^64 - 1, not {seed}")
    chosen = load_preset(size.group if preset is None else preset)
    try:
        require_within("coverage pairs", _fewest_pairs_expected(chosen, size))
        layout = library.draw(chosen, size, int(seed))
        traffic = np.outer(layout.nominal_traffic, chosen.fractions).round(6)
        return assemble(
            name, chosen, layout.site_xy, layout.site_cost, layout.ctp_xy, layout.ttp_xy, traffic
        )
    except InputError as error:
        raise InputError(error.cause, name) from None


def assemble(
    name: str,
    preset: Preset,
    site_xy: Floats,
    site_cost: Floats,
    ctp_xy: Floats,
    ttp_xy: Floats,
    traffic: Floats,
) -> Instance:
    """The instance with a preset's devices at these positions; ids count from 1."""
    require_within("site, device and level combinations", len(site_xy) * preset.capacity.size)
    cover, _ = library.reach(preset, site_xy, ctp_xy)
    pairs_left = LIMITS["coverage pairs"] - len(cover.columns)
    serve, quality = library.reach(preset, site_xy, ttp_xy, pairs_left)
    return Instance(
        name=name,
        sites=_numbered(len(site_xy)),
        devices=_numbered(len(preset.device_cost)),
        coverage_points=_numbered(len(ctp_xy)),
        traffic_points=_numbered(len(ttp_xy)),
        slots=_numbered(len(preset.hours)),
        beta=preset.beta,
        phi=preset.phi,
        delta=preset.hours,
        gamma=site_cost[:, None] + preset.device_cost,
        epsilon=preset.consumption_w,
        capacity=preset.capacity,
        traffic=traffic,
        cover=cover,
        serve=serve,
        quality=quality,
        site_xy=site_xy,
        ctp_xy=ctp_xy,
        ttp_xy=ttp_xy,
    )


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, count + 1)))


def _fewest_pairs_expected(preset: Preset, size: Name) -> int:
    """A low estimate (every site in a corner), to refuse a huge name before drawing it."""
    radius = np.minimum(library.ranges(preset) / preset.side(size.coverage_points), 1)
    share = (math.pi / 4 * radius**2).sum()
    return int(share * size.sites * (size.coverage_points + size.traffic_points))
