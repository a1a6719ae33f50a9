"""Reading the text files of the OpenBCI GUI, muse-lsl and Mind Monitor."""

import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pandas as pd

from mne_motionclean._types import Floats, Ints
from mne_motionclean.io import packets
from mne_motionclean.io.channel_types import is_electrode, standard_montage
from mne_motionclean.io.text import TextTable, open_table, to_seconds

ENDINGS = (".txt", ".csv", ".tsv", ".zip")

_LONGEST_FILLED_GAP = 60.0
_MUSE_PACKET = 12
_OPENBCI_EEG = re.compile(r"e[xe]g[ _]channel[ _]\d+")
_OPENBCI_INPUT = re.compile(r"(analog|digital)[ _]channel[ _](\d+).*")
_MUSE_RAW = re.compile("^raw[ _]", re.IGNORECASE)
_MUSE_TIME = re.compile("time[ _]?stamps?")
_MUSE_SENSOR = re.compile(r"(?:(acc|gyro)[a-z]*[ _]?)?([xyz])")
_MUSE_MARKER = re.compile(r"markers?[ _]?\d*|elements")
# Unix times from 2001 to 2033; any other is the clock of a program.
_DATES = 1e9, 2e9


@dataclass
class _Columns:
    """Where a device's signals are in its table."""

    first_row: int
    named: bool = True
    eeg: dict[str, int] = field(default_factory=dict)
    misc: dict[str, int] = field(default_factory=dict)
    markers: list[int] = field(default_factory=list)
    time: int | None = None
    counter: int | None = None


def is_headband_file(path: Path) -> bool:
    """Tell by its first lines whether a file is for :func:`read_headband`."""
    try:
        return path.suffix.lower() in ENDINGS and bool(_reader_of(open_table(path)))
    except (OSError, ValueError):
        return False


def read_headband(path: Path) -> mne.io.BaseRaw:
    """Read a file of one of the three programs."""
    table = open_table(path)
    if reader := _reader_of(table):
        return reader(table)
    names = next((row for row in table.head if sum(map(bool, row)) > 1), [])
    if any(name.lower().startswith("alpha_") for name in names):
        raise ValueError(
            "It has band powers, but no raw EEG. In Mind Monitor's settings, have the"
            " RAW columns recorded, and set Recording Interval to Constant."
        )
    raise ValueError(
        "It is not a file of the OpenBCI GUI, muse-lsl or Mind Monitor, whose column"
        " names include a time stamp and EEG, such as TP9, RAW_TP9 or EXG Channel 0."
        f" It starts with {', '.join(names[:6])[:80] or 'no table'}."
    )


def _reader_of(table: TextTable) -> Callable[[TextTable], mne.io.BaseRaw] | None:
    for row in table.head[:50]:
        names = [name.lower() for name in row]
        if any(x.startswith("%openbci") or _OPENBCI_EEG.fullmatch(x) for x in names):
            return _read_openbci
        if _is_muse_header(row):
            return _read_muse
    return None


def _read_openbci(table: TextTable) -> mne.io.BaseRaw:
    notes = "\n".join(",".join(x) for x in table.head if x and x[0].startswith("%"))
    columns = _named_openbci_columns(table) or _unnamed_openbci_columns(table, notes)
    rate = re.search(r"sample rate\W*(\d+([.,]\d+)?)", notes, re.IGNORECASE)
    if not rate or not (sfreq := float(rate[1].replace(",", "."))):
        raise ValueError(
            'It lacks the line "%Sample Rate = 250 Hz" that the OpenBCI GUI writes'
            " above the samples. Put it back, with the board's rate."
        )
    rows = _read_rows(table, columns)
    # The GUI may begin with a row of zeros, which would be a spike of the DC offset.
    if not rows.iloc[0][list(columns.eeg.values())].any():
        rows = rows.iloc[1:]
    rows, markers = _split_markers(rows, columns)
    axes = [column for name, column in columns.misc.items() if name.startswith("ACC")]
    # The accelerometer is slower, and reads as zeros in between.
    if axes and (read := rows[axes].any(axis=1)).any():
        rows[axes] = rows[axes].where(read, axis=0).ffill().bfill()
    columns.misc = {k: x for k, x in columns.misc.items() if rows[x].any() or x in axes}

    stamps = None if columns.time is None else _numeric_stamps(rows[columns.time])
    if stamps is not None and _are_rounded(stamps, sfreq):
        _warn_of_rounding()
        stamps = None
    if columns.counter is not None:
        counter = rows[columns.counter].ffill().bfill().fillna(0).to_numpy()
        lost = packets.lost_by_counter(counter, stamps, sfreq)
    elif stamps is not None:
        lost = packets.lost_by_time(stamps, sfreq)
    else:
        lost = np.zeros(len(rows), np.int64)
    start = None if stamps is None else stamps[0]
    return _to_raw(rows, columns, markers, lost, sfreq, start)


