"""Parts of the kernel whose faults would be too small, or too rare, for sampling to show."""

import threading

import numba
import numpy as np
import pytest

from gst_bridge.sampling import _threads
from gst_bridge.sampling._intrinsics import LANES, fill_random
from gst_bridge.sampling.channels._kernel import _below

# What the reference implementation of xoshiro256++ gives from the state (1, 2, 3, 4).
XOSHIRO = [
    41943041,
    58720359,
    3588806011781223,
    3591011842654386,
    9228616714210784205,
    9973669472204895162,
]


def test_each_lane_is_a_xoshiro_of_its_own_that_carries_on_between_calls():
    fill = numba.njit(lambda state, out, n: fill_random(state.ctypes.data, out.ctypes.data, n))
    for lane in range(LANES):
        state = np.zeros((4, LANES), dtype=np.uint64)
        state[:, lane] = 1, 2, 3, 4
        out = np.zeros((7, LANES), dtype=np.uint64)
        fill(state, out, LANES + 1)
        fill(state, out[2:], 4 * LANES)
        assert out[:, lane].tolist() == [*XOSHIRO, 0]
        assert np.count_nonzero(out) == len(XOSHIRO)


def test_a_bounded_number_uses_all_64_random_bits():
    for limit in (1, 3, 4096, 190_173, 2**32 - 1):
        step = -(-(2**64) // limit)
        for random in (0, step - 1, step % 2**64, 2**64 - 1):
            assert _below(np.uint64(random), limit) == random * limit >> 64


@pytest.mark.parametrize("in_caller", [True, False])
def test_a_failure_in_any_thread_reaches_the_caller(in_caller, monkeypatch):
    monkeypatch.setattr(_threads.os, "cpu_count", lambda: 2)
    caller, both_started = threading.current_thread(), threading.Barrier(2)

    def run(_task):
        both_started.wait(timeout=60)
        if (threading.current_thread() is caller) == in_caller:
            raise MemoryError

    with pytest.raises(MemoryError):
        _threads.run_all(run, range(2), threads=2)
