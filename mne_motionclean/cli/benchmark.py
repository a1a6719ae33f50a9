"""The ``benchmark`` command: score the cleaners against a known truth or response."""

import argparse
import sys
from pathlib import Path
from typing import Any

from mne_motionclean.datasets import data_path, fetch_record
from mne_motionclean.datasets.location import URL, find_record
from mne_motionclean.evaluation import (
    compare,
    compare_response,
    plot_comparison,
    plot_response,
    run_protocol,
)
from mne_motionclean.evaluation.methods import choose_cleaners
from mne_motionclean.evaluation.papers import PAPERS
from mne_motionclean.evaluation.protocols import protocol_records
from mne_motionclean.evaluation.tables import (
    as_text,
    blind_uses,
    both_uses,
    pairs_table,
    protocol_table,
    response_table,
)

_PHYSIONET_OPTIONS = ("protocol", "records", "data", "download", "url")
_PAIRS_KEY = """\
Means over channels; "Worst" is the lowest ΔSNR. fNIRS is scored at 0.01-0.5 Hz.
blind: the default, which sees the moved recording alone and repairs spans.
whole: spans="all", as the papers run their methods. reference: given the truth.
These figures are for the recordings in {folder}, not the papers' benchmark."""
_RESPONSE_KEY = """\
A known response was added to the recordings, which were then cleaned and averaged.
Contrast: the gain in the average's signal-to-noise ratio; 3 dB is worth twice the
trials. Worst: the lowest of any recording. Kept: the size of the response. Leak: how
much of it appears elsewhere. blind: the default, in spans. whole: spans="all"."""
_TASK_KEY = """
Each trial began with a movement. False: the response that the movements alone leave."""
# Each method runs ten times on a recording, which is too long to wait for all.
_RESPONSE_METHODS = (
    "MotionClean Spline SplineSG WaveletOutliers TargetedPCA TDDR CBSI WPDCCA"
)
_PROTOCOL_KEY = """\
Our figures are for the records in {folder}.
Set "ΔSNR, paper's formula" beside the published ΔSNR; "ΔSNR" is on the variance of
the error. Means are comparable only where the numbers of signals are equal."""


def add_parser(subparsers: Any) -> None:
    """Add the command to the program's parser."""
    parser = subparsers.add_parser(
        "benchmark",
        help="score the cleaners on your recordings, or as the papers do",
        description="Rerun the papers' protocols on PhysioNet's motion-artifact set "
        "and print our figures beside theirs; or, with --response or --pairs, score "
        "the cleaners on your own recordings.",
    )
    parser.add_argument(
        "--methods",
        nargs="+",
        metavar="NAME",
        help="only these cleaners, such as WPDCCA",
    )
    parser.add_argument(
        "--csv", type=Path, metavar="FILE", help="also write the table to this file"
    )
    own = parser.add_argument_group("your own recordings")
    own.add_argument(
        "--response",
        type=Path,
        nargs="+",
        metavar="PATH",
        help="files or folders of recordings with their own motion: add a known "
        f"response, and see how it comes out (default methods: {_RESPONSE_METHODS})",
    )
    own.add_argument(
        "--task-motion",
        action="store_true",
        help="with --response: begin each trial with a simulated movement",
    )
    own.add_argument(
        "--pairs",
        type=Path,
        metavar="FOLDER",
        help="a folder of NAME_moved_raw.fif and NAME_truth_raw.fif files",
    )
    own.add_argument(
        "--plot", type=Path, metavar="FILE", help="save a plot to this picture"
    )
    physionet = parser.add_argument_group("the PhysioNet set")
    physionet.add_argument(
        "--protocol", nargs="+", choices=list(PAPERS), help="only these (default: all)"
    )
    physionet.add_argument(
        "--records", nargs="+", metavar="NAME", help="only these, such as eeg_1"
    )
    physionet.add_argument(
        "--data",
        type=Path,
        metavar="FOLDER",
        help="where the records are (default: in MNE's data folder)",
    )
    physionet.add_argument(
        "--download",
        action="store_true",
        help="download the records that are missing (the EEG ones take 500 MB)",
    )
    physionet.add_argument("--url", help="download from this mirror")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    """Run the command, and give its exit status."""
    _check_options(args)
    choose_cleaners(args.methods)
    for file in filter(None, (args.csv, args.plot)):
        if file.is_dir():
            raise ValueError(f"{file} is a folder. Give the name of a file.")
        file.parent.mkdir(parents=True, exist_ok=True)

    if args.response:
        methods = blind_uses(args.methods or _RESPONSE_METHODS.split())
        comparison = compare_response(
            methods, args.response, task_motion=args.task_motion, plot=False
        )
        table, key = response_table(comparison), _RESPONSE_KEY
        key += _TASK_KEY * args.task_motion
    elif args.pairs:
        comparison = compare(both_uses(args.methods), args.pairs, plot=False)
        table, key = pairs_table(comparison), _PAIRS_KEY.format(folder=args.pairs)
    else:
        table = protocol_table(_run_protocols(args))
        key = _PROTOCOL_KEY.format(folder=data_path(args.data))
    # A redirected Windows console has no Greek letters.
    encoding = sys.stdout.encoding or "utf-8"
    print(f"{as_text(table)}\n\n{key}".encode(encoding, "replace").decode(encoding))
    if args.csv:
        table.to_csv(args.csv, index=False, lineterminator="\n", encoding="utf-8")
    if args.plot:
        import matplotlib.pyplot as plt

        plot = plot_response if args.response else plot_comparison
        figure = plot(comparison, show=False)
        figure.savefig(args.plot, dpi=150)
        plt.close(figure)
    return 0


def _check_options(args: argparse.Namespace) -> None:
    given = [option for option in _PHYSIONET_OPTIONS if getattr(args, option)]
    if args.pairs and args.response:
        raise ValueError("--pairs and --response are two measures. Give one of them.")
    own = "--response" if args.response else args.pairs and "--pairs"
    if own and given:
        raise ValueError(
            f"--{given[0]} is for the PhysioNet set. Leave it or {own} out."
        )
    if args.task_motion and not args.response:
        raise ValueError("--task-motion needs --response.")
    if args.url and not args.download:
        raise ValueError("--url needs --download.")
    if args.plot:
        from matplotlib.backend_bases import FigureCanvasBase

        if not own:
            raise ValueError("--plot needs --pairs or --response.")
        if (
            args.plot.suffix[1:].lower()
            not in FigureCanvasBase.get_supported_filetypes()
        ):
            raise ValueError(
                f"--plot must name a picture, such as boxes.png, got {args.plot}."
            )


def _run_protocols(args: argparse.Namespace) -> dict[str, Any]:
    names = args.protocol or [
        name for name in PAPERS if protocol_records(name, args.records)
    ]
    needed = [
        record for name in names for record in protocol_records(name, args.records)
    ]
    for record in dict.fromkeys(needed):
        try:
            folder = find_record(record, args.data)
        except FileNotFoundError:
            if not args.download:
                raise
            folder = args.data
        if args.download:
            fetch_record(record, folder, url=args.url or URL)
    return {
        name: run_protocol(name, args.data, records=args.records, methods=args.methods)
        for name in names
    }