def _named_openbci_columns(table: TextTable) -> _Columns | None:
    for index, row in enumerate(table.head[:50]):
        columns, names = _Columns(index + 1), [name.lower() for name in row]
        for column, name in enumerate(names):
            if _OPENBCI_EEG.fullmatch(name) or is_electrode(name):
                _add(columns.eeg, row[column], column)
            elif axis := re.fullmatch(r"accel[ _]channel[ _]([012])", name):
                _add(columns.misc, "ACC_" + "XYZ"[int(axis[1])], column)
            elif pin := _OPENBCI_INPUT.fullmatch(name):
                _add(columns.misc, f"{pin[1].title()} {pin[2]}", column)
            elif re.fullmatch(r"sample[ _]?index", name):
                columns.counter = column
            elif name == "timestamp":
                columns.time = column
            # Version 5 gives the markers no name of their own.
            elif name.startswith("marker") or (
                name == "other" and names[column - 1] == "timestamp"
            ):
                columns.markers.append(column)
        if columns.eeg:
            return columns
    return None


def _unnamed_openbci_columns(table: TextTable, notes: str) -> _Columns:
    """Lay out a file without column names: index, EEG, accelerometer, the rest."""
    filled = [
        i
        for i, x in enumerate(table.head)
        if sum(bool(re.match(r"-?\d", cell)) for cell in x) > 3
    ]
    if len(filled) < 2:
        raise ValueError("It has no samples.")
    row = table.head[filled[1]]
    numbers = pd.to_numeric(pd.Series(row).str.replace(",", "."), errors="coerce")
    # The signals end at the first time stamp.
    n_values = int((numbers.abs() < _DATES[0]).cumprod().sum()) - 1
    stated = re.search(r"number of channels\W*(\d+)", notes, re.IGNORECASE)
    fitting = next((n for n in (16, 8) if n + 3 <= n_values), 4)
    n_channels = int(stated[1]) if stated else fitting
    # Decimal commas between commas would make two whole numbers of each value.
    is_split = table.delimiter == "," and not re.search("[.,]", "".join(row[:n_values]))
    if n_values < n_channels or (is_split and n_values >= 2 * n_channels + 6):
        raise ValueError(
            f"Line {filled[1] + 1} does not hold {n_channels} channels. Use the file as"
            " the OpenBCI GUI wrote it, with points as decimal marks."
        )
    columns = _Columns(filled[0], named=False, counter=0)
    columns.eeg = {f"EXG Channel {i}": i + 1 for i in range(n_channels)}
    if n_values >= n_channels + 3:
        columns.misc = {f"ACC_{x}": n_channels + i for i, x in enumerate("XYZ", 1)}
    if (numbers >= _DATES[0]).any():
        columns.time = int((numbers >= _DATES[0]).argmax())
    return columns


def _is_muse_header(row: list[str]) -> bool:
    names = [_MUSE_RAW.sub("", name).lower() for name in row]
    has_time = any(map(_MUSE_TIME.fullmatch, names))
    return has_time and bool({"tp9", "af7", "af8", "tp10"} & set(names))


def _read_muse(table: TextTable) -> mne.io.BaseRaw:
    header = next(i for i, row in enumerate(table.head) if _is_muse_header(row))
    columns = _Columns(header + 1)
    for column, title in enumerate(table.head[header]):
        name = title.lower()
        if _MUSE_TIME.fullmatch(name):
            columns.time = column
        elif _MUSE_MARKER.fullmatch(name):
            columns.markers.append(column)
        elif is_electrode(electrode := _MUSE_RAW.sub("", title)):
            _add(columns.eeg, electrode, column)
        elif axis := _MUSE_SENSOR.fullmatch(name):
            _add(columns.misc, f"{axis[1] or 'acc'}_{axis[2]}".upper(), column)
        elif re.search("aux|^ppg|^optics", name):
            _add(columns.misc, title, column)
    assert columns.time is not None
    cells = [x[columns.time] for x in table.head[header + 1 :] if len(x) > columns.time]
    written_out = any(re.search(r":|\d[-/]", cell) for cell in cells)
    rows, markers = _split_markers(_read_rows(table, columns, written_out), columns)
    sensors = [
        x for name, x in columns.misc.items() if _MUSE_SENSOR.fullmatch(name.lower())
    ]
    if rows[sensors].isna().any(axis=None):
        rows[sensors] = rows[sensors].ffill().bfill()
    if written_out:
        seconds, dated = to_seconds(rows[columns.time])
        stamps = _numeric_stamps(pd.Series(seconds))
    else:
        stamps, dated = _numeric_stamps(rows[columns.time]), True
    sfreq = _muse_rate(stamps)
    if _are_rounded(stamps, sfreq):
        _warn_of_rounding()
    lost = packets.lost_by_time(stamps, sfreq, _MUSE_PACKET)
    return _to_raw(rows, columns, markers, lost, sfreq, stamps[0] if dated else None)


