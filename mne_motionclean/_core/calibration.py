"""What a cleaner has learned."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from mne_motionclean._core.migrations import migrated
from mne_motionclean._core.saving import describe
from mne_motionclean._recording import Recording
from mne_motionclean._recording.containers import same_rate
from mne_motionclean._types import Floats, State

if TYPE_CHECKING:
    from mne_motionclean._core.base import Cleaner


@dataclass(frozen=True)
class Calibration:
    """Everything that ``fit`` learns, by channel name.

    Attributes
    ----------
    sfreq : float
        The rate of the recording that was fitted.
    settings : dict
        The method's own parameters at that time.
    ch_types : dict
        The channels that were picked, with their types.
    still : list of str
        The reference channels, which are never cleaned.
    levels : dict
        The quiet level that detection compares each channel with.
    baselines : dict
        Where each channel's quiet signal lies, and how far it drifts.
    states : dict
        What the method learned of each channel that had any signal.
    shared : dict
        What the method learned of all channels together.
    band_sizes : dict
        Each channel's size in three bands, to notice data of another size.
    ch_names : list of str
        All channels of the fitted recording, in its order. Format 1 lacks them.
    sensor_levels : dict
        The activity of each motion sensor at rest.
    fitted_on : str
        The data that was fitted, in words. Formats 1 and 2 do not say.
    """

    sfreq: float
    settings: dict[str, str]
    ch_types: dict[str, str]
    still: list[str] = field(default_factory=list)
    levels: dict[str, Floats] = field(default_factory=dict)
    baselines: dict[str, State] = field(default_factory=dict)
    states: dict[str, State] = field(default_factory=dict)
    shared: State = field(default_factory=dict)
    band_sizes: dict[str, Floats] = field(default_factory=dict)
    ch_names: list[str] = field(default_factory=list)
    sensor_levels: dict[str, Floats] = field(default_factory=dict)
    fitted_on: str = "data that was given beforehand"

    def __setstate__(self, fields: dict[str, Any]) -> None:
        vars(self).update(migrated(fields))

    def check_fits(self, recording: Recording, settings: dict[str, str]) -> None:
        """Check that the parameters, rate and channels are those that were fitted."""
        if changed := [x for x, value in self.settings.items() if settings[x] != value]:
            raise ValueError(f"{', '.join(changed)} changed after fit. Fit again.")
        if not same_rate(recording.sfreq, self.sfreq):
            raise ValueError(
                f"The cleaner was fitted at {self.sfreq:g} Hz, but the recording has"
                f" {recording.sfreq:g} Hz. Resample it, or fit again."
            )
        types = dict(zip(recording.ch_names, recording.ch_types, strict=True))
        if missing := [name for name in self.ch_types if name not in types]:
            raise ValueError(
                f"The recording lacks the fitted channels {missing}. Fit again, with"
                " picks that both recordings have."
            )
        for name, fitted in self.ch_types.items():
            if types[name] != fitted:
                raise ValueError(
                    f"Channel {name!r} was fitted as {fitted}, but is {types[name]}"
                    " here. Fit and apply at the same stage of processing."
                )


def settings_of(cleaner: "Cleaner") -> dict[str, str]:
    """Give the parameters that what ``fit`` learns depends on."""
    detection = cleaner._detection_options() | cleaner._common_arguments("sensors")
    free = ("picks", "spans", "sfreq", "n_jobs", *detection)
    params = cleaner.get_params(deep=False)
    return {name: describe(params[name]) for name in params if name not in free}
