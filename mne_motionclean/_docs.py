"""Parameter descriptions that cleaners, plots and metrics share."""

import re
from typing import TypeVar

_Documented = TypeVar("_Documented")

PARAMETERS = {
    "picks": """\
picks : str | array_like | slice | None
    The channels to clean, as in MNE. ``None`` takes the EEG and fNIRS channels that
    are not marked bad. Stim channels are never cleaned.""",
    "spans": """\
spans : str | list of str | mne.Annotations
    Where to clean. ``"auto"`` takes the recording's motion annotations if it has
    any, and else detects motion. ``"detect"`` always detects, and
    ``"detect+annotated"`` adds the motion annotations to what it detects. ``"all"``
    cleans the whole recording, as the papers do. Otherwise, a list of the labels of
    the annotations to repair, or the annotations themselves.""",
    "rest": """\
rest : mne.io.Raw | mne.Epochs | None
    The same person at rest, with the same channels, to learn the quiet level from.
    ``None`` learns it from the recording, a third of which should then be free of
    motion.""",
    "rejection": """\
rejection : str
    How to choose the components to remove. ``"power"``: those that are over twice as
    strong in motion as in quiet. ``"autocorrelation"``: the slow ones, and of them only
    what is below 4 Hz (fNIRS: 0.4 Hz). ``"auto"`` is ``"power"`` if the channel has
    quiet stretches, and else the method's own rule. If ``fit`` got a reference, it
    refines that choice; ``"reference"`` insists on one. The papers' rules are
    ``"reference_correlation"`` (those without which the correlation with the reference
    rises), ``"lowest"`` (the slowest) and ``"mobility"`` (those below 4 Hz).""",
    "threshold": """\
threshold : float
    How much evidence detection needs. Raise it to flag less, and lower it to find
    weaker motion.""",
    "protect": """\
protect : list of str | mne.Annotations | None
    Stretches that are never taken for motion, such as seizures: the labels of their
    annotations, or the annotations themselves.""",
    "aggressive": """\
aggressive : bool | None
    What to do with EEG that is large but may be brain signal, such as steps that look
    like a seizure. ``None`` leaves it alone, and warns if there is much of it.
    ``False`` leaves it without a warning. ``True`` is for healthy, waking people: it
    takes all that stands out from rest for motion, except blinks and alpha waves.
    In fNIRS it needs less evidence, and repairs what may be a fall in blood oxygen.""",
    "sensors": """\
sensors : str | array_like | None
    Accelerometer or gyroscope channels, picked as in MNE, which are never cleaned.
    While they move, all EEG that stands out from rest is motion, and what their
    waveform predicts of it is subtracted first. While they lie still, motion is found
    as it is without them. In fNIRS, what they predict above 0.5 Hz is subtracted, even
    if they never lie still, and motion needs less evidence while they move.""",
    "sfreq": """\
sfreq : float | None
    The sampling rate in Hz, only for arrays. An array is treated as EEG from 60 Hz
    up and as fNIRS optical density below; make a Raw of it to choose.""",
    "n_jobs": """\
n_jobs : int | None
    The number of channels to work on at once; -1 for one on each core. The result
    does not depend on it.""",
    "rng": """\
rng : int
    The seed of the random numbers that the method draws.""",
    "component_attributes": """\
exclude_ : dict
    The components that ``apply`` removes, as a list for each channel. Edit a list, and
    just those are removed, whole. After a fit on rest it is empty, and ``apply``
    chooses in each span.
scores_ : dict
    The score that the rejection rule gave each component, for each channel. With a
    reference it is the share that is removed, and ``exclude_`` lists those above 0.5.
ch_names_ : list of str
    The channels that ``fit`` learned.
sfreq_ : float
    Their rate.""",
    "wavelet": """\
wavelet : str
    Any discrete wavelet of PyWavelets, or "fk4", "fk6" or "fk8".""",
    "packet_level": """\
level : int | None
    The depth of the packet tree, at most 10, which gives ``2**level`` bands.
    ``None`` gives up to 16 bands of about 8 Hz (fNIRS: 0.8 Hz) at any rate, as level
    4 does at 256 Hz (25 Hz); the last band then holds all that is faster.""",
    "octave_level": """\
level : int | None
    The number of detail bands. ``None`` splits down to about 0.5 Hz, or 0.05 Hz for
    fNIRS.""",
    "vmd_parameters": """\
n_modes : int
    The number of modes, from 2 to 64. The paper uses 5, 10 and 15.
bandwidth : float | None
    How far from its centre, in Hz, a lone mode's gain falls to one half. ``None`` is
    5.7 Hz (fNIRS: 0.56 Hz), which is ``alpha=2000`` at 256 Hz (25 Hz).""",
    "ssa_window": """\
window : float | None
    The embedding window in seconds. ``None`` is 0.125 s (fNIRS: 1.25 s), which is the
    paper's 32 samples at 256 Hz.""",
    "emd_parameters": """\
n_modes : int | None
    The number of modes, counting the residue, from 2 to 64. ``None`` takes as many as
    the longest stretch that is fitted has; with an ensemble, one for each of its
    octaves.
n_sifts : int
    How many times the mean of the envelopes is subtracted to make each mode.""",
    "ensemble_parameters": """\
n_ensembles : int
    The number of noisy copies, at least 2.
noise : float
    The standard deviation of the added noise, over that of the signal.""",
    "total_variation_parameters": """\
wavelet : str
    Any discrete wavelet of PyWavelets, or "fk4", "fk6" or "fk8".
level : int | None
    The level of the approximation. ``None`` ends it near 4 Hz (fNIRS: 0.4 Hz), as
    level 8 does at 2048 Hz, and then widens it by each next octave that is mostly
    motion in the spans.
penalty : float | None
    The cost of change, in seconds times the standard deviation of the quiet channel.
    A wave whose area is under twice this is kept, so a higher penalty removes less.
    ``None`` is 0.05 (fNIRS: 0.5).""",
    "plot.pair": """\
before, after : mne.io.Raw | mne.Epochs | ndarray
    The recording as it went into a cleaner and as it came out. A Raw need not be
    preloaded: it is read a piece at a time.
log : CleaningLog | None
    What ``apply(..., return_log=True)`` returned with ``after``.""",
    "plot.picks": """\
picks : str | array_like | slice | None
    The channels to draw, as in MNE. ``None`` takes the cleaned channels, or the
    eight that changed most if there are more.""",
    "plot.times": """\
start, stop : float | None
    The stretch to draw, in seconds from the first sample, with epochs end to end.
    ``None`` is that end of the recording.""",
    "plot.sfreq": """\
sfreq : float | None
    The sampling rate in Hz, only for arrays that come without a log.""",
    "plot.axes": """\
axes : matplotlib.axes.Axes | None
    The axes to draw in, for all channels together. ``None`` makes a figure.""",
    "plot.show": """\
show : bool
    Whether to show the figure, where there is a screen.""",
    "plot.figure": """\
matplotlib.figure.Figure
    The figure.""",
    "metric.truth": """\
truth : mne.io.Raw | mne.Epochs | array_like
    The recording without motion.""",
    "metric.moved": """\
moved : mne.io.Raw | mne.Epochs | array_like
    The recording with motion.""",
    "metric.cleaned": """\
cleaned : mne.io.Raw | mne.Epochs | array_like
    The moved recording after cleaning.""",
    "metric.samples": """\
spans : "all" | "motion" | list of str | mne.Annotations | array of bool
    The samples to score; see :ref:`scored-samples`.
picks : str | list | slice | None
    As in MNE. ``None`` takes the EEG and fNIRS channels not marked bad.""",
    "inst": """\
inst : mne.io.Raw | mne.Epochs | ndarray
    The recording. An array has shape (times,), (channels, times) or
    (epochs, channels, times), and its channels are named "0", "1" and so on.""",
    "reference": """\
reference : str | dict | mne.io.Raw | mne.Epochs | ndarray | None
    What the channels look like without motion: the name of a still channel, a
    ``{channel: still channel}`` dict, or a recording of the same length. Still
    channels are never cleaned. Only component methods learn from them, and only as far
    as they predict the channel.""",
    "stream": """\
stream : str | int | None
    The name, type or number of the stream to take from an XDF file. ``None`` takes its
    only stream of EEG or fNIRS. Other formats ignore it.""",
    "board": """\
board : "cyton" | "cyton_daisy" | "ganglion" | "muse" | "synthetic" | None
    The board that a BrainFlow file is from. ``None`` tells it by the columns, or raises
    an error. Other formats ignore it.""",
    "verbose": """\
verbose : bool | str | int | None
    The level of logging, as in MNE.""",
}


def fill_doc(documented: _Documented) -> _Documented:
    """Replace each docstring line like ``{picks}`` by that parameter's description."""

    def describe(line: re.Match[str]) -> str:
        return "\n".join(line[1] + row for row in PARAMETERS[line[2]].splitlines())

    if documented.__doc__:
        documented.__doc__ = re.sub(
            r"^( *)\{([\w.]+)\}$", describe, documented.__doc__, flags=re.MULTILINE
        )
    return documented
