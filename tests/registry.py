"""Every cleaner that goes through the contract tests. A new method adds one line."""

import mne_motionclean as mc
from mne_motionclean import stages

CLEANERS = [
    mc.MotionClean(),
    mc.WPD(),
    mc.WPDCCA(),
    mc.DWT(),
    mc.VMD(),
    mc.VMDPCA(),
    mc.VMDCCA(),
    mc.SSA(),
    mc.MTV(),
    mc.MWTV(),
    mc.EMD(),
    mc.EMDCCA(),
    mc.EMDICA(),
    mc.EEMD(n_ensembles=2),
    mc.EEMDCCA(n_ensembles=2),
    mc.EEMDICA(n_ensembles=2),
    mc.EEMDCCADWT(n_ensembles=2),
    mc.ComponentCleaner(stages.DWTDecomposition(), stages.PCASeparation()),
    mc.Spline(),
    mc.SplineSG(),
    mc.WaveletOutliers(),
    mc.WaveletSG(),
    mc.TargetedPCA(),
    mc.TDDR(),
    mc.CBSI(),
    mc.SensorRegression("ACC"),
]

_ON_EEG_OR_ONE_CHANNEL = (
    "any_rate",
    "one_channel_alone",
    "more_channels_than_samples",
    "arrays_are_cleaned_like_recordings",
    "faulty_channel_is_named",
    "plot_methods",
    "random_spans",
)


def exemption(cleaner, test):
    """Say why a method can't, by its nature, go through a test; None if it can."""
    name, scene = test.originalname.removeprefix("test_"), test.callspec.params
    on_eeg = "eeg" in test.fixturenames or scene.get("scene") == "eeg"
    if isinstance(cleaner, mc.CBSI) and (
        on_eeg or name.startswith(_ON_EEG_OR_ONE_CHANNEL)
    ):
        return "CBSI needs both channels of an fNIRS pair"
    if isinstance(cleaner, mc.TDDR) and name.startswith("epochs_keep_their_metadata"):
        return "TDDR finds no outliers in an epoch that moves throughout"
    return None
