"""The bytes of an EDF or BDF file: header fields, data records and annotation lists.

MNE and edfio give no access to the time of each record, and edfio takes only UTF-8
annotations and writes only continuous files. The layout is that of Kemp and Olivan
(2003), Clinical Neurophysiology 114, 1755-1761.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mne_motionclean._types import Floats, Ints
from mne_motionclean.io.annotations import Note

ENDINGS = (".edf", ".bdf")

_FILE_FIELDS = {
    **{"version": 8, "patient": 80, "recording": 80, "date": 8, "time": 8},
    **{"header_bytes": 8, "reserved": 44, "n_records": 8, "seconds": 8, "n_signals": 4},
}
_SIGNAL_FIELDS = {
    **{"label": 16, "transducer": 80, "unit": 8, "low": 8, "high": 8},
    **{"digital_low": 8, "digital_high": 8, "filters": 80, "length": 8, "reserved": 32},
}
_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\x00]*)")


def width_of(path: Path) -> int:
    """Return the bytes that a sample takes in a file."""
    return 3 if path.suffix.lower() == ".bdf" else 2


def decode(text: bytes) -> str:
    """Read text as UTF-8 or, where it is not, as Latin-1."""
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("latin-1")


def number(field: bytes) -> float:
    """Read a numeric field, as leniently as MNE does."""
    return float(field.partition(b"\0")[0].replace(b",", b"."))


@dataclass
class Signal:
    """A signal's header fields, and its bytes with a row for each data record."""

    fields: dict[str, bytes]
    records: Any
    width: int

    @classmethod
    def of_annotations(cls, lists: Sequence[bytes], width: int) -> "Signal":
        """Make the signal that holds these bytes, record by record."""
        length = max(map(len, lists)) // width + 1
        padded = b"".join(text.ljust(length * width, b"\0") for text in lists)
        limit = 2 ** (8 * width - 1)
        fields = dict.fromkeys(_SIGNAL_FIELDS, b"") | {
            "label": b"BDF Annotations" if width == 3 else b"EDF Annotations",
            **{"low": b"-1", "high": b"1", "length": b"%d" % length},
            **{"digital_low": b"%d" % -limit, "digital_high": b"%d" % (limit - 1)},
        }
        return cls(
            fields, np.frombuffer(padded, np.uint8).reshape(len(lists), -1), width
        )

    @property
    def holds_annotations(self) -> bool:
        """Whether the bytes are text."""
        return self.fields["label"].strip()[1:] == b"DF Annotations"

    @property
    def length(self) -> int:
        """The samples in a data record."""
        return int(number(self.fields["length"]))

    @property
    def scale(self) -> tuple[float, float]:
        """The physical size of a digital step, and the value of digital zero."""
        low, high, bottom, top = (
            number(self.fields[x])
            for x in ("low", "high", "digital_low", "digital_high")
        )
        step = ((high - low) or 1) / ((top - bottom) or 1)
        return step, low - bottom * step

    def digital(self, records: Any = slice(None)) -> Ints:
        """Give the stored integers."""
        cells = self.records[records].reshape(-1, self.width)
        padded = np.zeros((len(cells), 4), np.uint8)
        padded[:, -self.width :] = cells
        return (padded.view("<i4")[:, 0] >> 8 * (4 - self.width)).astype(np.int64)

    def physical(self, records: slice) -> Floats:
        """Return the values in the signal's unit."""
        step, zero = self.scale
        return self.digital(records) * step + zero

    def encode(self, values: Floats) -> Any:
        """Turn values in the signal's unit into bytes, a row for each data record."""
        (step, zero), limit = self.scale, 2 ** (8 * self.width - 1)
        digital = np.round((values - zero) / step).clip(-limit, limit - 1)
        cells = digital.astype("<i4").view(np.uint8).reshape(-1, 4)[:, : self.width]
        return cells.reshape(-1, self.length * self.width)


