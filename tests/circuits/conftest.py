import pytest

import gst_bridge as gb
from tests.models import simple_noise, stochastic_model

PAIR_GATES = ["[]", "Gxpi2:0", "Gypi2:0", "Gxpi2:1", "Gypi2:1", "Gcnot:0:1"]


@pytest.fixture(scope="session")
def pair_model():
    return stochastic_model((0, 1), PAIR_GATES, seed=1)


@pytest.fixture(scope="session")
def pair(pair_model):
    return gb.load(pair_model)


@pytest.fixture(scope="session")
def single():
    errors = {"[]": {"Z": 0.004}, "Gxpi2:0": {"X": 0.01}, "Gypi2:0": {"Y": 0.02}}
    return simple_noise(errors, [0.97, 0.03], [[0.96, 0.06], [0.04, 0.94]])
