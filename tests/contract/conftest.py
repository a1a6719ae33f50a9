import warnings

import pytest
from registry import CLEANERS, exemption
from scenes import make_scene
from sklearn.base import clone


@pytest.fixture(params=CLEANERS, ids=lambda cleaner: type(cleaner).__name__)
def cleaner(request):
    if reason := exemption(request.param, request.node):
        pytest.skip(reason)
    # Many inputs here give it nothing to repair. Its own tests check that it says so.
    warnings.filterwarnings("ignore", "SensorRegression repaired nothing")
    return clone(request.param)


@pytest.fixture(params=["eeg", "fnirs"])
def scene(request):
    return make_scene(request.param, same_way=_for_cbsi(request))


@pytest.fixture
def eeg():
    return make_scene("eeg")


@pytest.fixture
def fnirs(request):
    return make_scene("fnirs", same_way=_for_cbsi(request))


def _for_cbsi(request):
    """It takes for motion only what moves HbO and HbR the same way."""
    return "CBSI" in request.node.name
