"""Plot the quality of live cleaning against its delay, for the manual.

    python benchmarks/live_delay.py DATA
    python benchmarks/live_delay.py DATA --scorers

DATA is the folder of real recordings, with ``pairs/``. The second form runs the scorers
beside that folder on the default delay instead, which takes a few minutes.

Each cleaner is fitted on the moved recording, so that it knows what ``apply`` knows.
"""

import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

import mne
import numpy as np
from matplotlib.figure import Figure
from sklearn.base import clone

from mne_motionclean import WPDCCA, LiveCleaner, MotionClean, metrics

DELAYS = (0.25, 0.5, 1.0, 2.0, 4.0)
PICTURE = Path(__file__).parents[1] / "doc" / "_static" / "live_delay.png"


class Streamed:
    """A live cleaner that can stand in for one that has ``apply``."""

    def __init__(self, cleaner, delay=1.0):
        self.cleaner, self.delay = cleaner, delay

    def apply(self, raw):
        """Play a recording through the cleaner."""
        live = LiveCleaner(clone(self.cleaner).fit(raw), self.delay)
        samples = np.hstack([live.process(raw.get_data()), live.flush()])
        return mne.io.RawArray(samples, raw.info)


class StreamedASR:
    """meegkit's ASR, whose delay is the length of its blocks."""

    def __init__(self, delay):
        self.delay = delay

    def apply(self, raw):
        """Play a recording through ASR."""
        from meegkit.asr import ASR

        sfreq, samples = raw.info["sfreq"], 1e6 * raw.get_data()
        asr = ASR(sfreq=sfreq, cutoff=20)
        asr.fit(samples)
        blocks = np.array_split(samples, raw.times[-1] // self.delay, axis=1)
        return mne.io.RawArray(np.hstack([*map(asr.transform, blocks)]) / 1e6, raw.info)


def gains(path, cleaners):
    truth = mne.io.read_raw(path, preload=True)
    moved = mne.io.read_raw(str(path).replace("_truth_", "_moved_"), preload=True)
    return [metrics.delta_snr(truth, moved, x.apply(moved)).mean() for x in cleaners]


def plot(data):
    curves = {
        "LiveCleaner(MotionClean())": [Streamed(MotionClean(), x) for x in DELAYS]
    }
    if find_spec("meegkit"):
        curves["meegkit's ASR, cutoff 20"] = [StreamedASR(x) for x in DELAYS]
    cleaners = [MotionClean(), *(x for curve in curves.values() for x in curve)]
    paths = sorted(data.glob("pairs/eeg*_truth_raw.fif"))
    scores = [gains(path, cleaners) for path in paths]
    offline, *scores = np.mean(scores, axis=0)

    figure = Figure(figsize=(6.5, 3.2), layout="constrained")
    ax = figure.subplots()
    ax.axhline(offline, color="0.4", linestyle="--", label="MotionClean().apply")
    print(f"{'delay in s':28}", *(f"{x:5g}" for x in DELAYS))
    for title, row in zip(curves, np.reshape(scores, (-1, len(DELAYS))), strict=True):
        ax.plot(DELAYS, row, "o-", label=title)
        print(f"{title:28}", *(f"{x:5.1f}" for x in row))
    print(f"{'MotionClean().apply':28} {offline:5.1f}")
    ax.set(xscale="log", xlabel="Delay (s)", ylabel="Fall in error, ΔSNR (dB)")
    ax.set_xticks(DELAYS, [f"{x:g}" for x in DELAYS])
    ax.set_ylim(0, offline + 2)
    ax.minorticks_off()
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower right", frameon=False)
    figure.savefig(PICTURE, dpi=130)


def run_scorers(data):
    sys.path.insert(0, str(data.parent))
    import score
    import score_spared

    def show(title, figures):
        print(title, *(f"{name} {x:.1f}" for name, x in figures.items()), flush=True)

    for cleaner in (MotionClean(), WPDCCA()):
        for kind, delay in (("eeg", 1.0), ("nirs", 1.0), ("nirs", 4.0)):
            live = Streamed(cleaner, delay)
            show(f"{cleaner} {kind}, {delay:g} s late:", score.score(live, kind))
    show("MotionClean() 1 s late:", score_spared.score(Streamed(MotionClean())))


if __name__ == "__main__":
    if not sys.argv[1:] or sys.argv[2:] not in ([], ["--scorers"]):
        sys.exit(__doc__)
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore", RuntimeWarning)
    (run_scorers if sys.argv[2:] else plot)(Path(sys.argv[1]).resolve())
