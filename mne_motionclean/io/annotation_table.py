"""Annotations in a table, as MNE saves it as text or a spreadsheet saves it again."""

import re
from dataclasses import dataclass
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from mne_motionclean.io.text import DELIMITERS, as_numbers, encoding_of, split_line

ENDINGS = (".txt", ".csv", ".tsv")

_USUAL_COLUMNS = ["onset", "duration", "description", "ch_names"]
_SYNONYMS = {"trial_type": "description", "label": "description"}
_SYNONYMS |= dict.fromkeys(("channel", "channels", "chnames"), "ch_names")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$)")  # not a spreadsheet's #REF! or #N/A
_ORIG_TIME = re.compile(r"orig_time\W*(\d{4}-\d\d-\d\d[ T][\d:]+(\.\d+)?)?")


@dataclass(frozen=True)
class _Header:
    """The names of the columns, what separates them, and the line that has them."""

    names: list[str]
    delimiter: str
    line: int = 0

    def split(self, line: str) -> list[str]:
        """Split a line, also one that a spreadsheet kept in a single cell."""
        cells = split_line(line, self.delimiter)
        while cells and not cells[-1]:
            cells.pop()
        is_one_cell = len(cells) == 1 and self.delimiter in cells[0]
        return split_line(cells[0], self.delimiter) if is_one_cell else cells


def read_annotation_table(path: Path) -> mne.Annotations:
    """Read the onsets and durations in seconds, the labels and the channels."""
    content = path.read_bytes()
    text = content.decode(encoding_of(content), "replace")
    lines = dict(enumerate(re.split(r"\r\n|\r|\n", text), 1))
    header = _find_header(lines)
    rows = {}
    for number, line in lines.items():
        cells = header.split(line) if number > header.line else []
        if not cells or _COMMENT.match(cells[0]) or cells[0].lower() == header.names[0]:
            continue
        if len(cells) > len(header.names):
            raise ValueError(
                f"Line {number} has {len(cells)} cells for the columns"
                f" {', '.join(header.names)}. Write decimals with a point, and put"
                " quotes around a label with a comma."
            )
        rows[number] = dict(zip(header.names, cells, strict=False))
    table = pd.DataFrame(rows.values(), list(rows), _USUAL_COLUMNS, object).fillna("")
    onsets, durations = _seconds(table, "onset"), _seconds(table, "duration")
    for number in table.index[table["description"] == ""]:
        raise ValueError(f"Line {number} has no description. Write BAD_motion.")
    for number in table.index[durations < 0]:
        raise ValueError(f"Line {number} has a negative duration. Mend it.")
    channels = [
        [x.strip().replace("{COLON}", ":") for x in re.split("[:,]", cell) if x.strip()]
        for cell in table["ch_names"].replace("n/a", "")
    ]
    labels = list(table["description"])
    return mne.Annotations(onsets, durations, labels, _orig_time(lines), channels)


def _find_header(lines: dict[int, str]) -> _Header:
    """Find the names of the columns. Without any, they are in MNE's order."""
    for number, line in lines.items():
        if re.match(r"\W*[\d.]+\W*[\t;|,]\W*\d", line):
            delimiter = next(
                x for x in DELIMITERS if x in re.split("[A-Za-z]", line)[0]
            )
            return _Header(_USUAL_COLUMNS, delimiter)
        for delimiter in DELIMITERS:
            names = _column_names(_Header([], delimiter).split(line))
            if len(names) > 1 and {"onset", "duration"} & set(names):
                if missing := [x for x in _USUAL_COLUMNS[:3] if names.count(x) != 1]:
                    raise ValueError(
                        f"Line {number} must name one column {missing[0]}, but has"
                        f" {', '.join(names)}. Times are in seconds."
                    )
                return _Header(names, delimiter, number)
    return _Header(_USUAL_COLUMNS, ",")


def _column_names(cells: list[str]) -> list[str]:
    """Spell names as MNE does, without a # before or the unit (s) behind."""
    bare = (re.sub(r"^[#\s]+|\s*[(\[]s\w*[)\]]$", "", x.lower()) for x in cells)
    names = [re.sub("[ -]", "_", name) for name in bare]
    return [x if _SYNONYMS.get(x) in names else _SYNONYMS.get(x, x) for x in names]


def _seconds(table: pd.DataFrame, column: str) -> np.ndarray:
    cells = "".join([*table["onset"], *table["duration"]])
    decimal = "," if cells.count(",") > cells.count(".") else "."
    values = np.asarray(as_numbers(table[column], decimal)[0])
    for number in table.index[~np.isfinite(values)]:
        cell = table.loc[number, column]
        is_date = column == "onset" and ":" in cell
        raise ValueError(
            f"Line {number} has the {column} {cell!r}, where seconds like 12{decimal}5"
            " belong." + " MNE writes dates in a .csv, and seconds in a .txt." * is_date
        )
    return values


def _orig_time(lines: dict[int, str]) -> str | None:
    for number, line in lines.items():
        if line.lstrip('" ').startswith("#") and (match := _ORIG_TIME.search(line)):
            if not match[1]:
                raise ValueError(
                    f"Line {number} must have an orig_time like 2026-01-31 14:05:09.25."
                )
            return f"{pd.Timestamp(match[1]):%F %T.%f}"
    return None
