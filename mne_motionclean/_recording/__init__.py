"""The one place that knows Raw, Epochs and arrays."""

from mne_motionclean._recording.containers import Recording, open_recording

__all__ = ["Recording", "open_recording"]
