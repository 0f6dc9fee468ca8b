"""Labels that stand beside their markers, and are left out where there is no room."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from emca.problem.arrays import Floats

# Where a label may stand, as seen from its marker, the best first.
_SIDES = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])
_BACKING = {"facecolor": "white", "edgecolor": "0.6", "alpha": 0.8, "pad": 1, "linewidth": 0.4}
_GAP = 1.5  # points


class Labels(Artist):
    """A label for each marker, in the first of its `wordings` that has room.

    The markers have this `radius` in points. A label covers as few of the `dots` as it can.
    Labels are placed as the figure is drawn, since only then are their sizes known.
    """

    zorder = 4.5  # just before the labels themselves

    def __init__(
        self, axes: Axes, markers: Floats, wordings: list[list[str]], radius: float, dots: Floats
    ) -> None:
        super().__init__()
        self.set_in_layout(False)
        self._markers = markers
        self._radius = radius
        self._dots = dots
        self._labels = [
            [_hidden_label(axes, text, xy) for text in texts]
            for xy, texts in zip(markers, wordings, strict=True)
        ]

    def draw(self, renderer: RendererBase) -> None:
        assert self.axes is not None
        point = self.axes.figure.dpi / 72
        markers = self.axes.transData.transform(self._markers)
        dots = self.axes.transData.transform(self._dots)
        reach = (self._radius + _GAP) * point
        taken: list[Bbox] = []
        for n, wordings in enumerate(self._labels):
            others = np.delete(markers, n, axis=0)
            is_placed = False
            for label in wordings:
                label.set_visible(not is_placed)
                if is_placed:
                    continue
                size = np.array(label.get_window_extent(renderer).size)
                boxes = _around(markers[n], size, reach)
                # Any other marker must lie further from the label than its own does.
                free = [
                    box
                    for box in boxes
                    if self.axes.bbox.count_contains(box.corners()) == 4
                    and not box.padded(1.4 * reach).count_contains(others)
                    and not box.padded(3 * _GAP * point).count_overlaps(taken)
                ]
                is_placed = bool(free)
                label.set_visible(is_placed)
                if is_placed:
                    best = min(free, key=lambda box: box.padded(3 * point).count_contains(dots))
                    label.xyann = tuple((best.p0 - markers[n]) / point)
                    taken.append(best)


def _hidden_label(axes: Axes, text: str, xy: Floats) -> Annotation:
    label = axes.annotate(text, tuple(xy), (0, 0), textcoords="offset points", bbox=_BACKING)
    label.set(fontsize=7, va="bottom", zorder=5, in_layout=False, visible=False)
    return label


def _around(marker: Floats, size: Floats, reach: float) -> list[Bbox]:
    """Return a box of this size on each side of a marker, at this distance from it."""
    nearest = marker + reach * _SIDES / np.hypot(*_SIDES.T)[:, None]
    return [Bbox([corner, corner + size]) for corner in nearest + (_SIDES - 1) / 2 * size]
