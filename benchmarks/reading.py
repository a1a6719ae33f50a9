"""How fast ``read_raw`` reads an hour of a device, and in how much memory.

The peers are ``pandas.read_csv`` and ``pyxdf.load_xdf`` on the same file, which do
little but parse it.
"""

import io
import struct
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyxdf
from _measure import peak_megabytes, report, seconds

from mne_motionclean.io.reading import read_raw

START = 1.6e9


def write(path, head, signals, stamps, row):
    """Write rows of a minute's signals again and again, each with its time stamps."""
    text = io.StringIO()
    np.savetxt(text, signals, "%.3f", ",")
    lines = text.getvalue().splitlines()
    written = np.datetime_as_string((1000 * stamps).astype("datetime64[ms]")).tolist()
    with path.open("w") as file:
        file.write(head + "\n")
        for i, (stamp, date) in enumerate(zip(stamps.tolist(), written, strict=True)):
            file.write(row(i, lines[i % len(lines)], stamp, date.replace("T", " ")))
    return path


def openbci(path, minutes):
    rng, n_rows = np.random.default_rng(0), 125 * 60 * minutes
    names = [f"EXG Channel {i}" for i in range(16)]
    names += [f"Accel Channel {i}" for i in range(3)]
    head = "%OpenBCI Raw EXG Data\n%Number of channels = 16\n%Sample Rate = 125 Hz\n"
    head += f"Sample Index,{','.join(names)},Timestamp,Marker,Timestamp (Formatted)"
    stamps = START + np.arange(n_rows) / 125 + rng.exponential(0.002, n_rows)
    return write(
        path,
        head,
        rng.normal(0, 2e4, (7500, 19)),
        stamps,
        lambda i, line, stamp, date: f"{2 * i % 256},{line},{stamp:.6f},0,{date}\n",
    )


def mind_monitor(path, minutes):
    rng, n_rows = np.random.default_rng(0), 256 * 60 * minutes
    names = [f"RAW_{x}" for x in ("TP9", "AF7", "AF8", "TP10")]
    names += [f"{x}_{y}" for x in ("Accelerometer", "Gyro") for y in "XYZ"]
    names += [f"Band_{i}" for i in range(26)]
    return write(
        path,
        f"TimeStamp,{','.join(names)},Elements",
        rng.normal(800, 50, (15360, 36)),
        START + np.arange(n_rows) / 256,
        lambda i, line, stamp, date: f"{date},{line}\n",
    )


def xdf(path, n_channels, sfreq):
    """Write an hour of EEG, an accelerometer, a gyroscope and markers, with jitter."""

    def chunk(tag, number, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, number) + content

    rng, streams = np.random.default_rng(0), []
    kinds = (
        ("EEG", n_channels, sfreq),
        ("ACC", 3, 52),
        ("GYRO", 3, 52),
        ("Markers", 1, 2),
    )
    with path.open("wb") as file:
        file.write(b"XDF:")
        for number, (kind, count, rate) in enumerate(kinds, 1):
            units = "<channel><unit>microvolts</unit></channel>" * count
            fields = {"name": kind, "type": kind, "channel_count": count}
            fields["nominal_srate"] = rate * (kind != "Markers")
            fields |= {
                "channel_format": "float32",
                "desc": f"<channels>{units}</channels>",
            }
            header = "".join(f"<{x}>{y}</{x}>" for x, y in fields.items())
            file.write(chunk(2, number, f"<info>{header}</info>".encode()))
            rows = np.zeros(
                rate // 2, [("", "u1"), ("time", "<f8"), ("", "<f4", (count,))]
            )
            rows["f0"], rows["f2"] = 8, rng.normal(0, 20, (len(rows), count))
            streams.append((number, rate, rows))
        for half in range(7200):
            for number, rate, rows in streams:
                start = half / 2 + rng.exponential(0.002) + 0.1 * (number == 4)
                rows["time"] = start + np.arange(len(rows)) / rate
                content = struct.pack("<BI", 4, len(rows)) + rows.tobytes()
                file.write(chunk(3, number, content))
                if half % 10 == 0:
                    offset = struct.pack("<dd", half / 2, rng.normal(0, 1e-5))
                    file.write(chunk(4, number, offset))
        file.writelines(chunk(6, number, b"<info/>") for number, _, _ in streams)
    return path


def compare(what, path, read, most, **options):
    calls = lambda: read_raw(path, verbose="error"), lambda: read(path, **options)
    # Taking turns spreads a change in the machine's speed over both.
    turns = [[seconds(call, 1, warm_up=False) for call in calls] for _ in range(7)]
    ours, peer = np.min(turns, axis=0)
    detail = f"{ours:.2f} s and {peer:.2f} s for {path.stat().st_size / 1e6:.0f} MB"
    report(
        f"{what}: time over {read.__name__}'s", ours / peer, at_most=most, detail=detail
    )


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    quarter, hour = (openbci(folder / f"{x}.txt", x) for x in (15, 60))
    read_raw(quarter, verbose="error")
    compare("OpenBCI, 16 channels, 1 h", hour, pd.read_csv, 2, skiprows=3)
    compare(
        "Mind Monitor, 15 min", mind_monitor(folder / "muse.csv", 15), pd.read_csv, 2
    )
    for shape in (4, 256), (64, 500):
        what = "XDF, {} channels at {} Hz, 1 h".format(*shape)
        compare(what, xdf(folder / "a.xdf", *shape), pyxdf.load_xdf, 1.5)
    short, long = (
        peak_megabytes(lambda x=x: read_raw(x, verbose="error"))
        for x in (quarter, hour)
    )
    peer = peak_megabytes(lambda: pd.read_csv(hour, skiprows=3))
    detail = f"{long:.0f} MB and {short:.0f} MB"
    report(
        "Memory for 1 h over that for 15 min", long / short, at_most=4.4, detail=detail
    )
    report("Memory for 1 h over read_csv's", long / peer, detail=f"{peer:.0f} MB")
