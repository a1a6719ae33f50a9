"""Plot the quality of live cleaning against its delay, for the manual.

    python benchmarks/live_delay.py DATA
    python benchmarks/live_delay.py DATA --scorers

DATA is the folder of real recordings, with ``pairs/``. The second form runs the scorers
beside that folder on the default delay instead, which takes a few minutes.

Each cleaner is fitted on the moved recording, so that it knows what ``apply`` knows.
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
from sklearn.base import clone

from mne_motionclean import WPDCCA, LiveCleaner, MotionClean, metrics

DELAYS = (0.25, 0.5, 1.0, 2.0, 4.0)
TITLES = ("LiveCleaner(MotionClean())", "meegkit's ASR, cutoff 20")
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


def through_asr(raw):
    """Give the result of meegkit's ASR for each delay, the length of its blocks."""
    from meegkit.asr import ASR

    samples, fitted = 1e6 * raw.get_data(), ASR(sfreq=raw.info["sfreq"], cutoff=20)
    with redirect_stdout(None):
        fitted.fit(samples)
    for delay in DELAYS:
        blocks = np.array_split(samples, raw.times[-1] // delay, axis=1)
        cleaned = np.hstack([*map(deepcopy(fitted).transform, blocks)])
        yield mne.io.RawArray(cleaned / 1e6, raw.info)


def gains(path):
    truth = mne.io.read_raw(path, preload=True)
    moved = mne.io.read_raw(str(path).replace("_truth_", "_moved_"), preload=True)
    results = [MotionClean().apply(moved)]
    results += [Streamed(MotionClean(), delay).apply(moved) for delay in DELAYS]
    results += through_asr(moved) if find_spec("meegkit") else []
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
    import score_spared

    def show(title, figures):
        print(title, *(f"{name} {x:.1f}" for name, x in figures.items()), flush=True)

    for cleaner in (MotionClean(), WPDCCA()):
        for kind in ("eeg", "nirs"):
            show(f"{cleaner} {kind}:", score.score(Streamed(cleaner), kind))
    show("MotionClean() spares:", score_spared.score(Streamed(MotionClean())))


if __name__ == "__main__":
    if not sys.argv[1:] or sys.argv[2:] not in ([], ["--scorers"]):
        sys.exit(__doc__)
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore", RuntimeWarning)
    (run_scorers if sys.argv[2:] else plot)(Path(sys.argv[1]).resolve())
