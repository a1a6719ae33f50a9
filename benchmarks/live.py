"""Time a live cleaner on 64 channels at 500 Hz, and watch its memory for ten hours.

    python benchmarks/live.py [HOURS]

The peer is meegkit's ASR, if it is installed. All data is simulated.
"""

import resource
import sys
import time
from importlib.util import find_spec

import mne
import numpy as np
from _measure import report

from mne_motionclean import WPDCCA, LiveCleaner, MotionClean
from mne_motionclean.simulation import add_motion, simulate_recording

N_CHANNELS, SFREQ, CHUNK = 64, 500, 50


def largest_megabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def memory(hours):
    """Go through the callback, which also keeps time stamps and the latest repairs."""
    raw, rest = simulate_recording(n_channels=1, sfreq=64, duration=600)
    live = LiveCleaner(MotionClean().fit(rest.set_annotations(None)), delay=2.0)
    samples, sizes = raw.get_data().T, []
    for lap in range(max(round(6 * hours), 3)):
        stamps = 1 + 600 * lap + raw.times
        for chunk in np.split(np.arange(len(samples)), 600):
            live.lsl_callback(samples[chunk], stamps[chunk], raw.info)
        sizes.append((largest_megabytes(), sys.getallocatedblocks()))
    megabytes, objects = np.subtract(sizes[-1], sizes[1])
    report(
        f"Growth in MB from 20 minutes to {len(sizes) / 6:g} hours, one channel",
        megabytes,
        at_most=1,
        detail=f"{objects:+.0f} Python objects",
    )


def milliseconds(process, samples):
    times = []
    for chunk in np.split(samples, samples.shape[1] // CHUNK, axis=1):
        start = time.perf_counter()
        process(chunk)
        times.append(1e3 * (time.perf_counter() - start))
    return np.array(times)


def asr_milliseconds(rest, samples):
    from meegkit.asr import ASR

    asr = ASR(sfreq=SFREQ, cutoff=20)
    asr.fit(1e6 * rest.get_data())
    return milliseconds(asr.transform, 1e6 * samples).mean()


def speed():
    _, rest = simulate_recording(n_channels=N_CHANNELS, sfreq=SFREQ, duration=50)
    rest.set_annotations(None)
    hum = 2e-5 * np.sin(2 * np.pi * 50 * rest.times)
    rest.apply_function(lambda samples: samples + hum)
    cleaner = MotionClean().fit(rest)
    # Only the 30 s in which the channels move are timed, with the history full.
    how = {"size": 20, "onsets": [20, 30, 40], "duration": 9.9, "together": True}
    timed = slice(20 * SFREQ // CHUNK, None)
    cases = {
        "none moves": rest,
        "a third moves": add_motion(rest, "tug", picks=slice(0, None, 3), **how)[0],
        "all move": add_motion(rest, "tug", **how)[0],
    }
    slowest = 0.0
    for title, raw in cases.items():
        times = milliseconds(LiveCleaner(cleaner).process, raw.get_data())
        slowest, times = max(slowest, times.max()), times[timed]
        share = times.mean() * SFREQ / CHUNK / 1e3
        report(f"Share of a core, {title}", share, at_most=0.15)
        late = np.quantile(times, 0.99)
        report(f"99% of 100 ms chunks are done in ms, {title}", late, at_most=20)
    report("The slowest chunk in ms, the first ones included", slowest)

    moved = cases["all move"].get_data(tmax=25)
    if find_spec("meegkit"):
        peer = asr_milliseconds(rest, moved[:, 20 * SFREQ :])
        report("Time over that of meegkit's ASR, all move", times.mean() / peer)
    eight = WPDCCA(picks=range(8)).fit(rest)
    times = milliseconds(LiveCleaner(eight).process, moved)[timed]
    report("Share of a core, WPDCCA on 8 channels that move", times.mean() / 100)


def fnirs_speed():
    _, rest = simulate_recording("fnirs", n_channels=40, duration=90)
    cleaner = MotionClean().fit(rest.set_annotations(None))
    raw, _ = add_motion(rest, "tug", onsets=[20], duration=15, together=True)
    times = milliseconds(LiveCleaner(cleaner).process, raw.get_data(tmax=35)) / 5e3
    report("Share of a core, 20 fNIRS pairs at 10 Hz, none moves", times[1:3].mean())
    report("Share of a core, 20 fNIRS pairs at 10 Hz, all move", times[5:].mean())


if __name__ == "__main__":
    mne.set_log_level("ERROR")
    # First, since the process only remembers its largest size.
    memory(float(sys.argv[1]) if sys.argv[1:] else 10.0)
    speed()
    fnirs_speed()
