import pytest

import gst_bridge as gb
from tests.models import stochastic_model


@pytest.fixture(scope="session")
def stochastic():
    return stochastic_model(
        (0, 1), ["[]", "Gxpi2:0", "Gypi2:0", "Gxpi2:1", "Gypi2:1", "Gcnot:1:0"], 5
    )


@pytest.fixture(scope="session")
def stochastic_noise(stochastic):
    return gb.load(stochastic)
