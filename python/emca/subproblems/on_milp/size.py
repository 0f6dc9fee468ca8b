"""How large the thesis's model is on an instance, and whether there is room and time for it."""

import numpy as np
import psutil

from emca.errors import InputError
from emca.problem.instance import Instance
from emca.subproblems.context import Context
from emca.system import memory_limits

# Measured on the translator at its quickest, and with the solver's own copies of the matrix.
_BYTES_PER_NONZERO = 250
_SECONDS_PER_NONZERO = 1e-6


def nonzeros(instance: Instance, slots: int | None = None) -> int:
    """Return the size of (1)-(11). Most is in (5), which pairs up the options at each point."""
    options = instance.serve.sizes.astype(float)
    per_slot = (options * (options + 9) / 2).sum() + len(instance.cover.columns)
    return int((per_slot + 2 * instance.option_count) * (slots or len(instance.slots)))


def is_dense(instance: Instance) -> bool:
    """Return whether most sites reach most traffic points, so that (5) outweighs all other rows."""
    serve = instance.serve
    sites = len(instance.sites)
    links = np.unique(serve.rows * np.int64(sites) + serve.columns // instance.epsilon.size)
    return 2 * len(links) > sites * len(serve)


def is_affordable(instance: Instance, context: Context, slots: int | None = None) -> bool:
    """Return whether the model fits in memory, and could be translated in the time left."""
    size = nonzeros(instance, slots)
    seconds = context.seconds_left
    return size * _BYTES_PER_NONZERO <= _memory() and size * _SECONDS_PER_NONZERO <= seconds


def require_room(instance: Instance, purpose: str) -> None:
    size = nonzeros(instance)
    if size * _BYTES_PER_NONZERO > _memory():
        raise InputError(
            f"{purpose} needs the whole model: about {size / 1e6:,.0f} million nonzeros and "
            f"{size * _BYTES_PER_NONZERO / 1e9:,.1f} GB, where {_memory() / 1e9:.1f} GB can be "
            "used; try the method memetic or geo-overlap+ls-fi, or --solver tree",
            instance.name,
        )


def _memory() -> float:
    return 0.75 * min([psutil.virtual_memory().total, *memory_limits()])
