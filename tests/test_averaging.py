"""The weighted average, against responses and noise levels that are known."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from mne_motionclean.averaging import weighted_average

SFREQ = 64.0
TIMES = np.arange(-6, 52) / SFREQ


def noise(n_epochs, n_channels, seed=0, memory=0.8):
    white = np.random.default_rng(seed).normal(size=(n_epochs, n_channels, 158))
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], white)[..., -len(TIMES) :]


def peak(latency=0.35):
    return np.exp(-0.5 * ((TIMES - latency) / 0.05) ** 2)


def as_epochs(data, types="eeg", names=None, codes=None):
    info = mne.create_info(names or data.shape[1], SFREQ, types)
    events = np.zeros((len(data), 3), int)
    events[:, 0], events[:, 2] = (
        np.arange(len(data)) * 100,
        1 if codes is None else codes,
    )
    return mne.EpochsArray(data, info, events, TIMES[0])


def decibels(error, other):
    return 10 * np.log10(np.mean(error**2) / np.mean(other**2))


@pytest.mark.parametrize(("n_epochs", "memory"), [(60, 0.8), (12, 0.95)])
def test_clean_trials_average_as_well_as_by_the_plain_mean(n_epochs, memory):
    data = noise(n_epochs, 150, memory=memory)
    evoked = weighted_average(as_epochs(data))
    assert decibels(evoked.data, data.mean(axis=0)) < 0.1
    assert evoked.nave >= 0.97 * n_epochs


@pytest.mark.parametrize("share", [0.02, 0.3, 0.7])
def test_it_comes_close_to_weights_that_know_each_trials_noise(share):
    sizes = np.where(np.random.default_rng(1).random((100, 60, 1)) < share, 10.0, 1.0)
    data = sizes * noise(100, 60)
    best = np.sum(data / sizes**2, axis=0) / np.sum(1 / sizes**2, axis=0)
    evoked, weights = weighted_average(as_epochs(data + peak()), return_weights=True)
    assert decibels(evoked.data - peak(), best) < 0.7
    assert weights.min() > 0
    assert_allclose(weights.sum(axis=0), 1)
    assert_allclose(evoked.data, np.einsum("ec,ect->ct", weights, data + peak()))
    assert evoked.nave == pytest.approx(100 * (1 - share), rel=0.15)


@pytest.mark.parametrize("size", [1, 3, 30])
@pytest.mark.parametrize("varied", ["amplitude", "absent", "latency", "late tail"])
def test_a_response_that_varies_is_not_biased(varied, size):
    rng, shape = np.random.default_rng(2), (60, 40, 1)
    response = size * {
        "amplitude": rng.lognormal(0, 0.6, shape) * peak(),
        "absent": (rng.random(shape) < 0.7) * peak(),
        "latency": peak(rng.normal(0.35, 0.05, shape)),
        "late tail": peak(0.25 + rng.exponential(0.07, shape)),
    }[varied]  # fmt: skip
    data = noise(60, 40) + response
    data[::5] += 30 * max(size, 3) * noise(12, 40, seed=3)
    _, weights = weighted_average(as_epochs(data), return_weights=True)
    got = np.einsum("ec,ect->t", weights, response) / 40
    wanted = np.delete(response, np.s_[::5], axis=0).mean(axis=(0, 1))
    assert got.max() == pytest.approx(wanted.max(), rel=0.015)
    assert got @ TIMES / got.sum() == pytest.approx(
        wanted @ TIMES / wanted.sum(), abs=0.002
    )


def test_each_event_type_keeps_its_share():
    codes = np.r_[np.full(60, 1), np.full(20, 2), 3]
    data = noise(81, 2)
    data[60:80] = 4 * data[60:80] + 10 * peak()
    data[80] *= 100
    epochs = as_epochs(data, codes=codes)
    _, weights = weighted_average(epochs, return_weights=True)
    assert_allclose(weights[60:80].sum(axis=0), 20 / 81)
    assert weights[80].max() < 1e-4
    evokeds, parts = weighted_average(epochs, by_event_type=True, return_weights=True)
    assert [evoked.comment for evoked in evokeds] == ["1", "2", "3"]
    assert [len(part) for part in parts] == [60, 20, 1]
    assert_array_equal(evokeds[1].data, weighted_average(epochs["2"]).data)
    assert_allclose(evokeds[2].data, data[80])


def test_bad_and_stim_channels_are_treated_as_by_mne():
    data = noise(40, 3)
    data[:30, 1] *= 50
    data[:, 2] = 0
    data[:10, 2, 6] = 4
    epochs = as_epochs(data, ["eeg", "eeg", "stim"], ["Cz", "Pz", "STI"])
    epochs.info["bads"] = ["Pz"]
    before = epochs.apply_baseline().get_data()
    evoked, plain = weighted_average(epochs), epochs.average()
    assert evoked.ch_names == plain.ch_names == ["Cz", "Pz"]
    assert (evoked.info["bads"], evoked.baseline) == (["Pz"], plain.baseline)
    assert evoked.nave == 40
    assert weighted_average(epochs, "all").data[2, 6] == 1
    assert_array_equal(weighted_average(epochs, ["Pz", "Cz"]).data, evoked.data[::-1])
    assert_array_equal(epochs.get_data(), before)


def test_the_channels_of_an_fnirs_pair_share_their_weights():
    names = ["S1_D1 760", "S1_D1 850", "S2_D1 760", "S2_D1 850"]
    data = noise(15, 4, memory=0.95)
    data[3, 0] *= 40
    _, weights = weighted_average(
        as_epochs(data, "fnirs_od", names), return_weights=True
    )
    assert_array_equal(weights[:, 0], weights[:, 1])
    assert weights[3, 1] < 0.01 < 0.04 < weights[3, 2]


def test_units_and_offsets_play_no_part():
    data = noise(30, 2) * np.linspace(1, 8, 30)[:, None, None]
    offsets = np.random.default_rng(0).normal(0, 1e3, (30, 2, 1))
    first, second = (
        weighted_average(as_epochs(x), return_weights=True)[1]
        for x in (data, 1e-13 * (data + offsets))
    )
    assert_allclose(first, second, rtol=1e-6)


def test_gaps_and_flat_trials_neither_spread_nor_count():
    data = 0.01 * noise(20, 4) + peak()
    data[0, 0], data[1, 0], data[2, 0, 20:30] = 1000.1, np.nan, np.nan
    data[:, 1], data[:, 2], data[:, 3, 5] = 7.0, np.nan, np.nan
    evoked, weights = weighted_average(as_epochs(data), return_weights=True)
    assert_array_equal(weights[:3, 0] > 0, [False, False, True])
    assert_allclose(evoked.data[0], peak(), atol=0.01)
    assert_allclose(evoked.data[1], 7.0)
    assert np.isnan(evoked.data).sum(axis=1).tolist() == [0, 0, len(TIMES), 1]


@pytest.mark.parametrize("n_times", [1, 2, 3, len(TIMES)])
@pytest.mark.parametrize("n_epochs", [1, 2, 5])
def test_few_trials_or_samples_without_noise_give_the_mean(n_epochs, n_times):
    data = np.arange(1, n_epochs + 1)[:, None, None] * (1 + np.sin(9 * TIMES[:n_times]))
    assert_allclose(weighted_average(as_epochs(data)).data, data.mean(axis=0))


def test_epochs_that_are_not_loaded_stay_so():
    raw = mne.io.RawArray(np.hstack(noise(20, 2)), mne.create_info(2, SFREQ, "eeg"))
    epochs = mne.Epochs(raw, mne.make_fixed_length_events(raw))
    evoked = weighted_average(epochs)
    assert not epochs.preload
    assert_array_equal(evoked.data, weighted_average(epochs.load_data()).data)


def test_bad_input_is_explained():
    epochs = as_epochs(noise(4, 1))
    with pytest.raises(TypeError, match="Expected Epochs, got ndarray"):
        weighted_average(epochs.get_data())
    with pytest.raises(TypeError, match="complex"):
        weighted_average(epochs.copy().apply_hilbert())
    with pytest.raises(ValueError, match="No epoch"):
        weighted_average(epochs.drop(range(4)))


@pytest.mark.parametrize("share", [0.1, 0.4, 0.7])
@pytest.mark.parametrize("dead", ["amplifier noise", "a filter's ringing"])
@pytest.mark.parametrize(("n_channels", "unit"), [(1, 1e-5), (4, 1e-5), (4, 10)])
def test_dead_trials_do_not_erase_the_response(n_channels, unit, dead, share):
    data, n_dead = noise(100, n_channels) + peak(), round(100 * share)
    data[:n_dead, 0] = 0.01 * noise(n_dead, 1, seed=1, memory=0)[:, 0]
    if dead == "a filter's ringing":
        data[:n_dead, 0] = np.sin(0.6 * (TIMES + np.arange(n_dead)[:, None])) / 3
    with pytest.warns(RuntimeWarning, match=f"nearly silent.*: {n_dead} of 0\\.$"):
        evoked = weighted_average(as_epochs(unit * data))
    assert_allclose(evoked.data[0] / unit, data[n_dead:, 0].mean(axis=0), atol=0.05)


@pytest.mark.parametrize("how", ["projector", "reference", "other projector"])
def test_what_was_projected_out_of_the_epochs_stays_out(how):
    data = noise(40, 6) + np.linspace(-1, 1, 6)[:, None] * peak()
    data[::3, 0] *= 30
    epochs, field = as_epochs(1e-5 * data), np.ones(6)
    if how == "other projector":
        epochs.add_proj(mne.compute_proj_epochs(epochs[1::3], n_eeg=1))
        field = epochs.info["projs"][0]["data"]["data"][0]
    else:
        epochs.set_eeg_reference(projection=how == "projector")
    evoked = weighted_average(epochs if how == "reference" else epochs.apply_proj())
    assert np.abs(field @ evoked.data).max() < 1e-9 * evoked.data.std()
    calm = epochs[np.arange(40) % 3 > 0].average().data
    assert decibels(evoked.data - calm, epochs.average().data - calm) < -10
