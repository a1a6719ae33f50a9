"""Before and after cleaning over time, and their difference."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mne_motionclean._types import Floats
from mne_motionclean.viz.canvas import Canvas, open_view
from mne_motionclean.viz.pair import Pair, choose_channels
from mne_motionclean.viz.rows import (
    BEFORE_COLOUR,
    KEPT_COLOUR,
    REMOVED_COLOUR,
    Row,
    Trace,
    draw_rows,
    height_for,
    unit_of,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw_overlay(
    pair: Pair, picks: Any, start: float | None, stop: float | None, canvas: Canvas
) -> "Figure":
    """Draw each channel after cleaning on top of itself before."""
    view = open_view(pair.before.clock, start, stop)
    choice = choose_channels(pair, picks, view)
    indices = choice.indices
    times, values = view.outline(
        lambda first, last: pair.read(indices, first, last).reshape(-1, last - first),
        2 * len(indices),
    )
    rows = []
    for index, before, after in zip(indices, *np.split(values, 2), strict=True):
        name = pair.before.ch_names[index]
        traces = [
            Trace("before", BEFORE_COLOUR, before),
            Trace("after", KEPT_COLOUR, after),
        ]
        rows.append(Row(name, name, unit_of(pair.before, index), traces))
    (ax,) = canvas.open(height_for(len(rows)))
    draw_rows(ax, view, times, rows, pair.shading, f"Before and after{choice.remark}")
    return canvas.finish(ax)


def draw_removed(
    pair: Pair, picks: Any, start: float | None, stop: float | None, canvas: Canvas
) -> "Figure":
    """Draw what cleaning took out of each channel."""
    view = open_view(pair.before.clock, start, stop)
    choice = choose_channels(pair, picks, view)

    def read_removed(first: int, last: int) -> Floats:
        before, after = pair.read(choice.indices, first, last, additive=True)
        return before - after

    times, values = view.outline(read_removed, len(choice.indices))
    rows = []
    for index, removed in zip(choice.indices, values, strict=True):
        name = pair.before.ch_names[index]
        unit = unit_of(pair.before, index, additive=True)
        rows.append(Row(name, name, unit, [Trace("removed", REMOVED_COLOUR, removed)]))
    (ax,) = canvas.open(height_for(len(rows)))
    draw_rows(ax, view, times, rows, pair.shading, f"Removed signal{choice.remark}")
    return canvas.finish(ax)
