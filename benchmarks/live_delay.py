"""Plot the quality of live cleaning against its delay, for the manual.

    python benchmarks/live_delay.py DATA
    python benchmarks/live_delay.py DATA --scorers

DATA is the folder of real recordings, with ``pairs/``. The second form runs the scorers
beside that folder instead, live and with ``apply``, and the smaller cases of
``unseen_cases.py``. That takes over an hour.

Each cleaner is fitted on the recording itself, so that it knows what ``apply`` knows.
For the people who move about, it is fitted on their still minute.
"""

import sys
import warnings
from contextlib import redirect_stdout
from copy import deepcopy
from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np
from matplotlib.figure import Figure
from scipy.signal import butter, sosfilt
from sklearn.base import clone
from unseen_cases import cases

from mne_motionclean import LiveCleaner, MotionClean, metrics

DELAYS = (0.25, 0.5, 1.0, 2.0, 4.0)
TITLES = ("LiveCleaner(MotionClean())", "meegkit's ASR, cutoff 20")
PICTURE = Path(__file__).parents[1] / "doc" / "_static" / "live_delay.png"


class Streamed:
    """A live cleaner that can stand in for one that has ``fit`` and ``apply``."""

    def __init__(self, cleaner, delay=1.0):
        self.cleaner, self.delay, self.fitted = cleaner, delay, None

    def fit(self, rest):
        """Learn from a recording at rest, and not from the one that is played."""
        self.fitted = clone(self.cleaner).fit(rest)
        return self

    def apply(self, raw):
        """Play a recording through the cleaner."""
        live = LiveCleaner(self.fitted or clone(self.cleaner).fit(raw), self.delay)
        samples = np.hstack([live.process(raw.get_data()), live.flush()])
        return mne.io.RawArray(samples, raw.info)


class StreamedASR:
    """meegkit's ASR on blocks as long as the delay, after an optional high-pass."""

    def __init__(self, delay, cutoff=20, highpass=None):
        self.delay, self.cutoff, self.highpass = delay, cutoff, highpass

    def fit(self, rest):
        """Learn from a recording."""
        from meegkit.asr import ASR

        self.asr = ASR(sfreq=rest.info["sfreq"], cutoff=self.cutoff)
        with redirect_stdout(None):
            self.asr.fit(self._microvolts(rest))
        return self

    def apply(self, raw):
        """Play a recording through ASR."""
        n_blocks, samples = raw.times[-1] // self.delay, raw.get_data()
        blocks = np.array_split(self._microvolts(raw), n_blocks, axis=1)
        with redirect_stdout(None):
            cleaned = np.hstack([*map(deepcopy(self.asr).transform, blocks)])
        samples[mne.pick_types(raw.info, eeg=True)] = cleaned / 1e6
        return mne.io.RawArray(samples, raw.info)

    def _microvolts(self, raw):
        rows = 1e6 * raw.get_data(mne.pick_types(raw.info, eeg=True))
        rows -= np.median(rows[:, : round(10 * raw.info["sfreq"])], 1, keepdims=True)
        if not self.highpass:
            return rows
        sos = butter(2, self.highpass, "high", fs=raw.info["sfreq"], output="sos")
        return sosfilt(sos, rows)


def gains(path):
    truth = mne.io.read_raw(path, preload=True)
    moved = mne.io.read_raw(str(path).replace("_truth_", "_moved_"), preload=True)
    results = [MotionClean().apply(moved)]
    results += [Streamed(MotionClean(), delay).apply(moved) for delay in DELAYS]
    if find_spec("meegkit"):
        results += [StreamedASR(delay).fit(moved).apply(moved) for delay in DELAYS]
    return [metrics.delta_snr(truth, moved, x).mean() for x in results]


def plot(data):
    paths = sorted(data.glob("pairs/eeg*_truth_raw.fif"))
    offline, *scores = np.mean([gains(path) for path in paths], axis=0)

    figure = Figure(figsize=(6.5, 3.2), layout="constrained")
    ax = figure.subplots()
    ax.axhline(offline, color="0.4", linestyle="--", label="MotionClean().apply")
    print(f"{'delay in s':28}", *(f"{x:5g}" for x in DELAYS))
    for title, row in zip(TITLES, np.reshape(scores, (-1, len(DELAYS))), strict=False):
        ax.plot(DELAYS, row, "o-", label=title)
        print(f"{title:28}", *(f"{x:5.1f}" for x in row))
    print(f"{'MotionClean().apply':28} {offline:5.1f}")
    ax.set(xscale="log", xlabel="Delay (s)", ylabel="Fall in error, ΔSNR (dB)")
    ax.set_xticks(DELAYS, [f"{x:g}" for x in DELAYS])
    ax.set_ylim(0, offline + 2)
    ax.minorticks_off()
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower left", frameon=False)
    figure.savefig(PICTURE, dpi=130)


def run_scorers(data):
    sys.path.insert(0, str(data.parent))
    import score
    import score_moving
    import score_spared

    def show(title, figures):
        print(title, *(f"{name} {x:.1f}" for name, x in figures.items()), flush=True)

    for title, make in (
        ("apply", MotionClean),
        ("live", lambda: Streamed(MotionClean())),
    ):
        for kind in ("eeg", "nirs"):
            show(f"{title}, {kind} pairs:", score.score(make(), kind))
        for case, pairs in cases(data):
            if not case.startswith("19"):
                gains = [metrics.delta_snr(x, y, make().apply(y)) for y, x in pairs]
                show(f"{title}, {case}:", {"delta_snr": np.mean(gains)})
        show(f"{title}, moving:", score_moving.score(make(), fit=True))
        for channels in (None, 4, 1):
            paths = sorted(score_spared.FOLDER.glob("*_raw.fif"))
            raws = {x.name[:-8]: mne.io.read_raw(x, preload=True) for x in paths}
            spared = {
                x: score_spared.spared(make(), y, channels) for x, y in raws.items()
            }
            show(f"{title}, spared on {channels or 'all'} channel(s):", spared)

    quick = {"aggressive": Streamed(MotionClean(aggressive=True), 0.25)}
    if find_spec("meegkit"):
        for cutoff, highpass in (5, 0.25), (20, 0.25), (50, 0.25), (20, None):
            title = f"ASR, cutoff {cutoff}, high-pass {highpass}"
            quick[title] = StreamedASR(0.25, cutoff, highpass)
    for title, cleaner in quick.items():
        show(f"0.25 s late, {title}:", score_moving.score(cleaner, fit=True))


if __name__ == "__main__":
    if not sys.argv[1:] or sys.argv[2:] not in ([], ["--scorers"]):
        sys.exit(__doc__)
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore", RuntimeWarning)
    (run_scorers if sys.argv[2:] else plot)(Path(sys.argv[1]).resolve())
