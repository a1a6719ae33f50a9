"""Decompositions and separations, to pair in a ``ComponentCleaner``."""

from mne_motionclean._core.stages import (
    CCASeparation,
    Decomposition,
    ICASeparation,
    PCASeparation,
    Separation,
)
from mne_motionclean.cleaners.emd import EEMDDecomposition, EMDDecomposition
from mne_motionclean.cleaners.ssa import SSADecomposition
from mne_motionclean.cleaners.vmd import VMDDecomposition
from mne_motionclean.cleaners.wavelet import DWTDecomposition, PacketDecomposition

__all__ = [
    "CCASeparation",
    "DWTDecomposition",
    "Decomposition",
    "EEMDDecomposition",
    "EMDDecomposition",
    "ICASeparation",
    "PCASeparation",
    "PacketDecomposition",
    "SSADecomposition",
    "Separation",
    "VMDDecomposition",
]
