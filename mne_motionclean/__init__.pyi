from . import (
    algorithms,
    batch,
    datasets,
    evaluation,
    metrics,
    report,
    simulation,
    stages,
    viz,
)
from ._core.base import Cleaner
from ._core.component import ComponentCleaner
from ._core.log import CleaningLog, LogEntry
from ._version import __version__
from .averaging import weighted_average
from .cleaners import read_cleaner
from .cleaners.cbsi import CBSI
from .cleaners.emd import EEMD, EEMDCCA, EEMDCCADWT, EEMDICA, EMD, EMDCCA, EMDICA
from .cleaners.motionclean import MotionClean
from .cleaners.sensor_regression import SensorRegression
from .cleaners.spline import Spline, SplineSG
from .cleaners.ssa import SSA
from .cleaners.targeted_pca import TargetedPCA
from .cleaners.tddr import TDDR
from .cleaners.total_variation import MTV, MWTV
from .cleaners.vmd import VMD, VMDCCA, VMDPCA
from .cleaners.wavelet import DWT, WPD, WPDCCA
from .cleaners.wavelet_outliers import WaveletOutliers
from .cleaners.wavelet_sg import WaveletSG
from .detection.annotate import annotate_motion
from .glm import glm_weights
from .io.reading import read_raw
from .live import LiveCleaner
from .spectra.psd import weighted_psd

__all__ = [
    "CBSI",
    "DWT",
    "EEMD",
    "EEMDCCA",
    "EEMDCCADWT",
    "EEMDICA",
    "EMD",
    "EMDCCA",
    "EMDICA",
    "MTV",
    "MWTV",
    "SSA",
    "TDDR",
    "VMD",
    "VMDCCA",
    "VMDPCA",
    "WPD",
    "WPDCCA",
    "Cleaner",
    "CleaningLog",
    "ComponentCleaner",
    "LiveCleaner",
    "LogEntry",
    "MotionClean",
    "SensorRegression",
    "Spline",
    "SplineSG",
    "TargetedPCA",
    "WaveletOutliers",
    "WaveletSG",
    "__version__",
    "algorithms",
    "annotate_motion",
    "batch",
    "datasets",
    "evaluation",
    "glm_weights",
    "metrics",
    "read_cleaner",
    "read_raw",
    "report",
    "simulation",
    "stages",
    "viz",
    "weighted_average",
    "weighted_psd",
]
