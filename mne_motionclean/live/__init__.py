"""Cleaning a stream as it arrives."""

from mne_motionclean.live.cleaner import LiveCleaner

__all__ = ["LiveCleaner"]
