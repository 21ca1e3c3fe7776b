"""Each of pyGSTi's implicit_idle_modes gives pyGSTi's own probabilities."""

import functools
import itertools

import pygsti
import pytest
import stim
from pygsti.circuits import Circuit
from pygsti.processors import QubitProcessorSpec

import gst_bridge as gb
from tests.circuits.test_waiting import notices
from tests.density import distance, distribution
from tests.models import probabilities

MODES = ["none", "pad_1Q", "add_global", "only_global"]
IN_STIM = {"Gxpi2": "SQRT_X", "Gcnot": "CX"}
CIRCUITS = [
    "Gxpi2:0Gxpi2:0Gcnot:0:1[]Gcnot:1:2",
    "[Gxpi2:0Gcnot:1:2][Gxpi2:0Gxpi2:2][Gcnot:0:1Gxpi2:2]",
    "Gi:1[Gi:0Gcnot:1:2][][]Gecr:0:1Gecr:0:1[Gecr:0:1Gi:2][Gecr:0:1Gi:2]",
]


@functools.cache
def model_of(kind, mode, has_global):
    names = ["Gxpi2", "Gcnot", "Gecr", "Gi"] + ["{idle}"] * has_global
    spec = QubitProcessorSpec(3, names, geometry="line", nonstd_gate_unitaries={"{idle}": 3})
    if kind == "local":
        errors = {
            "Gxpi2": {("S", "X"): 0.01, ("S", "Z"): 0.03},
            "Gcnot": {("S", "XI"): 0.02, ("S", "ZY"): 0.04},
            "Gi": {("S", "X"): 0.015, ("S", "Z"): 0.05},
        }
        # With gates that share their parameters, pyGSTi pads nothing.
        create = functools.partial(
            pygsti.models.create_crosstalk_free_model, independent_gates=mode == "pad_1Q"
        )
        wide = {("S", "XIY"): 0.02}
    else:
        errors = {
            ("Gxpi2", 0): {("S", "X:0"): 0.01, ("S", "Z:1"): 1e-6},
            ("Gcnot", 1, 2): {("S", "X:1"): 0.02, ("S", "YX:0,2"): 0.04},
            ("Gi", 0): {("S", "Y:0"): 0.025},
            ("Gi", 1): {("S", "X:1"): 0.015, ("S", "X:2"): 0.005},
            ("Gi", 2): {("S", "X:2"): 0.035},
        }
        wide, create = {("S", "XY:0,2"): 0.02}, pygsti.models.create_cloud_crosstalk_model
    errors |= {"{idle}": wide} if has_global else {}
    return create(spec, lindblad_error_coeffs=errors, implicit_idle_mode=mode, simulator="map")


def in_stim(circuit):
    lines = []
    for layer in circuit:
        lines += [f"{IN_STIM[g.name]} {' '.join(map(str, g.sslbls))}" for g in layer.components]
        lines.append("TICK")
    return "\n".join([*lines, "M 0 1 2"])


@pytest.mark.parametrize(
    ("kind", "mode", "has_global"),
    [
        (kind, mode, has_global)
        for kind, mode, has_global in itertools.product(["local", "cloud"], MODES, [False, True])
        if has_global or kind == "local" or "global" not in mode  # pyGSTi refuses the rest.
    ],
)
def test_each_mode_is_followed_and_saved(kind, mode, has_global, tmp_path):
    model = model_of(kind, mode, has_global)
    noise = gb.load(model)
    noise.save(tmp_path / "noise.json")
    saved = gb.load(tmp_path / "noise.json")
    for text in CIRCUITS:
        circuit = Circuit(f"{text}@(0,1,2)")
        noisy, right = gb.add_noise(circuit, noise), probabilities(model, circuit)
        assert distance(distribution(noisy), right) < 1e-10, text
        assert gb.add_noise(circuit, saved) == noisy
        if "Gi" not in text:
            noisy = gb.add_noise(in_stim(circuit), noise, idle=noise._idle_mode != "explicit")
            assert distance(distribution(noisy), right) < 1e-10, text


def test_a_stim_circuit_idles_with_a_notice_where_pygsti_would_not():
    model, text = model_of("local", "none", False), "SQRT_X 0\nTICK\nM 0 1 2"
    padded = model_of("local", "pad_1Q", False)
    assert gb.add_noise(text, model) == gb.add_noise(text, padded)
    assert "idle=False" in notices(text, model)["idle-mode"]
    assert "idle-mode" not in notices(text, padded)


@pytest.mark.parametrize("kind", ["local", "cloud"])
def test_each_step_of_a_chain_gets_the_global_idle(kind):
    model = model_of(kind, "add_global", True)
    noisy = gb.add_noise("SQRT_X 1 1 1 1\nTICK\nM 0 1 2", model)
    right = probabilities(model, "Gxpi2:1^4@(0,1,2)")
    for qubit in range(3):
        own, theirs = (
            sum(p for bits, p in chances.items() if bits[qubit] == "1")
            for chances in (distribution(noisy), right)
        )
        assert own == pytest.approx(theirs)


def test_parallel_gates_may_straddle_the_edge_of_a_loop():
    noise = gb.load(model_of("local", "only_global", False))
    circuit = stim.Circuit("SQRT_X 2\nREPEAT 4 {\nCX 0 1\nTICK\nSQRT_X 2\n}\nTICK\nM 0 1 2")
    looped, flat = (distribution(gb.add_noise(c, noise)) for c in (circuit, circuit.flattened()))
    assert distance(looped, flat) < 1e-14
