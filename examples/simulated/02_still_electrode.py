"""
Choose components with a still electrode
========================================

I have a second electrode that did not move. How does it help to choose the components
to remove, as in the papers?

The data is simulated: two electrodes see the same EEG, each with noise of its own, and
one of them sways.
"""

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np

from mne_motionclean import WPDCCA, MotionClean, metrics
from mne_motionclean.simulation import add_motion, simulate_recording

mne.set_log_level("WARNING")

_, brain = simulate_recording("eeg", n_channels=1, duration=40)
noise = 3e-6 * np.random.default_rng(0).standard_normal((2, brain.n_times))
info = mne.create_info(["moved", "still"], brain.info["sfreq"], "eeg")
quiet = mne.io.RawArray(brain.get_data() + noise, info)
raw, truth = add_motion(quiet, "sway", picks="moved", onsets=[10, 28], duration=5)

# %%
# Fit with the reference
# ----------------------
# The papers clean the whole recording, and reject a component if that raises the
# correlation with the still channel. The still channel itself is not cleaned.

published = WPDCCA(spans="all", rejection="reference_correlation")
published.fit(raw, reference="still")
print("Rejected:", published.exclude_)
published.plot_components(raw, start=5, stop=20)

# %%
# ``apply`` needs no reference, and ``exclude_`` can be edited like that of MNE's ICA.
# The default rule goes further than the papers': it uses the still channel to decide
# how much of each component to remove. We try it on the whole recording and, with the
# default ``spans``, only during the motion. Last comes ``MotionClean`` without the
# still channel.

results = {"As published": published.apply(raw)}
for name, spans in ("Whole recording", "all"), ("Only in the motion", "auto"):
    results[name] = WPDCCA(spans=spans).fit(raw, reference="still").apply(raw)
results["MotionClean, no reference"] = MotionClean(picks="moved").apply(raw)

# %%
# Removed and kept
# ----------------
# The motion starts at 10 s. Before that there was nothing to remove, so any distance
# from the truth there is lost brain signal. The rejected components hold much of the
# EEG too. With ``spans="all"`` the channel also keeps its mean, to which the motion
# added an offset.

before_motion = raw.times < 9
figure, axes = plt.subplots(5, figsize=(9, 8), sharex=True, layout="constrained")
shown = (raw.times > 7) & (raw.times < 13)
for ax, (name, result) in zip(axes, {"Input": raw, **results}.items(), strict=True):
    for label, recording, colour in (
        ("truth", truth, "C1"),
        ("result", result, "navy"),
    ):
        microvolts = recording.get_data("moved", units="uV")[0, shown]
        ax.plot(raw.times[shown], microvolts, colour, linewidth=0.8, label=label)
    gain = metrics.delta_snr(truth, raw, result, picks="moved")[0]
    lost = metrics.harm(truth, result, spans=before_motion, picks="moved")[0]
    title = f"{name}: ΔSNR {gain:.1f} dB, quiet EEG changed by {lost:.0f}%"
    ax.set_title(title, loc="left")
    ax.set_ylabel("µV")
axes[0].legend(loc="lower left", ncols=2)
axes[-1].set_xlabel("Time (s)")
plt.show()
