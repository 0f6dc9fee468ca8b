"""Maps of an instance and of a solution, after Figures 6.14 and 6.15."""

import math
import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from emca.errors import InputError, counted
from emca.plots.figures import as_text, save
from emca.plots.labels import Labels
from emca.plots.scene import (
    ASLEEP_COLOUR,
    FAULT_COLOUR,
    FAULT_LABEL,
    RINGS,
    Scene,
    checked_arguments,
    colour_of,
    is_page,
)
from emca.problem.instance import Instance
from emca.problem.plan import Plan
from emca.problem.solution import Solution
from emca.saving import PathLike

_MARKERS = "^sDPvXph"
_MOST_STATES = 30  # with more stations than this, a label has only the id
_MOST_LABELS = 150
_LONGEST_ID = 20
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
        The plan to draw. If it fails the check, the title says so, and its faults are ringed.
    path : str or path, optional
        A `.png`, `.pdf` or `.svg` file to save it in; or an `.html` file, for that of `explore`.
    slot : str, optional
        A slot's id, or "all". The default is the slot with most faults, or else the busiest.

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
    drawing = _Map(instance, solution)
    slots = drawing.chosen_slots(slot)
    if len(slots) > _MOST_PANELS:
        raise InputError(
            f"too many slots for one picture: {len(slots)}, and the limit is {_MOST_PANELS}; "
            "name one slot, or draw a page (.html), which has a slider for all of them"
        )
    columns = min(len(slots), 3 if len(slots) in (5, 6, 9) else 4)
    rows = math.ceil(len(slots) / columns)
    side = 7.0 if len(slots) == 1 else 4.2
    notes = [line for note in drawing.notes for line in textwrap.wrap(note, 90, max_lines=2)]
    keys = drawing.legend(slots)
    margins = 0.4 + 0.17 * len(notes) + 0.23 * math.ceil(len(keys) / 3)
    figure = Figure(
        figsize=(max(7, side * columns), (side * drawing.aspect + 0.3) * rows + margins),
        layout="constrained",
    )
    for n, t in enumerate(slots, 1):
        drawing.draw(figure.add_subplot(rows, columns, n), t)
    title = figure.suptitle(as_text("\n".join([drawing.title, *notes])), size=10 if notes else 12)
    if drawing.violations:
        title.set(color=FAULT_COLOUR, fontweight="bold")
    figure.legend(handles=keys, loc="outside lower center", ncols=3, frameon=False)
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
        sizes = self.crowding * (6 + 40 * traffic / (instance.traffic.max(initial=0) or 1))
        axes.scatter(self.ctps[:, 0], self.ctps[:, 1], s=2, color="0.75", linewidths=0)
        axes.scatter(
            self.sites[:, 0],
            self.sites[:, 1],
            s=26 * self.site_scale,
            marker="x",
            color="0.45",
            linewidths=0.9,
        )
        axes.scatter(
            self.ttps[:, 0], self.ttps[:, 1], s=sizes, color="0.12", linewidths=0, zorder=3
        )
        for kind, sites in self.marked.items():
            colour, marker, _ = RINGS[kind]
            size = 17 * max(0.55, self.site_scale)
            axes.plot(*self.sites[sites].T, marker, ms=size, mfc="none", mec=colour, zorder=4)
        if self.plan is not None:
            self._draw_stations(axes, self.plan, t)
        elif len(self.sites) <= _MOST_LABELS:
            ids = [[_short(site)] for site in instance.sites]
            axes.add_artist(Labels(axes, self.sites, ids, 3 * self.site_scale**0.5, self.ttps))
        axes.set_title(as_text(self.slot_label(t)), fontsize=10)
        if faults := self.faults(t):
            title = f"{axes.get_title()}\n{counted(len(faults), 'violation')}"
            axes.set_title(title, fontsize=10, color=FAULT_COLOUR)
            sizes = np.array([8 if fault.constraint == 2 else 22 for fault, _ in faults])
            x, y = np.transpose([position for _, position in faults])
            axes.scatter(x, y, sizes**2, fc="none", ec=FAULT_COLOUR, lw=1.5, zorder=8)
        axes.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]))
        axes.set(xlabel="km", ylabel="km", aspect="equal")

    def _draw_stations(self, axes: Axes, plan: Plan, t: int) -> None:
        servers = plan.server[:, t]
        links = list(np.stack([self.ttps, self.sites[servers]], axis=1))
        colours = [colour_of(k) for k in plan.device[servers]]
        axes.add_collection(
            LineCollection(links, colors=colours, linewidths=0.9 * self.crowding, zorder=2)
        )
        size = 10 * max(0.6, self.site_scale)
        # Cells that lie many deep are paler, or together they would hide the links.
        radii = self.radii[plan.device[plan.sites], plan.level[plan.sites, t]]
        depth = np.pi * (radii**2).sum() / np.prod(self.high - self.low)
        for j in plan.sites:
            k = plan.device[j]
            l = plan.level[j, t]
            x, y = self.sites[j]
            fill = to_rgba(colour_of(k), 0.14 / max(2, depth))
            edge = to_rgba(colour_of(k), 0.5)
            axes.add_patch(Circle((x, y), self.radii[k, l], facecolor=fill, edgecolor=edge, lw=0.7))
            marker = _MARKERS[k % len(_MARKERS)]
            if self.is_asleep[j, t]:
                axes.plot(x, y, "o", ms=1.6 * size, mfc=ASLEEP_COLOUR, mec="white", zorder=5.5)
                axes.plot(x, y, marker, ms=0.65 * size, mfc="white", mew=0, zorder=5.5)
            else:
                axes.plot(x, y, marker, ms=size, mfc=colour_of(k), mec="black", zorder=6)
        if len(plan.sites) <= _MOST_LABELS:
            self._label_stations(axes, plan, t, 0.7 * size)

    def _label_stations(self, axes: Axes, plan: Plan, t: int, radius: float) -> None:
        loads = self.loads(t)
        wordings = []
        for j in plan.sites:
            setting = plan.device[j], plan.level[j, t]
            capacity = self.instance.capacity[setting]
            site = _short(self.instance.sites[j])
            power = "asleep" if self.is_asleep[j, t] else f"{self.instance.epsilon[setting]:,.0f} W"
            load = f"\n{loads[j] / capacity:.0%} load" if loads[j] and capacity else ""
            in_full = f"{site}: {power}{load}"
            wordings.append([in_full, site] if len(plan.sites) <= _MOST_STATES else [site])
        axes.add_artist(Labels(axes, self.sites[plan.sites], wordings, radius, self.ttps))

    def legend(self, slots: list[int]) -> list[Line2D]:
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
        if self.is_asleep[:, slots].any():
            keys.append(key("asleep", "o", ASLEEP_COLOUR, 11))
        if any(map(self.faults, slots)):
            keys.append(key(FAULT_LABEL, "o", FAULT_COLOUR, 11))
            keys[-1].set_markerfacecolor("none")
        return keys


def _short(site: str) -> str:
    return as_text(site if len(site) <= _LONGEST_ID else f"{site[:_LONGEST_ID]}…")
