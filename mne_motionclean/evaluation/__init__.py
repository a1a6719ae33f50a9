"""Compare cleaners on recordings whose truth is known."""

from mne_motionclean.evaluation.comparison import compare, plot_comparison, summarize
from mne_motionclean.evaluation.methods import WithReference, as_published
from mne_motionclean.evaluation.protocols import run_protocol

__all__ = [
    "WithReference",
    "as_published",
    "compare",
    "plot_comparison",
    "run_protocol",
    "summarize",
]
