"""Maps of an instance and of a solution, after Figures 6.14 and 6.15."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from emca.errors import InputError
from emca.plots.figures import as_text, save
from emca.plots.scene import RINGS, Scene, checked_arguments, chosen_slots, colour_of, is_page
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.problem.solution import Solution
from emca.saving import PathLike

_MARKERS = "^sDPvXph"
_MOST_LABELS = 30
_MOST_PANELS = 48


def plot(
    instance: Instance,
    solution: Solution | None = None,
    path: PathLike | None = None,
    slot: str | None = None,
) -> Figure:
    """Draw a map of an instance, or of a plan for it.

    Parameters
    ----------
    instance : Instance
        It must have coordinates.
    solution : Solution or Result, optional
        The plan to draw. Uncovered points and overloaded stations are ringed in red.
    path : str or path, optional
        A `.png`, `.pdf` or `.svg` file to save it in; or an `.html` file, for that of `explore`.
    slot : str, optional
        A slot's id, or "all". The default is the busiest slot.

    Returns
    -------
    matplotlib.figure.Figure
        It has a panel for each slot that is drawn.

    Raises
    ------
    InputError
        If there are no coordinates, the solution is of another instance, or "all" means over
        48 slots.
    """
    instance, solution, slot = checked_arguments(instance, solution, slot)
    slots = chosen_slots(instance, slot)
    if len(slots) > _MOST_PANELS:
        raise InputError(
            f"too many slots for one picture: {len(slots)}, and the limit is {_MOST_PANELS}; "
            "name one slot, or draw a page (.html), which has a slider for all of them"
        )
    drawing = _Map(instance, solution)
    width, height = drawing.high - drawing.low
    aspect = min(1.3, max(0.4, height / width))
    columns = min(len(slots), 3 if len(slots) in (5, 6, 9) else 4)
    rows = math.ceil(len(slots) / columns)
    side = 7.0 if len(slots) == 1 else 4.2
    figure = Figure(
        figsize=(max(7, side * columns), (side * aspect + 0.3) * rows + 1),
        layout="constrained",
    )
    for n, t in enumerate(slots, 1):
        drawing.draw(figure.add_subplot(rows, columns, n), t)
    lines = drawing.title, *filter(None, drawing.subtitle.split("; "))
    figure.suptitle(as_text("\n".join(lines)), fontsize=10 if drawing.subtitle else 12)
    figure.legend(handles=drawing.legend(), loc="outside lower center", ncols=3, frameon=False)
    if path is not None and is_page(path):
        from emca.plots.explorer import explore  # Plotly is slow to import

        explore(instance, solution, path, slot)
    elif path is not None:
        save(figure, path)
    return figure


class _Map(Scene):
    def draw(self, axes: Axes, t: int) -> None:
        instance = self.instance
        traffic = instance.traffic[:, t]
        crowding = self.crowding
        sizes = crowding * (6 + 40 * traffic / (instance.traffic.max(initial=0) or 1))
        axes.scatter(self.ctps[:, 0], self.ctps[:, 1], s=2, color="0.75", linewidths=0)
        axes.scatter(
            self.sites[:, 0],
            self.sites[:, 1],
            s=26 * crowding,
            marker="x",
            color="0.45",
            linewidths=0.9,
        )
        axes.scatter(
            self.ttps[:, 0], self.ttps[:, 1], s=sizes, color="0.12", linewidths=0, zorder=3
        )
        for kind, sites in self.marked.items():
            colour, marker, _ = RINGS[kind]
            size = 17 * max(0.55, crowding)
            axes.plot(*self.sites[sites].T, marker, ms=size, mfc="none", mec=colour, zorder=4)
        if self.plan is not None:
            self._draw_stations(axes, self.plan, t, crowding)
            self._draw_faults(axes, t)
        title = f"slot {instance.slots[t]}: {self.times[t]}, {traffic.sum():,.0f} Mb/s"
        axes.set_title(as_text(title), fontsize=10)
        axes.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]))
        axes.set(xlabel="km", ylabel="km", aspect="equal")

    def _draw_stations(self, axes: Axes, plan: Plan, t: int, crowding: float) -> None:
        servers = plan.server[:, t]
        links = list(np.stack([self.ttps, self.sites[servers]], axis=1))
        colours = [colour_of(k) for k in plan.device[servers]]
        axes.add_collection(
            LineCollection(links, colors=colours, linewidths=0.9 * crowding, zorder=2)
        )
        for j in plan.sites:
            k = plan.device[j]
            l = plan.level[j, t]
            asleep = self.is_asleep(l)
            x, y = self.sites[j]
            fill = to_rgba(colour_of(k), 0.07)
            edge = to_rgba(colour_of(k), 0.5)
            axes.add_patch(Circle((x, y), self.radii[k, l], facecolor=fill, edgecolor=edge, lw=0.7))
            axes.plot(
                *(x, y, _MARKERS[k % len(_MARKERS)]),
                markersize=10 * max(0.6, crowding),
                markerfacecolor="white" if asleep else colour_of(k),
                markeredgecolor=colour_of(k) if asleep else "black",
                zorder=6,
            )
            if len(plan.sites) <= _MOST_LABELS:
                state = "asleep" if asleep else f"{self.instance.epsilon[k, l]:,.0f} W"
                load = self.instance.traffic[servers == j, t].sum()
                state += f", {load / self.instance.capacity[k, l]:.0%} load" if load else ""
                label = f"{self.instance.sites[j][:14]}: {state}"
                is_right = x > 0.25 * self.low[0] + 0.75 * self.high[0]
                box = {"facecolor": "white", "alpha": 0.7, "pad": 0.6, "linewidth": 0}
                axes.annotate(
                    *(as_text(label), (x, y), (-8 if is_right else 8, 8)),
                    ha="right" if is_right else "left",
                    textcoords="offset points",
                    fontsize=7,
                    bbox=box,
                    zorder=5,
                ).set_in_layout(False)

    def _draw_faults(self, axes: Axes, t: int) -> None:
        for fault, position in self.faults(t):
            size = 8 if fault.constraint == 2 else 22
            axes.plot(*position, "o", ms=size, mfc="none", mec="red", mew=1.5)

    def legend(self) -> list[Line2D]:
        def key(label: str, marker: str, colour: str, size: float) -> Line2D:
            return Line2D([], [], ls="", marker=marker, color=colour, ms=size, label=as_text(label))

        keys = [
            key("traffic point", "o", "0.12", 5),
            key("candidate site", "x", "0.45", 6),
            key("coverage point", ".", "0.75", 5),
        ]
        for k in range(len(self.instance.devices)):
            if self.plan is not None and k in self.plan.device:
                keys.append(key(self.device_label(k), _MARKERS[k % len(_MARKERS)], colour_of(k), 8))
        for kind, sites in self.marked.items():
            keys.append(key(f"{sites.sum()} {kind}", RINGS[kind][1], RINGS[kind][0], 10))
            keys[-1].set_markerfacecolor("none")
        return keys
