"""The ``live`` command: read an LSL stream, and publish it cleaned."""

import argparse
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import mne
import numpy as np

from mne_motionclean._core.base import Cleaner
from mne_motionclean.algorithms.checks import check_positive
from mne_motionclean.cleaners import read_cleaner
from mne_motionclean.cli.methods import DEFAULT_METHOD, build_cleaner
from mne_motionclean.io.reading import read_raw
from mne_motionclean.live import LiveCleaner, network
from mne_motionclean.live.checks import check_delay, check_live
from mne_motionclean.live.lsl import Stamped

_REPLAY_NAME = "replay"
_PULL_WAIT = 0.02  # s
_MOST_NAMES = 4


def add_parser(subparsers: Any) -> None:
    """Add the command to the program's parser."""
    parser = subparsers.add_parser(
        "live",
        description="Clean an LSL stream. The stream NAME-clean has the cleaned samples"
        " with their own time stamps, and NAME-clean-repaired is 1 where one was"
        " repaired. Ctrl-C ends it.",
    )
    parser.add_argument("name", nargs="?", metavar="NAME", help="the stream to clean")
    parser.add_argument(
        "--replay",
        type=Path,
        metavar="FILE",
        help=f"play a recording once as that stream (default name: {_REPLAY_NAME})",
    )
    parser.add_argument(
        "-o", "--output", metavar="NAME", help="another name for the cleaned stream"
    )
    for flag, default, meaning in (
        ("--delay", 1.0, "how far the output is behind (default: 1)"),
        ("--calibration", None, "what to learn from first (default: 30; fNIRS 60)"),
        ("--timeout", 10.0, "how long to wait for a stream or a sample (default: 10)"),
        ("--duration", None, "end after so much of the stream"),
    ):
        parser.add_argument(
            flag, type=float, default=default, metavar="SECONDS", help=meaning
        )
    group = parser.add_argument_group("method")
    group.add_argument(
        "-m", "--method", metavar="NAME", help=f"the method (default: {DEFAULT_METHOD})"
    )
    group.add_argument(
        "-p",
        "--param",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter of the method, such as threshold=1.5; may be repeated",
    )
    group.add_argument(
        "--cleaner",
        type=Path,
        metavar="FILE",
        help="a saved cleaner; a fitted one needs no calibration",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Run the command, and give its exit status."""
    if not (args.name or args.replay):
        raise ValueError("Name the stream to clean, or pass --replay FILE.")
    name = args.name or _REPLAY_NAME
    output = args.output or f"{name}-clean"
    if output == name:
        raise ValueError("--output must differ from the name of the stream to clean.")
    timeout = check_positive("--timeout", args.timeout)
    if args.duration is not None:
        check_positive("--duration", args.duration)
    cleaner = _cleaner(args)
    check_live(cleaner)
    check_delay(args.delay)

    def live_for(info: mne.Info) -> LiveCleaner:
        return LiveCleaner(cleaner, args.delay, info=info, calibration=args.calibration)

    with mne.use_log_level("WARNING"), ExitStack() as stack:
        live = None
        if args.replay:
            raw = read_raw(args.replay, preload=True)
            live = live_for(raw.info)
            player = stack.enter_context(network.replaying(raw, name))
            source = network.Source(name, timeout, player)
        else:
            source = network.Source(name, timeout)
        stack.callback(source.close)
        live = live or live_for(source.info)
        outlets = network.Outlets(output, source)
        stack.callback(outlets.close)
        print(
            f"Publishing {output!r}, {live.delay:g} s late. Ctrl-C ends it.",
            flush=True,
        )
        return _clean(source, live, outlets, args.duration)


def _cleaner(args: argparse.Namespace) -> Cleaner:
    if args.cleaner is None:
        return build_cleaner(args.method or DEFAULT_METHOD, args.param)
    if args.method or args.param:
        raise ValueError("--cleaner holds the method, so drop --method and --param.")
    cleaner: Cleaner = read_cleaner(args.cleaner)
    return cleaner


def _clean(
    source: network.Source,
    live: LiveCleaner,
    outlets: network.Outlets,
    duration: float | None,
) -> int:
    relay, status = live._relay, _Status(source.info)
    assert relay is not None
    with _noting_interrupt() as interrupted, warnings.catch_warnings():
        warnings.showwarning = lambda message, *_: status.warn(message)
        try:
            while not (interrupted() or source.ended):
                if len((pulled := source.pull(_PULL_WAIT))[1]):
                    outlets.push(ready := relay.process(*pulled))
                    status.show(ready, source.backlog, calibrated=live.ready)
                if duration is not None and source.seconds >= duration:
                    break
            outlets.push(rest := relay.flush())
            status.add(rest)
        finally:
            status.clear()
        print(status.summary(), flush=True)
        if interrupted():
            raise KeyboardInterrupt
    if source.vanished:
        print(
            f"The stream {source.name!r} has sent nothing for {source.timeout:g} s."
            " Check its device, and start again.",
            file=sys.stderr,
        )
    return int(source.vanished)


@contextmanager
def _noting_interrupt() -> Iterator[Callable[[], bool]]:
    """Put Ctrl-C off to the end of a chunk, so that the last samples still go out."""
    pressed = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield pressed.is_set
        return
    previous = signal.signal(signal.SIGINT, lambda *_: pressed.set())
    try:
        yield pressed.is_set
    finally:
        signal.signal(signal.SIGINT, previous)


class _Status:
    """One line that is rewritten on a terminal, and now and then repeated in a file."""

    def __init__(self, info: mne.Info) -> None:
        self._names, self._sfreq = info["ch_names"], info["sfreq"]
        self._n_samples = self._n_repaired = self._width = 0
        self._terminal = sys.stderr.isatty()
        self._shown, self._calibrated = -float("inf"), False

    def add(self, ready: Stamped) -> None:
        self._n_samples += len(ready.repaired)
        self._n_repaired += int(ready.repaired.any(axis=1).sum())

    def show(self, ready: Stamped, backlog: float, *, calibrated: bool) -> None:
        self.add(ready)
        pause = 0.2 if self._terminal else 10.0
        if calibrated == self._calibrated and time.monotonic() < self._shown + pause:
            return
        self._shown, self._calibrated = time.monotonic(), calibrated
        state = "calibrating: keep still"
        if calibrated:
            state = f"cleaning | {self._share()} repaired | {self._moving(ready)}"
        if backlog > 1:
            state += f" | {backlog:.0f} s behind: too slow"
        line = f"{self._n_samples / self._sfreq:6.0f} s | {state}"
        if self._terminal:
            line, self._width = f"\r{line:{self._width}}", len(line)
        print(line, end="" if self._terminal else "\n", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)

    def warn(self, message: object) -> None:
        self.clear()
        print(f"warning: {message}", file=sys.stderr, flush=True)

    def summary(self) -> str:
        seconds = self._n_samples / self._sfreq
        return f"Published {seconds:.1f} s, with repairs in {self._share()} of it."

    def _share(self) -> str:
        return f"{self._n_repaired / max(self._n_samples, 1):.0%}"

    def _moving(self, ready: Stamped) -> str:
        names = [self._names[x] for x in np.flatnonzero(ready.repaired.any(axis=0))]
        if len(names) > _MOST_NAMES:
            return f"moving: {len(names)} channels"
        return f"moving: {', '.join(names)}" if names else "still"
