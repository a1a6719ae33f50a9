"""Speed and memory of the decompositions, against other Python implementations.

python benchmarks/decompositions.py [--full] [vmd ssa emd eemd tv growth first cleaners]
"""

import argparse
import os
import subprocess
import sys
from functools import partial
from tempfile import TemporaryDirectory

import mne
import numpy as np
from _measure import peak_megabytes, report, seconds
from scipy import linalg
from scipy import signal as filters

import mne_motionclean
from mne_motionclean.algorithms import eemd, emd, ssa, total_variation, vmd

SFREQ = 256
TV_PENALTY = 20.0
CLEANERS = """WPD WPDCCA DWT VMD VMDPCA VMDCCA SSA MTV MWTV
EMD EMDCCA EMDICA EEMD EEMDCCA EEMDICA EEMDCCADWT"""


def moving_eeg(minutes):
    """Make a channel with a falling spectrum, alpha, and motion every two minutes."""
    rng = np.random.default_rng(0)
    times = np.arange(minutes * 60 * SFREQ) / SFREQ

    def noise(cutoff, kind):
        band = filters.butter(1, cutoff, kind, fs=SFREQ, output="sos")
        samples = filters.sosfilt(band, rng.standard_normal(times.size))
        return samples / samples.std()

    moving = (times - 20) % 120 < 15
    channel = noise(5, "low") + noise((9, 11), "band") + 10 * moving * noise(1, "low")
    return channel - channel.mean()


def as_raw(channel):
    return mne.io.RawArray(1e-5 * channel[None], mne.create_info(1, SFREQ, "eeg"))


def compare(what, ours, theirs, at_least, repeats=1):
    fast = seconds(ours)
    slow = seconds(theirs, repeats=repeats, warm_up=repeats > 1)
    detail = f"{1e3 * fast:.1f} ms against {slow:.2f} s"
    report(what, slow / fast, at_least=at_least, detail=detail)


def time_vmd(full):
    from vmdpy import VMD

    for minutes, at_least in [(1, 100), (9, 500)] if full else [(1, 100)]:
        channel = moving_eeg(minutes)
        compare(
            f"VMD, 5 modes, 499 iterations, {minutes} min: times vmdpy",
            partial(vmd, channel, 5, max_iter=499, tol=0),
            partial(VMD, channel, 2000, 0, 5, False, 1, 0),
            at_least,
        )


def time_ssa(channel):
    from mne_denoise.ssa import SingularSpectrumAnalysis, ssa_decompose

    compare(
        "SSA, all 32 components: times mne-denoise",
        partial(ssa, channel, 32),
        partial(ssa_decompose, channel, 32),
        at_least=50,
    )
    raw = as_raw(channel)
    compare(
        'SSA(spans="all").apply(raw): times mne-denoise',
        partial(mne_motionclean.SSA(spans="all").apply, raw),
        partial(SingularSpectrumAnalysis(window_length=32).fit_transform, raw),
        at_least=60,
        repeats=5,
    )


def time_emd(channel, n_modes=12):
    from PyEMD import EMD

    compare(
        f"EMD, {n_modes} modes of 10 sifts: times EMD-signal",
        partial(emd, channel, n_modes + 1, 10),
        partial(EMD(FIXE=10).emd, channel, max_imf=n_modes),
        at_least=10,
    )


def time_eemd(channel, n_modes=12):
    from PyEMD import EEMD

    # EMD-signal scales its noise by the signal's range.
    width = 0.1 * channel.std() / np.ptp(channel)
    peer = EEMD(trials=5, noise_width=width, parallel=False, FIXE=10)
    compare(
        "EEMD, the same with 5 ensembles: times EMD-signal",
        partial(eemd, channel, n_modes + 1, 10, n_ensembles=5),
        partial(peer.eemd, channel, max_imf=n_modes),
        at_least=10,
    )


