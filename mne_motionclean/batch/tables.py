"""The table of a recording's spans, and the summary of a run."""

import csv
import secrets
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mne_motionclean._core.log import CleaningLog
from mne_motionclean.batch.job import (
    SUMMARY,
    Record,
    Result,
    output_folders,
    records_in,
)

_FORMULA_STARTS = ("=", "+", "-", "@")
_COUNTS = ("repaired_spans", "repaired_channels", "channels")
_SUMMARY_COLUMNS = (
    *("source", "status", "repaired_percent", "unrepaired_percent", *_COUNTS),
    *("worst_channel", "worst_channel_percent", "duration", "method", "output"),
    *("warnings", "error", "retained"),
)


def write_spans(log: CleaningLog, path: Path) -> None:
    """Write a row for each stretch that was repaired, clipped or skipped."""
    table = log.to_data_frame()
    table["components"] = [" ".join(map(str, x)) for x in table["components"]]
    _write_csv(table, path)


def figures_of(log: CleaningLog) -> dict[str, Any]:
    """Give the numbers that stand for a recording in the summary."""
    repaired: Counter[str] = Counter()
    unrepaired = 0
    for entry in log:
        if entry.status == "repaired":
            repaired[entry.channel] += entry.stop - entry.start
        else:
            unrepaired += entry.stop - entry.start
    worst, most = repaired.most_common(1)[0] if repaired else ("", 0)
    n_times, n_channels = log.clock.n_times, len(log.ch_names)
    return {
        "repaired_percent": round(100 * log.repaired_share, 3),
        "unrepaired_percent": round(100 * unrepaired / n_times / n_channels, 3),
        "retained": None if np.isnan(log.retained) else round(log.retained, 3),
        "repaired_spans": sum(entry.status == "repaired" for entry in log),
        "repaired_channels": len(repaired),
        "channels": n_channels,
        "worst_channel": worst,
        "worst_channel_percent": round(100 * most / n_times, 3),
        "duration": round(n_times / log.clock.sfreq, 3),
    }


def summarize(results: Iterable[Result]) -> pd.DataFrame:
    """Give a row for each result, with the most repaired recording first."""
    return _ranked([_result_row(result) for result in results])


def write_summary(results: list[Result], folder: Path) -> None:
    """Write the summary of a run, and of what earlier runs left in its folder."""
    rows = {
        base: _record_row(base, record) | {"status": "cleaned earlier"}
        for subfolder in output_folders(folder)
        for base, record in records_in(subfolder).items()
    }
    # Outputs that a job failed to replace are still there, and keep their figures.
    for result in results:
        rows[result.job.base] = rows.get(result.job.base, {}) | _result_row(result)
    table = _ranked(list(rows.values()))
    table["output"] = [
        Path(name).relative_to(folder).as_posix() if name else ""
        for name in table["output"]
    ]
    partial = folder / f".{SUMMARY}.{secrets.token_hex(4)}"
    try:
        _write_csv(table, partial)
        partial.replace(folder / SUMMARY)
    finally:
        partial.unlink(missing_ok=True)


def _result_row(result: Result) -> dict[str, Any]:
    row = _record_row(result.job.base, result.record) if result.record else {}
    source = str(result.job.source)
    return row | {"source": source, "status": result.status, "error": result.error}


def _record_row(base: Path, record: Record) -> dict[str, Any]:
    return {
        **record["figures"],
        "source": record["source"],
        "method": record["recipe"].get("method"),
        "output": str(base.with_name(record["data"])),
        "warnings": " | ".join(map(str, record["warnings"])),
    }


def _ranked(rows: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=_SUMMARY_COLUMNS, dtype=object)
    for column in table:
        if column.endswith("_percent") or column in (*_COUNTS, "duration", "retained"):
            numbers = pd.to_numeric(table[column], errors="coerce")
            table[column] = numbers.astype("Int64" if column in _COUNTS else float)
        else:
            table[column] = table[column].fillna("")
    return table.sort_values(
        ["repaired_percent", "source"], ascending=[False, True], ignore_index=True
    )


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    # Excel reads UTF-8 only after a byte-order mark.
    table.astype(object).map(_as_text).to_csv(
        path,
        index=False,
        encoding="utf-8-sig",
        errors="backslashreplace",
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC,
    )


def _as_text(value: Any) -> Any:
    """Keep a spreadsheet from running a name as a formula."""
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_STARTS):
        return f"'{value}"
    return value
