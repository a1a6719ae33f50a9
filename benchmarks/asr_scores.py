"""Score mne-denoise's ASR, the usual peer for EEG, with the scorers beside DATA.

python benchmarks/asr_scores.py DATA
"""

import runpy
import sys
import warnings
from pathlib import Path

import mne
from mne_denoise.asr import ASR


class Peer:
    """ASR behind a cleaner's ``apply``. It can't work on one channel."""

    def apply(self, raw):
        """Give the cleaned copy."""
        return (
            ASR(cutoff=20).fit_transform(raw.copy()) if len(raw.ch_names) > 1 else raw
        )


def main(data):
    mne.set_log_level("ERROR")
    warnings.simplefilter("ignore")
    sys.path.insert(0, str(data.parent))
    for name, *kind in ("score", "eeg"), ("score_spared",), ("score_response", "eeg"):
        score = runpy.run_path(data.parent / f"{name}.py")["score"]
        print(name, score(Peer(), *kind), flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__))
