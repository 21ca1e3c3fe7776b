import numpy as np
import pytest

from gst_bridge import BridgeError
from gst_bridge.base import check_switch


def test_a_switch_is_a_bool_or_an_integer():
    for value in (True, False, 0, 2, np.True_, np.int8(1)):
        check_switch("idle", value)
    for value in ("False", None, 1.0, [True], np.array([True, False]), "x" * 1000):
        with pytest.raises(BridgeError, match=r"(?s)^idle must be True or False, not .{1,81}$"):
            check_switch("idle", value)