def _muse_rate(stamps: Floats) -> float:
    """Give the nominal rate: 256 Hz, or one of the first Muse's two."""
    waits = np.diff(stamps)
    usual, full = packets.row_rates(stamps)
    if usual > 1000 or (
        waits.any() and waits[waits != 0].min() >= 10 > np.median(waits)
    ):
        raise ValueError(
            "Its time stamps have lost their seconds, as happens in a spreadsheet. Use"
            " the file as the app wrote it."
        )
    if usual < 20:
        raise ValueError(
            f"It has one row every {1 / usual:.2g} s, which is too slow to clean. In"
            " Mind Monitor's settings, set Recording Interval to Constant."
        )
    if 470 < usual < 530:
        return 500.0
    if usual > 200 and full < 238:
        return 220.0
    if full < 200 or usual > 300:
        raise ValueError(
            f"It has {usual:.0f} rows a second, but a Muse sends 220, 256 or 500. Check"
            " that no rows were taken out or added, and that the time is in seconds."
        )
    return 256.0


def _add(channels: dict[str, int], name: str, column: int) -> None:
    if channels.setdefault(name, column) != column:
        raise ValueError(f"It has two columns for {name}. Remove one.")


def _read_rows(table: TextTable, columns: _Columns, dates: bool = False) -> Any:
    numbers, words = [*columns.eeg.values(), *columns.misc.values()], [*columns.markers]
    if columns.counter is not None:
        numbers.append(columns.counter)
    if columns.time is not None:
        (words if dates else numbers).append(columns.time)
    return table.read(columns.first_row, numbers, words, columns.named)


def _split_markers(rows: Any, columns: _Columns) -> tuple[Any, list[tuple[int, str]]]:
    """Give the rows with EEG, and each marker with the number of its next such row."""
    has_eeg = rows[list(columns.eeg.values())].notna().any(axis=1).to_numpy()
    if has_eeg.sum() < 2:
        raise ValueError("Its EEG columns are empty.")
    places = np.minimum(np.cumsum(has_eeg) - has_eeg, has_eeg.sum() - 1)
    markers = []
    for column in columns.markers:
        codes, texts = pd.factorize(rows[column])
        # Programs write the same code as 1, 1.0 or 1,0.
        labels = [re.sub(r"^(-?\d+)[.,]0*$", r"\1", text) for text in texts]
        marked = np.array([label != "0" for label in labels] + [False])[codes]
        markers += [(places[i], labels[codes[i]]) for i in np.flatnonzero(marked)]
    return rows if has_eeg.all() else rows[has_eeg], markers


def _numeric_stamps(stamps: pd.Series) -> Floats:
    seconds: Floats = (
        stamps.where(np.isfinite(stamps)).ffill().bfill().fillna(0).to_numpy()
    )
    return seconds / 1000 if np.median(seconds) > 100 * _DATES[0] else seconds


def _are_rounded(stamps: Floats, sfreq: float) -> bool:
    return len(stamps) > sfreq and bool((stamps == np.round(stamps)).all())


def _warn_of_rounding() -> None:
    warnings.warn(
        "The time stamps were rounded, as by a spreadsheet, so lost packets may go"
        " unnoticed. Use the file as the device wrote it.",
        RuntimeWarning,
        stacklevel=2,
    )


def _to_raw(
    rows: Any,
    columns: _Columns,
    markers: list[tuple[int, str]],
    lost: Ints,
    sfreq: float,
    start: float | None,
) -> mne.io.BaseRaw:
    """Lay the rows out in time, with NaN for lost samples and a join for a pause."""
    paused = lost > _LONGEST_FILLED_GAP * sfreq
    lost = np.where(paused, 0, lost)
    places = np.arange(len(rows)) + np.cumsum(lost)
    misc = {k: x for k, x in columns.misc.items() if rows[x].notna().any()}
    channels = columns.eeg | misc
    data = np.full((len(channels), places[-1] + 1), np.nan)
    # Copying to a slice is several times as fast.
    where = places if lost.any() else slice(None)
    for samples, (name, column) in zip(data, channels.items(), strict=True):
        in_microvolts = name in columns.eeg or "aux" in name.lower()
        samples[where] = rows[column].to_numpy() * (1e-6 if in_microvolts else 1)

    types = ["eeg"] * len(columns.eeg) + ["misc"] * len(misc)
    raw = mne.io.RawArray(data, mne.create_info(list(channels), sfreq, types))
    if any(map(is_electrode, columns.eeg)):
        raw.set_montage(standard_montage(), match_case=False, on_missing="ignore")
    if start is not None and _DATES[0] < start < _DATES[1]:
        raw.set_meas_date(datetime.fromtimestamp(start, UTC))
    notes = [(places[row], 0, label) for row, label in markers]
    notes += [(places[i] - lost[i], lost[i], "BAD_NAN") for i in np.flatnonzero(lost)]
    notes += [(x, 0, f"{y} boundary") for x in places[paused] for y in ("BAD", "EDGE")]
    if notes:
        onsets, lengths, labels = map(np.array, zip(*notes, strict=True))
        raw.set_annotations(mne.Annotations(onsets / sfreq, lengths / sfreq, labels))
    return raw
