"""The command on LSL streams as the programs of devices describe and send them."""

import os
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scenes import gain_over, walking

from mne_motionclean.cli import main
from mne_motionclean.simulation import add_motion, simulate_recording

PATIENCE = 60.0


class Device:
    """Streams of one name, which send their samples at once."""

    def __init__(self, lsl, name):
        self.lsl, self.name = lsl.lsl, f"{name[-20:]}-{os.getpid()}"
        self.zero = self.lsl.local_clock()

    def outlet(self, kind, rate, labels, source_id=None, **fields):
        count = labels if isinstance(labels, int) else len(labels)
        source_id = f"{self.name}-{kind}" if source_id is None else source_id
        about = self.lsl.StreamInfo(self.name, kind, count, rate, "float32", source_id)
        if not isinstance(labels, int):
            channels = about.desc.append_child("channels")
            for label in labels:
                channel = channels.append_child("channel")
                for key, text in ({"label": label} | fields).items():
                    channel.append_child_value(key, text)
        return self.lsl.StreamOutlet(about)

    def send(self, outlet, rows, start=0):
        assert outlet.wait_for_consumers(PATIENCE)
        stamps = self.zero + start + np.arange(rows.shape[1]) / outlet.sfreq
        outlet.push_chunk(rows.T.astype("float32", order="C"), stamps)

    @contextmanager
    def cleaning(self, seconds, *words):
        """Run the command, and keep the description and the samples that it sends."""
        words = ["live", self.name, "--duration", str(seconds - 1e-3), *words]
        with ThreadPoolExecutor() as pool:
            command = pool.submit(main, [*words, "--timeout", str(PATIENCE)])
            found, chunks = [], []
            while not (found or command.done()):
                found = self.lsl.resolve_streams(1, name=f"{self.name}-clean")
            inlet = self.lsl.StreamInlet(found[0])
            inlet.open_stream(PATIENCE)
            self.about = inlet.get_sinfo(PATIENCE)
            yield
            while not command.done() or inlet.samples_available:
                chunks.append(inlet.pull_chunk(0.02)[0].copy())
        assert command.result() == 0
        self.cleaned = np.concatenate(chunks).T


@pytest.fixture
def device(lsl, request):
    return Device(lsl, "".join(filter(str.isalnum, request.node.name)))


def moved_late(kind, seconds):
    still = simulate_recording(kind, duration=seconds)[1].set_annotations(None)
    moved = add_motion(still, "tug", onsets=[0.75 * seconds], duration=3, size=20)[0]
    return (x.get_data()[:, : round(seconds * x.info["sfreq"])] for x in (still, moved))


def test_a_muse_is_cleaned_with_its_gyroscope(device):
    raws = [x.crop(40, 80, include_tmax=False) for x in walking(2)]
    moved, truth = (1e6 * x.get_data("eeg") for x in raws)
    axis = np.interp(np.arange(40 * 52) / 52, raws[0].times, raws[0].get_data()[-1])
    others = [device.outlet(x, 52, ["X", "Y", "Z"]) for x in ("ACC", "GYRO")]
    eeg = device.outlet("EEG", 128, ["TP9", "AF7"], type="EEG", unit="microvolts")
    with device.cleaning(40, "--sensors", "GYRO", "--calibration", "15"):
        device.send(others[1], np.tile(axis, (3, 1)))
        time.sleep(0.5)  # All of the EEG comes at once, and must not overtake it.
        device.send(eeg, moved)
    assert not others[0].has_consumers
    assert device.about.get_channel_units() == ["microvolts"] * 2
    assert device.about.get_channel_types() == ["EEG"] * 2
    steps = slice(25 * 128, 38 * 128)
    assert gain_over(*(x[:, steps] for x in (truth, moved, device.cleaned))) > 15


def test_a_stream_of_type_exg_needs_no_labels(device):
    truth, moved = (1e6 * x for x in moved_late("eeg", 20))
    outlet = device.outlet("EXG", 256, 4)
    with device.cleaning(20, "--calibration", "10", "--aggressive"):
        device.send(outlet, moved)
    assert gain_over(truth, moved, device.cleaned) > 10


def test_light_in_a_stream_of_type_nirs_is_cleaned(device):
    truth, moved = moved_late("fnirs", 100)
    labels = ["1-1:760", "1-1:850", "2-2:760", "2-2:850"]
    outlet = device.outlet("NIRS", 10, labels, type="nirs_raw")
    with device.cleaning(100):
        device.send(outlet, np.exp(-moved))
    assert gain_over(truth, moved, -np.log(device.cleaned)) > 6


@pytest.mark.parametrize("source_ids", [("a", "a"), ("a", "b"), ("", "")], ids="".join)
def test_a_source_that_returns_is_picked_up_again(device, source_ids, capsys):
    """It comes back at another level, which is no motion."""
    truth, moved = (x.astype("float32") for x in moved_late("eeg", 30))
    for rows in truth, moved:
        rows[:, 12 * 256 :] += 1e-3
    first, second = (x and device.name + x for x in source_ids)
    outlet = device.outlet("EEG", 256, 4, first)
    with device.cleaning(30, "--calibration", "10"):
        device.send(outlet, moved[:, : 12 * 256])
        said, deadline = "", time.monotonic() + PATIENCE
        while "fallen silent" not in (said := said + capsys.readouterr().err):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        del outlet
        outlet = device.outlet("EEG", 256, 4, second)
        time.sleep(3)  # What is sent before the command has settled on it is lost.
        device.send(outlet, moved[:, 12 * 256 :], start=20)
    assert "is back after" in capsys.readouterr().err
    assert_array_equal(device.cleaned[:, : 20 * 256], moved[:, : 20 * 256])
    assert gain_over(truth, moved, device.cleaned) > 10


def test_sensors_that_are_nowhere_are_explained(device, capsys):
    outlets = [device.outlet(x, 64, 3) for x in ("EEG", "PPG")]
    assert main(["live", device.name, "--sensors", "GYRO", "--timeout", "3"]) == 2
    message = capsys.readouterr().err
    assert "'GYRO' is no channel" in message
    assert f"of type {outlets[1].stype}" in message
