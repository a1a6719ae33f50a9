"""The events of a recording, wherever it keeps them."""

import mne
import numpy as np

from mne_motionclean._recording.containers import Recording
from mne_motionclean._types import Ints

# A channel with more values than this is no trigger.
_MOST_CODES = 256


def events_by_label(recording: Recording) -> dict[str, Ints]:
    """Give the samples of events: of epochs, or of annotations and stim channels."""
    inst, clock = recording.inst, recording.clock
    if isinstance(inst, mne.BaseEpochs):
        zero = np.clip(round(-clock.tmin * clock.sfreq), 0, clock.block_length - 1)
        starts, codes = clock.blocks[:, 0] + zero, inst.events[:, 2]
        return {label: starts[codes == code] for label, code in inst.event_id.items()}
    own = recording.annotations
    samples = np.round((own.onset - clock.block_onsets[0]) * clock.sfreq).astype(int)
    labels = np.array(list(own.description), dtype=str)
    events = {
        str(label): samples[labels == label]
        for label in np.unique(labels)
        if not label.lower().startswith(("bad", "edge"))
    }
    for index, name in enumerate(recording.ch_names):
        if recording.ch_types[index] == "stim":
            trigger = np.nan_to_num(recording.read(index))
            onsets = 1 + np.flatnonzero((np.diff(trigger) != 0) & (trigger[1:] != 0))
            if len(values := np.unique(trigger[onsets])) <= _MOST_CODES:
                events |= {
                    f"{name}/{x:g}": onsets[trigger[onsets] == x] for x in values
                }
    return events
