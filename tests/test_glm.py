"""The weights that carry a cleaning into a general linear model."""

import numpy as np
import pytest
from mne.preprocessing.nirs import beer_lambert_law
from numpy.testing import assert_allclose
from scenes import cut_epochs

from mne_motionclean import MotionClean, glm_weights
from mne_motionclean.simulation import simulate_recording


@pytest.fixture(scope="module")
def cleaning():
    raw = simulate_recording("fnirs", duration=300)[1].set_annotations(None).crop(10)
    noise = np.random.default_rng(0).normal(0, 0.1, (2, 400))
    raw[:2, 900:1300] = raw.get_data([0, 1], 900, 1300) + noise
    raw[2, 2000:2300] = np.nan
    raw.annotations.append(100, 40, "BAD_motion", ch_names=[raw.ch_names[:2]])
    with pytest.warns(RuntimeWarning, match="NaN"):
        return MotionClean().apply(raw, return_log=True)


def test_a_repair_counts_by_what_it_retained_and_a_gap_hardly(cleaning):
    cleaned, log = cleaning
    weights = glm_weights(log, cleaned)
    retained = min(entry.retained for entry in log if entry.status == "repaired")
    assert 0.02 < retained < 0.9
    assert_allclose(
        weights[:, [400, 1100, 2150]].T,
        [[1] * 4, [retained] * 2 + [1] * 2, [1, 1, 0.02, 0.02]],
    )


def test_they_follow_conversion_cropping_and_resampling(cleaning):
    cleaned, log = cleaning
    later = beer_lambert_law(cleaned).pick([0, 1]).crop(50, 180).resample(2)
    wanted = glm_weights(log, cleaned)[:2, 500:1801:5][:, : later.n_times]
    assert_allclose(glm_weights(log, later), wanted, atol=0.05)


def test_bad_input_is_explained(cleaning):
    cleaned, log = cleaning
    with pytest.raises(TypeError, match="Expected the log"):
        glm_weights(cleaned, log)
    with pytest.raises(ValueError, match="times that the cleaned recording had not"):
        glm_weights(log, simulate_recording("fnirs", duration=400)[1])
    with pytest.raises(ValueError, match="none of the channels"):
        glm_weights(log, cleaned.copy().rename_channels(lambda x: x.replace("D", "D9")))
    epochs = cut_epochs(cleaned.copy().crop(0, 80), 20)
    with pytest.raises(ValueError, match="Clean the Raw"):
        glm_weights(MotionClean().apply(epochs, return_log=True)[1], cleaned)
