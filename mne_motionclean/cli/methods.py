"""Building a cleaner from the words of a command line."""

import argparse
import inspect
import json
from collections.abc import Sequence
from typing import Any

from mne_motionclean._core.base import Cleaner
from mne_motionclean.cleaners import named_cleaners
from mne_motionclean.evaluation.methods import choose_cleaners

DEFAULT_METHOD = "MotionClean"

_WORDS = {"none": None, "true": True, "false": False}
_COMMON = (
    "picks",
    "spans",
    "threshold",
    "protect",
    "aggressive",
    "sensors",
    "sfreq",
    "n_jobs",
)


def add_aggressive_option(group: Any) -> None:
    """Add ``--aggressive`` to a command."""
    group.add_argument(
        "--aggressive",
        action=argparse.BooleanOptionalAction,
        help="for healthy, waking people: take all that stands out for motion,"
        " except blinks and alpha (default: spare what may be brain signal, and warn)",
    )


def build_cleaner(method: str, assignments: Sequence[str]) -> Cleaner:
    """Build the method of this name, with parameters given as ``NAME=VALUE``."""
    cls: type[Cleaner]
    (cls,) = choose_cleaners(method).values()
    allowed = list(inspect.signature(cls).parameters)
    parameters = {}
    for assignment in assignments:
        name, equals, text = assignment.partition("=")
        name = name.strip().replace("-", "_")
        if not equals:
            raise ValueError(f"--param needs NAME=VALUE, got {assignment!r}.")
        if name not in allowed:
            raise ValueError(
                f"{cls.__name__} has no parameter {name!r}. It has"
                f" {', '.join(allowed)}."
            )
        parameters[name] = parse_value(text)
    return cls(**parameters)


def parse_value(text: str) -> Any:
    """Read JSON, a number, None, True, False, a list with commas, or else a word."""
    text = text.strip()
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    for parse in (json.loads, float):
        try:
            return parse(text)
        except ValueError:
            continue
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1] + ","
    if "," in text:
        return [parse_value(item) for item in text.split(",") if item.strip()]
    return text.strip("'")


def describe_methods() -> str:
    """List the methods, each with its own parameters and their defaults."""
    lines = []
    for name, cls in named_cleaners().items():
        own = [
            f"{parameter.name}={parameter.default}"
            for parameter in inspect.signature(cls).parameters.values()
            if parameter.name not in _COMMON
        ]
        summary = (inspect.getdoc(cls) or "").partition("\n")[0]
        lines += [f"{name}: {summary}", f"    {'  '.join(own) or 'no parameters'}"]
    return "\n".join(lines)
