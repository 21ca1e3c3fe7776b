import subprocess
import sys

import numba
import pytest

from gst_bridge import BridgeWarning
from gst_bridge.base import _jit
from gst_bridge.sampling import ChannelSampler
from gst_bridge.sampling.channels import _kernel

COUNT_COMPILATIONS = """
from gst_bridge.sampling import ChannelSampler
from gst_bridge.sampling.channels import _alias, _kernel
ChannelSampler([[0.9, 0.1]], [[1]]).sample(1)
for function in (_kernel.fill_blocks, _kernel.unpack_bits, _alias._pair_up):
    print(sum(function.stats.cache_hits.values()), sum(function.stats.cache_misses.values()))
"""


def test_a_second_process_compiles_nothing():
    ChannelSampler([[0.9, 0.1]], [[1]]).sample(1)
    counts = subprocess.check_output([sys.executable, "-c", COUNT_COMPILATIONS], text=True)
    assert counts.splitlines() == ["1 0"] * 3


def test_every_kind_of_sampler_shares_one_kernel_that_releases_the_gil():
    for probs in ([], [[0.9, 0.1]], [[0.6, 0.4]], [[0.1, 0.9]]):
        for outputs in (1, 20):
            sampler = ChannelSampler(probs, [[1] * len(probs)] * outputs)
            sampler.sample(1)
            sampler.sample(5000, bit_packed=True, threads=2)
    for function in (_kernel.fill_blocks, _kernel.unpack_bits):
        assert len(function.signatures) == 1
        assert function.targetoptions["nogil"]


def test_with_nowhere_to_keep_machine_code_it_is_compiled_anyway():
    # numba has no cache folder for a function that has no source file.
    with pytest.warns(BridgeWarning, match="NUMBA_CACHE_DIR"):
        double = _jit.compiled(eval("lambda x: 2 * x"))
    assert double(21) == 42
    assert double.signatures == [(numba.int64,)]
