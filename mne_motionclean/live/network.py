"""Reading, replaying and publishing LSL streams, with mne-lsl."""

import os
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

import mne
from numpy.typing import NDArray

from mne_motionclean._extras import import_extra
from mne_motionclean._types import Floats
from mne_motionclean.live.lsl import Stamped

# In seconds.
_REPLAY_CHUNK = 0.05
_LOOKING_AROUND = 0.5
_LINGERING = 0.3


def _lsl(module: str = "lsl") -> ModuleType:
    return import_extra(f"mne_lsl.{module}", "lsl", "Working with LSL streams")


@contextmanager
def replaying(raw: Any, name: str) -> Iterator[Any]:
    """Play a recording once, as a stream."""
    size = max(round(_REPLAY_CHUNK * raw.info["sfreq"]), 3)
    # The player takes a last chunk of fewer than two samples for a fault.
    while raw.n_times % size < 2 and size < raw.n_times:
        size += 1
    player = _lsl("player").PlayerLSL(
        raw, size, 1, name=name, source_id=f"{name}-{os.getpid()}", annotations=False
    )
    player.start()
    try:
        yield player
    finally:
        if player.running:
            player.stop()


class Source:
    """A stream that is read, with time stamps on this computer's clock.

    Attributes
    ----------
    ended, vanished : bool
        Whether no more samples will come, and whether that is unexpected.
    """

    def __init__(self, name: str, timeout: float, player: Any = None) -> None:
        self.name, self.timeout, self._player = name, timeout, player
        found = _find(name, timeout, player and player.source_id)
        self._inlet = _lsl().StreamInlet(found, processing_flags=["clocksync"])
        try:
            self._inlet.open_stream(timeout)
            self.description = self._inlet.get_sinfo(timeout)
            self._inlet.time_correction(timeout)
        except (TimeoutError, RuntimeError) as error:
            raise ConnectionError(
                f"The stream {name!r} was found, but does not answer. Check the"
                " firewall, and the program that sends it."
            ) from error
        self.info: mne.Info = self.description.get_channel_info()
        self.ended = self.vanished = False
        self._n_samples, self._heard = 0, time.monotonic()

    @property
    def seconds(self) -> float:
        """How much has been read."""
        return float(self._n_samples / self.info["sfreq"])

    @property
    def backlog(self) -> float:
        """The seconds that have arrived, and are still to be read."""
        return float(self._inlet.samples_available / self.info["sfreq"])

    def pull(self, wait: float) -> tuple[NDArray[Any], Floats]:
        """Give the samples that come within some seconds, with their time stamps."""
        over = self._player is not None and not self._player.running
        data, timestamps = self._inlet.pull_chunk(_LINGERING if over else wait)
        if len(timestamps):
            self._n_samples += len(timestamps)
            self._heard = time.monotonic()
        else:
            self.vanished = not over and time.monotonic() > self._heard + self.timeout
            self.ended = over or self.vanished
        return data, timestamps

    def close(self) -> None:
        """Stop reading."""
        del self._inlet


def _find(name: str, timeout: float, source_id: str | None) -> Any:
    resolve, deadline = _lsl().resolve_streams, time.monotonic() + timeout
    # A search for one stream would end before it met a second of that name.
    wanted = {"source_id": source_id} if source_id else {"name": name, "minimum": 99}
    found: list[Any] = []
    # Ctrl-C gets through only between calls.
    while not found and time.monotonic() < deadline:
        found = resolve(_LOOKING_AROUND, **wanted)
    if not found:
        others = sorted({stream.name for stream in resolve(_LOOKING_AROUND)})
        raise ConnectionError(
            f"No LSL stream is named {name!r}; found {others or 'none at all'}. Start"
            " the device's program first, or try a recording with --replay FILE."
        )
    # Some programs give their markers the name of their signal.
    regular = [x for x in found if x.sfreq and x.dtype != "string"]
    if not regular:
        raise ValueError(
            f"The stream {name!r} holds markers, or has no regular rate. Name one of"
            " EEG or fNIRS."
        )
    if len(regular) > 1:
        raise ConnectionError(
            f"{len(regular)} LSL streams are named {name!r}. Give each its own name."
        )
    return regular[0]


class Outlets:
    """The cleaned stream, and beside it one that flags the repaired samples."""

    def __init__(self, name: str, source: Source) -> None:
        lsl, like, info = _lsl(), source.description, source.info

        def described(own: str, stype: str, dtype: Any) -> Any:
            source_id = f"{own}-{like.source_id}"
            return lsl.StreamInfo(
                own, stype, like.n_channels, like.sfreq, dtype, source_id
            )

        cleaned = described(name, like.stype, like.dtype)
        cleaned.set_channel_info(info)
        flags = described(f"{name}-repaired", "misc", "int8")
        flags.set_channel_names(info["ch_names"])
        self._cleaned, self._flags = lsl.StreamOutlet(cleaned), lsl.StreamOutlet(flags)

    def push(self, ready: Stamped) -> None:
        """Publish samples with the time stamps that they came with."""
        if len(ready.timestamps):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "A single sample is pushed")
                self._cleaned.push_chunk(ready.data, ready.timestamps)
                self._flags.push_chunk(ready.repaired, ready.timestamps)

    def close(self) -> None:
        """Let the last samples reach their readers, and withdraw the streams."""
        if self._cleaned.has_consumers or self._flags.has_consumers:
            time.sleep(_LINGERING)
        del self._cleaned, self._flags
