"""Plots of what a cleaning changed."""

from mne_motionclean.viz.plots import (
    plot_motion_map,
    plot_overlay,
    plot_removed,
    plot_spectra,
)

__all__ = ["plot_motion_map", "plot_overlay", "plot_removed", "plot_spectra"]
