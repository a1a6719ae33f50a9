"""Score cleaners on people who move about, and time MotionClean against ASR on them.

    python benchmarks/moving_people.py DATA

DATA is the folder of real recordings, with ``moving/``; the scorers lie beside it. Each
cell is contrast in dB / kept in % / harm in %.
"""

import sys
import warnings
from pathlib import Path

import mne
import numpy as np
from _measure import report, seconds
from mne_denoise.asr import ASR

from mne_motionclean import WPDCCA, MotionClean

CLEANERS = (
    MotionClean(),
    MotionClean(aggressive=True),
    MotionClean(sensors=["GYROX", "GYROY"]),
    MotionClean(neighbors=False),
    WPDCCA(),
    WPDCCA(aggressive=True),
)


def print_scores(raws, held_out):
    from score_moving import score_recording

    print(f"{'':52}{'everyone':>20}{'held out of training':>24}")
    for channel in None, "O2":
        for cleaner in CLEANERS:
            rows = np.array(
                [score_recording(cleaner, x, channel=channel) for x in raws]
            )
            cells = [
                "{0:.1f} / {1:.0f} / {3:.1f}".format(*people.mean(axis=0))
                for people in (rows, rows[held_out])
            ]
            title = f"{cleaner}" + f" on {channel}" * bool(channel)
            print(f"{title:52}{cells[0]:>20}{cells[1]:>24}", flush=True)


def print_speed(raws):
    eeg = [raw.copy().pick("eeg", exclude="bads") for raw in raws]
    filtered = [raw.copy().filter(1, None) for raw in eeg]
    ours = seconds(lambda: [MotionClean().apply(raw) for raw in eeg], 3)
    theirs = seconds(lambda: [ASR(cutoff=20).fit_transform(x) for x in filtered], 3)
    detail = f"{ours:.2f} s against {theirs:.2f} s"
    report(
        "Times as fast as mne-denoise's ASR", theirs / ours, at_least=3, detail=detail
    )


def main(data):
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore")
    sys.path[:0] = str(data.parent), str(Path(__file__).parents[1])
    from training.corpus import HELD_OUT

    files = sorted(data.glob("moving/*_raw.fif"))
    raws = [mne.io.read_raw(file, preload=True) for file in files]
    print_speed(raws)
    print_scores(raws, [file.name.startswith(HELD_OUT) for file in files])


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() if len(sys.argv) == 2 else sys.exit(__doc__))