def majorise_minimise(channel, penalty, n_iterations=5000):
    """Run equation 10 of Gajbhiye et al. 2019 with a banded solver."""
    differences = np.diff(channel)
    bands = np.full((2, differences.size), -1.0)
    solution = channel
    for _ in range(n_iterations):
        bands[1] = 2 + np.abs(np.diff(solution)) / penalty
        dual = linalg.solveh_banded(bands, differences, check_finite=False)
        solution = channel + np.diff(dual, prepend=0, append=0)
    return solution


def time_tv(channel):
    compare(
        "TV: times 5,000 banded iterations",
        partial(total_variation, channel, TV_PENALTY),
        partial(majorise_minimise, channel, TV_PENALTY),
        at_least=1000,
    )


def measure_growth(channel):
    inputs = [channel, moving_eeg(90)]
    raws = [as_raw(samples) for samples in inputs]
    for name, function in {"VMD": vmd, "SSA": ssa, "EMD": emd, "EEMD": eemd}.items():
        apply = getattr(mne_motionclean, name)(spans="all").apply
        for what, method, data in (
            (f"algorithms.{name.lower()}", function, inputs),
            (f'{name}(spans="all").apply', apply, raws),
        ):
            short, long = (partial(method, x) for x in data)
            time = seconds(short, repeats=3)
            repeats = 1 if time > 0.25 else 3
            growth = seconds(long, repeats, warm_up=False) / time
            detail = f"{1e3 * time:.0f} ms for 9 min"
            report(f"{what}: 90 min over 9 min", growth, at_most=11, detail=detail)


FIRST_CALL = """
import sys, time, mne_motionclean
raw = mne_motionclean.simulation.simulate_recording(sys.argv[2])[0]
cleaner = getattr(mne_motionclean, sys.argv[1])()
start = time.perf_counter()
cleaner.apply(raw, return_log=sys.argv[3] == "log", verbose="error")
print(time.perf_counter() - start)
"""


def time_first_calls():
    """Time one minute of signal in a new process, with nothing compiled yet."""
    names = "MotionClean", "WPDCCA", "VMD", "SSA", "EMD", "MTV"
    calls = [(name, "eeg", "no log") for name in names]
    for call in (
        *calls,
        ("MotionClean", "fnirs", "no log"),
        ("MotionClean", "eeg", "log"),
    ):
        with TemporaryDirectory() as cache:
            printed = subprocess.check_output(
                [sys.executable, "-c", FIRST_CALL, *call],
                env=os.environ | {"NUMBA_CACHE_DIR": cache},
            )
        report(f"First call in s: {', '.join(call)}", float(printed), at_most=5)


def measure_cleaners(channel):
    for name in CLEANERS.split():
        options = {"n_modes": 15} if name.startswith("VMD") else {}
        cleaner = getattr(mne_motionclean, name)(spans="all", sfreq=SFREQ, **options)
        clean = partial(cleaner.apply, channel, verbose="error")
        detail = f"{1e3 * seconds(clean, repeats=1):.0f} ms"
        memory = peak_megabytes(clean)
        report(f'{name}, spans="all": MB for 9 min', memory, at_most=200, detail=detail)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", help="what to run; by default, everything")
    parser.add_argument(
        "--full", action="store_true", help="also run vmdpy on 9 minutes (14 GB)"
    )
    args = parser.parse_args()
    mne.set_log_level("ERROR")
    channel = moving_eeg(9)
    parts = {
        "vmd": partial(time_vmd, args.full),
        "ssa": partial(time_ssa, channel),
        "emd": partial(time_emd, channel),
        "eemd": partial(time_eemd, channel),
        "tv": partial(time_tv, channel),
        "growth": partial(measure_growth, channel),
        "first": time_first_calls,
        "cleaners": partial(measure_cleaners, channel),
    }
    if unknown := set(args.parts) - set(parts):
        parser.error(f"choose parts from {', '.join(parts)}; got {', '.join(unknown)}")
    for name in args.parts or parts:
        parts[name]()


if __name__ == "__main__":
    main()
