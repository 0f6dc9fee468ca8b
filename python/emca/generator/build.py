"""From a name, or from given positions, to an instance."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from emca.errors import LIMITS, InputError, require_within
from emca.generator import library
from emca.generator.names import Name, parse_name
from emca.generator.preset import Preset, load_preset
from emca.problem.arrays import Floats
from emca.problem.instance import Instance
from emca.saving import PathLike

_SAMPLED_POINTS = 20_000
_SAMPLING_ERROR = 1.25


def generate(name: str, preset: PathLike | None = None, seed: int = 0) -> Instance:
    """Draw an instance with the thesis's generator.

    Parameters
    ----------
    name : str
        The numbers of traffic points, sites and coverage points, and an index, as in "40_30_400_1".
    preset : str or path, optional
        "A", "B", "C" or a TOML file. The default is the group that the size belongs to.
    seed : int
        With the name and the preset, it fixes the instance on every machine.

    Returns
    -------
    Instance
        It has passed a quick test of feasibility, which does not prove that it has a plan.

    Raises
    ------
    InputError
        If the name or the preset is wrong, or no draw passes that test.
    """
    size = parse_name(name)
    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**64:
        raise InputError(f"the seed must be a whole number from 0 to 2^64 - 1, not {seed}")
    source = size.group if preset is None else preset
    chosen = load_preset(source)
    _require_servable(chosen, source)
    try:
        _require_room(chosen, size, int(seed))
        layout = library.draw(chosen, size, int(seed))
        traffic = np.outer(layout.nominal_traffic, chosen.fractions).round(6)
        instance = assemble(
            name, chosen, layout.site_xy, layout.site_cost, layout.ctp_xy, layout.ttp_xy, traffic
        )
    except InputError as error:
        raise InputError(error.cause, name) from None
    # The folder stays out, since instances are handed on.
    return replace(instance, origin=f"{name}, preset {Path(source).name!a}, seed {seed}")


def assemble(
    name: str,
    preset: Preset,
    site_xy: Floats,
    site_cost: Floats,
    ctp_xy: Floats,
    ttp_xy: Floats,
    traffic: Floats,
) -> Instance:
    """Return the instance with a preset's devices at these positions; ids count from 1."""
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
        device_names=preset.device_names,
    )


def _numbered(count: int) -> tuple[str, ...]:
    return tuple(map(str, range(1, count + 1)))


def _require_servable(preset: Preset, source: PathLike) -> None:
    """No number of sites would help, so the draws' own advice would mislead."""
    least = preset.nominal_traffic[0] * preset.fractions.max()
    if least > preset.capacity.max():
        raise InputError(
            f"[traffic] every point asks for {least:g} or more in the busiest slot, and no device "
            f"carries over {preset.capacity.max():g}; are the fractions in percent, "
            "or the traffic and the capacity in different units?",
            source,
        )


def _require_room(preset: Preset, size: Name, seed: int) -> None:
    """Refuse a huge name by a sample of its first draw, since the feasibility check is slow."""
    options = size.sites * preset.capacity.size
    limit = LIMITS["coverage pairs"]
    require_within("site, device and level combinations", options)
    if options * (size.coverage_points + size.traffic_points) <= limit:
        return
    layout = library.draw(preset, size, seed, check=False)
    points = np.concatenate([layout.ctp_xy, layout.ttp_xy])
    sample = np.random.default_rng(0).permutation(points)[:_SAMPLED_POINTS]
    allowed = limit * len(sample) / len(points)
    # The count stops, with a refusal, as soon as it passes the number that it is given.
    pairs = library.reach_sizes(preset, layout.site_xy, sample, int(allowed * _SAMPLING_ERROR))
    if pairs.sum() * _SAMPLING_ERROR > allowed:
        library.reach_sizes(preset, layout.site_xy, points, limit)
