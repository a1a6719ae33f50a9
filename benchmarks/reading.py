"""How fast ``read_raw`` reads an hour of 16 channels, and in how much memory.

The peer is ``pandas.read_csv`` on the same file, which does nothing but parse it.
"""

import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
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


def compare(what, path, skiprows):
    ours = seconds(lambda: read_raw(path, verbose="error"), 5, warm_up=False)
    peer = seconds(lambda: pd.read_csv(path, skiprows=skiprows), 5, warm_up=False)
    detail = f"{ours:.2f} s and {peer:.2f} s for {path.stat().st_size / 1e6:.0f} MB"
    report(f"{what}: time over read_csv's", ours / peer, at_most=2, detail=detail)


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    quarter, hour = (openbci(folder / f"{x}.txt", x) for x in (15, 60))
    read_raw(quarter, verbose="error")
    compare("OpenBCI, 16 channels, 1 h", hour, 3)
    compare("Mind Monitor, 15 min", mind_monitor(folder / "muse.csv", 15), 0)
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
