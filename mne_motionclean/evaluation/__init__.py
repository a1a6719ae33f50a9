"""Compare cleaners on recordings whose truth is known, or by a known response."""

from mne_motionclean.evaluation.comparison import compare, plot_comparison, summarize
from mne_motionclean.evaluation.methods import WithReference, as_published
from mne_motionclean.evaluation.protocols import run_protocol
from mne_motionclean.evaluation.response import (
    compare_response,
    plot_response,
    summarize_response,
)

__all__ = [
    "WithReference",
    "as_published",
    "compare",
    "compare_response",
    "plot_comparison",
    "plot_response",
    "run_protocol",
    "summarize",
    "summarize_response",
]