@dataclass
class EdfFile:
    """A file's header fields and signals. The samples stay on disk until read."""

    fields: dict[str, bytes]
    signals: list[Signal]

    @classmethod
    def open(cls, path: Path) -> "EdfFile":
        """Map a file. An unfinished last record is left out, as MNE does."""
        width = width_of(path)
        with path.open("rb") as stream:
            fields = {name: stream.read(size) for name, size in _FILE_FIELDS.items()}
            count = range(int(number(fields["n_signals"])))
            columns = [[stream.read(n) for _ in count] for n in _SIGNAL_FIELDS.values()]
            start = stream.tell()
        headers = [
            dict(zip(_SIGNAL_FIELDS, row, strict=True))
            for row in zip(*columns, strict=True)
        ]
        edges = np.cumsum([0, *(width * int(number(x["length"])) for x in headers)])
        shape = int((path.stat().st_size - start) // edges[-1]), int(edges[-1])
        if not shape[0]:
            raise ValueError("It has a header, but no samples.")
        records = np.asarray(np.memmap(path, np.uint8, "r", start, shape))
        return cls(
            fields,
            [
                Signal(header, records[:, edges[i] : edges[i + 1]], width)
                for i, header in enumerate(headers)
            ],
        )

    @property
    def channels(self) -> list[Signal]:
        """The signals that MNE reads as channels, in its order."""
        return [signal for signal in self.signals if not signal.holds_annotations]

    @property
    def seconds(self) -> float:
        """The length of a data record."""
        return number(self.fields["seconds"]) or 1.0

    def read_annotations(self) -> tuple[Floats, list[Note]]:
        """Give when each record starts, and the annotations, by the file's clock."""
        n_records = len(self.signals[0].records)
        stated, notes = np.full(n_records, np.nan), []
        for index, onset, duration, texts in self._annotation_lists():
            if np.isnan(stated[index]) and not texts[0]:
                stated[index] = onset
            notes += [Note(onset, duration, decode(text)) for text in texts if text]
        even = np.nan_to_num(stated[0]) + self.seconds * np.arange(n_records)
        may_pause = self.fields["reserved"][3:5] == b"+D"
        return stated if may_pause and (np.diff(stated) > 0).all() else even, notes

    def is_utf8(self) -> bool:
        """Tell whether all annotations are in the encoding that the standard asks."""
        texts = (x for *_, texts in self._annotation_lists() for x in texts)
        return all(decode(text).encode() == text for text in texts)

    def set_annotations(self, starts: Floats, notes: list[Note], width: int) -> None:
        """Replace the annotation signals."""
        lists = [_list(start, 0, "") for start in starts]
        for onset, duration, label, _ in sorted(notes, key=lambda note: note.onset):
            index = max(int(np.searchsorted(starts, onset, "right")) - 1, 0)
            lists[index] += _list(onset, duration, label)
        self.signals = [*self.channels, Signal.of_annotations(lists, width)]

    def header(self, n_records: int) -> bytes:
        """Return the bytes that come before the data records."""
        fields = self.fields | {
            "header_bytes": b"%d" % (256 * (len(self.signals) + 1)),
            "n_records": b"%d" % n_records,
            "n_signals": b"%d" % len(self.signals),
        }
        parts = [fields[name].ljust(size)[:size] for name, size in _FILE_FIELDS.items()]
        for name, size in _SIGNAL_FIELDS.items():
            parts += [signal.fields[name].ljust(size) for signal in self.signals]
        return b"".join(parts)

    def _annotation_lists(self) -> Iterator[tuple[int, float, float, list[bytes]]]:
        for signal in self.signals:
            for index, record in enumerate(
                signal.records if signal.holds_annotations else ()
            ):
                for onset, duration, texts in _LIST.findall(record.tobytes()):
                    yield (
                        index,
                        float(onset),
                        float(duration or 0),
                        texts.split(b"\x14"),
                    )


def _list(onset: float, duration: float, label: str) -> bytes:
    timing = np.format_float_positional(onset, 9, trim="-", sign=True)
    if duration:
        timing += "\x15" + np.format_float_positional(duration, 9, trim="-")
    return f"{timing}\x14{label}\x14\0".encode()
