import numpy as np
import pytest

from mne_motionclean.io.packets import lost_by_counter, lost_by_time


def arrivals(seed, sfreq, packet, jitter, n_packets=2000):
    """Give each sample its packet's time: with jitter, stalls and clock drift."""
    rng = np.random.default_rng(seed)
    sent = np.arange(n_packets) * packet / sfreq * rng.uniform(0.998, 1.002)
    stalls = (rng.random(n_packets) < 0.002) * rng.uniform(0.1, 0.8, n_packets)
    times = np.maximum.accumulate(sent + rng.exponential(jitter, n_packets) + stalls)
    return 1.6e9 + np.repeat(times, packet).round(3)


@pytest.mark.parametrize("jitter", [0.001, 0.008, 0.03])
def test_late_packets_are_not_lost(jitter):
    for seed in range(10):
        assert not lost_by_time(arrivals(seed, 256, 12, jitter)[5:-7], 256, 12).any()


@pytest.mark.parametrize("seed", range(5))
def test_lost_packets_are_found_in_jitter(seed):
    gone = np.r_[1200:1212, 6000:6036, 18000:19200]
    lost = lost_by_time(np.delete(arrivals(seed, 256, 12, 0.005), gone), 256, 12)
    assert list(lost[lost > 0]) == [12, 36, 1200]
    np.testing.assert_allclose(np.flatnonzero(lost), [1200, 5988, 17952], atol=12)


def test_a_counter_finds_single_samples_among_half_second_bursts():
    gone = np.r_[1000, 5000:5003, 9000:9600]
    stamps = np.delete(arrivals(0, 250, 120, 0.005, 200), gone)
    lost = lost_by_counter(np.delete(np.arange(24000) % 256, gone), stamps, 250)
    assert {x: lost[x] for x in np.flatnonzero(lost)} == {1000: 1, 4999: 3, 8996: 600}
