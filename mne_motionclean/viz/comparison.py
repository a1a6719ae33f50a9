"""Box plots of a comparison."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np

from mne_motionclean.algorithms.sampling import MODALITY_NAMES

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LABELS = {
    "delta_snr": "ΔSNR (dB) →",
    "eta": "η (%) →",
    "recovered": "Recovered (dB) →",
    "harm": "← Harm (%)",
}
_BASELINE_COLOUR, _CLEANER_COLOUR = "0.85", "lightskyblue"


def draw_comparison(
    table: "pd.DataFrame", baselines: Collection[str], show: bool
) -> "Figure":
    """Draw a box per method for each figure and modality, the baselines in grey."""
    import matplotlib.pyplot as plt

    if table.empty:
        raise ValueError("The table has no rows to draw.")
    by_modality = list(table.groupby("modality"))
    heights = [1.0 + 0.3 * rows["method"].nunique() for _, rows in by_modality]
    figure, axes = plt.subplots(
        len(by_modality),
        len(_LABELS),
        figsize=(12, sum(heights)),
        height_ratios=heights,
        sharey="row",
        squeeze=False,
        layout="constrained",
    )
    for (modality, rows), row_of_axes in zip(by_modality, axes, strict=True):
        methods = dict(list(rows.groupby("method", sort=False)))
        for column, ax in zip(_LABELS, row_of_axes, strict=True):
            _draw_boxes(ax, methods, column, baselines)
        first = row_of_axes[0]
        labels = [_label(*item) for item in methods.items()]
        first.set_yticks(range(len(methods)), labels, parse_math=False)
        first.set_ylim(len(methods) - 0.5, -0.5)
        first.set_title(MODALITY_NAMES[modality], loc="left", fontweight="bold")
    if show and figure.canvas.required_interactive_framework:
        plt.show()
    return figure


def _draw_boxes(
    ax: Any, methods: dict[str, "pd.DataFrame"], column: str, baselines: Collection[str]
) -> None:
    for position, (name, rows) in enumerate(methods.items()):
        values = rows[column].to_numpy(float)
        ax.boxplot(
            values[np.isfinite(values)],
            positions=[position],
            orientation="horizontal",
            widths=0.6,
            manage_ticks=False,
            patch_artist=True,
            boxprops={
                "facecolor": _BASELINE_COLOUR if name in baselines else _CLEANER_COLOUR
            },
            medianprops={"color": "black"},
            flierprops={"markersize": 3},
        )
    ax.axvline(0, color="0.6", linewidth=0.8, zorder=0)
    ax.set_xlabel(_LABELS[column])


def _label(name: str, rows: "pd.DataFrame") -> str:
    unscored = rows["error"].fillna("").ne("").sum()
    return f"{name} ({unscored} of {len(rows)} not scored)" if unscored else name
