"""
From raw to ERP, three ways
===========================

Many of my trials hold motion. Should I reject them, clean them, or let them count less?

The data is simulated: 120 trials with a positive wave of 12 µV at 0.35 s, in EEG whose
electrodes each move for a part of the time.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_motionclean import MotionClean, weighted_average
from mne_motionclean.simulation import add_motion, simulate_recording

mne.set_log_level("WARNING")

_, quiet = simulate_recording("eeg", n_channels=6, duration=184, sfreq=128)
events = mne.make_fixed_length_events(quiet, start=2, stop=182, duration=1.5)
response = sum(
    12e-6 * np.exp(-0.5 * ((quiet.times - onset - 0.35) / 0.07) ** 2)
    for onset in quiet.times[events[:, 0]]
)
quiet.apply_function(lambda channel: channel + response)
raw, truth = add_motion(quiet, rng=1)


def cut(recording, reject=None):
    filtered = recording.copy().filter(0.5, 30)
    return mne.Epochs(filtered, events, tmin=-0.2, tmax=0.8, reject=reject)


# %%
# The three ways
# --------------
# **Rejecting** drops a trial when any channel is too large. **Cleaning** repairs the
# continuous recording first, and marks the spans that kept under 30% of their signal,
# so that MNE drops those trials too. **Weighting** keeps every trial, and lets it count
# less in the channels that moved.

limit = {"eeg": 150e-6}
cleaned, log = MotionClean().apply(raw, min_retained=0.3, return_log=True)
evokeds = {
    "Without motion": cut(truth).average(),
    "Rejecting": cut(raw, limit).average(),
    "Cleaning": cut(cleaned, limit).average(),
    "Weighting": weighted_average(cut(raw)),
}
print(f"The repairs retained about {log.retained:.0%} of the signal under the motion.")

# %%
# Noise removed, and the response kept
# ------------------------------------
# The error is the RMS distance from the ERP without motion, over all channels.

figure, (left, right) = plt.subplots(
    1, 2, figsize=(10, 3.8), width_ratios=(1, 2), layout="constrained"
)
true_erp = evokeds["Without motion"].get_data(units="uV")
colours = ["black", "#E69F00", "#009E73", "#0072B2"]
for (name, evoked), colour in zip(evokeds.items(), colours, strict=True):
    erp = evoked.get_data(units="uV")
    left.bar_label(left.barh(name, evoked.nave, color=colour), padding=2)
    right.plot(evoked.times, erp[evoked.ch_names.index("Pz")], colour, label=name)
    size = evoked.get_data(tmin=0.3, tmax=0.4, units="uV").mean()
    error = np.sqrt(np.mean((erp - true_erp) ** 2))
    print(f"{name:15} {size:5.1f} µV at 0.3-0.4 s, error {error:.1f} µV")
left.set(xlabel="Effective trials", xlim=(0, 145))
left.invert_yaxis()
right.set(xlabel="Time (s)", ylabel="Pz (µV)")
right.legend()
plt.show()

# %%
# Which to use when
# -----------------
# - **Weight** if you want an average, above all from a restless recording with blinks.
#   The response keeps its size, and there is no threshold to choose. Do not clean
#   first: repaired trials look calm, and would count in full.
# - **Clean** if single electrodes move often, as here, or if you need single trials.
#   It leaves least noise here, and a slightly smaller response.
# - **Reject** if only a few trials moved. It then costs little, and is easy to report.
