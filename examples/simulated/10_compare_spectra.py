"""
Compare the spectra of two conditions
=====================================

Does theta rise while people walk, or is that only their steps?

Motion adds power, and a repair takes out too much or too little of it. Either passes
for an effect when one condition has more motion than the other. The data is simulated:
three minutes of standing, and three in which the person walks for half of the time.
In the second half theta truly rises, and nothing else changes.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_motionclean import MotionClean, weighted_psd
from mne_motionclean.simulation import add_motion, simulate_recording

_, still = simulate_recording("eeg", n_channels=8, sfreq=128, duration=360)
theta = still.copy().filter(4, 8, l_trans_bandwidth=1, h_trans_bandwidth=1).get_data()
truth = mne.io.RawArray(still.get_data() + theta * (still.times >= 180), still.info)
raw, _ = add_motion(truth, "gait", onsets=np.arange(185, 350, 20), duration=10)

# %%
# Select each condition with ``tmin`` and ``tmax``
# ------------------------------------------------
# The quiet level is then learned from the whole recording. The people are healthy and
# awake, so ``aggressive=True`` leaves out all that stands out from rest.

welch = {"fmin": 1, "fmax": 30, "n_fft": 256}
conditions = {"standing": {"tmax": 180}, "walking": {"tmin": 180}}
weighted = []
for name, times in conditions.items():
    spectrum, seconds = weighted_psd(
        raw, **welch, **times, aggressive=True, return_seconds=True
    )
    weighted.append(spectrum)
    print(f"{name}: each channel gave {seconds.min():.0f} to {seconds.max():.0f} s")

# %%
# Walking minus standing, in four ways
# ------------------------------------

cleaned = MotionClean(aggressive=True).apply(raw)
ways = {
    name: [recording.compute_psd(**welch, **times) for times in conditions.values()]
    for name, recording in {
        "truth": truth,
        "as recorded": raw,
        "cleaned": cleaned,
    }.items()
}
ways["weighted_psd"] = weighted

figure, ax = plt.subplots(figsize=(8, 4), layout="constrained")
styles = {"color": "0.8", "lw": 7}, {"color": "C3"}, {"color": "C1"}, {"color": "navy"}
for (name, (standing, walking)), style in zip(ways.items(), styles, strict=True):
    change = 10 * np.log10(walking.get_data() / standing.get_data()).mean(axis=0)
    ax.plot(standing.freqs, change, label=name, **style)
    delta, theta = (
        change[(low <= standing.freqs) & (standing.freqs < high)].mean()
        for low, high in ((1, 3.5), (4, 8))
    )
    print(f"{name:14} delta {delta:+5.1f} dB, theta {theta:+5.1f} dB")
ax.set(xlabel="Frequency (Hz)", ylabel="Walking minus standing (dB)")
ax.legend()
plt.show()

# %%
# What was left out, and what was kept
# ------------------------------------
# ``weighted_psd`` finds the true effect from the moments between the steps. It says
# nothing about the brain *during* them: had the person never paused, the bands that the
# steps reach would be NaN. Report the seconds beside the result.
