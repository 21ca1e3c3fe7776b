"""What the schedule brings along: words, idling, spectators, SPAM, relaxation and instruments."""

import numpy as np
import pygsti
import pytest
import stim

import gst_bridge as gb
from tests.dem import exact
from tests.dem.cases import events, random_error, surface_code
from tests.density import ptm
from tests.models import basis_states, explicit_model, notices_of, probabilities, stochastic_model

GATES = ["[]", "Gxpi2:0", "Gypi2:0", "Gxpi2:1", "Gypi2:1", "Gcnot:0:1"]
BOTH = "M 0 1 \n DETECTOR rec[-2] \n DETECTOR rec[-1]"


def coherent(circuit, noise, **keywords):
    return gb.detector_error_model(circuit, noise, coherent=True, decompose=False, **keywords)


@pytest.mark.parametrize("seed", range(4))
def test_a_whole_gate_set_against_pygsti(seed):
    rng = np.random.default_rng(seed)
    errors = {label: exact.as_ptm(random_error(rng, 2, "HSC", 1e-4)) for label in GATES}
    model = explicit_model((0, 1), errors)
    turns = [
        np.kron(*(exact.as_ptm(random_error(rng, 1, "H damping", 3e-4)) for _ in range(2)))
        for _ in range(2)
    ]
    model.preps["rho0"] = turns[0] @ basis_states(2)[0]
    effects = dict(zip(("00", "01", "10", "11"), basis_states(2) @ turns[1], strict=True))
    model.povms["Mdefault"] = pygsti.modelmembers.povms.UnconstrainedPOVM(
        effects, evotype="densitymx", state_space=model.state_space
    )
    circuit = f"""
        SQRT_Y 0 \n TICK \n CX 0 1 \n TICK \n TICK \n X 1 \n TICK \n CX 0 1 \n TICK
        SQRT_Y 0 \n TICK \n {BOTH}
    """
    truth = probabilities(model, "Gypi2:0Gcnot:0:1[]Gxpi2:1Gxpi2:1Gcnot:0:1Gypi2:0@(0,1)")
    expected = {"D0": truth["01"], "D1": truth["10"], "D0 D1": truth["00"]}
    noise = gb.load(model, optimize_gauge=False)
    assert events(coherent(circuit, noise)) == pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("basis", "xz")
@pytest.mark.parametrize("decompose", [False, True])
def test_stochastic_noise_gives_stims_model(basis, decompose):
    noise = gb.load(stochastic_model((0, 1), GATES, seed=3))
    circuit = surface_code(3, 4, basis, after_clifford_depolarization=0.001)
    theirs = gb.add_noise(circuit, noise, tile=True, independent=True).detector_error_model()
    ours = gb.detector_error_model(circuit, noise, True, decompose, tile=True)
    assert events(ours) == pytest.approx(events(theirs), rel=1e-10)


def test_loops_change_nothing(simulated):
    circuit = surface_code(3, 6)
    looped, flat = (
        events(coherent(c, simulated, tile=True)) for c in (circuit, circuit.flattened())
    )
    assert looped == pytest.approx(flat, rel=1e-10)


@pytest.mark.parametrize(
    ("circuit", "chance"),
    [
        ("M 0", 0.01),
        ("X 0 \n M 0", 0.05),
        ("M !0", 0.01),
        ("X 0 \n MR !0", 0.05),
        ("RY 0 \n MY 0", 0.01),
    ],
)
def test_asymmetric_readout_follows_the_state(circuit, chance):
    perfect = dict.fromkeys(("Gxpi2:0", "Gypi2:0"), np.eye(4))
    model = explicit_model((0,), perfect, confusion=[[0.99, 0.05], [0.01, 0.95]])
    noise = gb.load(model, optimize_gauge=False)
    assert events(coherent(f"{circuit} \n DETECTOR rec[-1]", noise)) == pytest.approx(
        {"D0": chance}
    )


def test_a_random_result_gets_the_mean_readout_error():
    model = explicit_model((0,), {"Gxpi2:0": np.eye(4)}, confusion=[[0.99, 0.05], [0.01, 0.95]])
    circuit = "SQRT_X 0 \n M 0 0 \n DETECTOR rec[-1] rec[-2]"
    found = events(coherent(circuit, gb.load(model, optimize_gauge=False)))
    assert found == pytest.approx({"D0": 2 * 0.03 * 0.97})


@pytest.mark.parametrize(("start", "decays"), [("X 0", 1), ("Z 0", 0)])
def test_relaxation_only_takes_one_to_zero(start, decays):
    noise = gb.load(explicit_model((0,), dict.fromkeys(("Gxpi2:0", "Gypi2:0"), np.eye(4))))
    times = {"1q": 0.0, "idle": 1e-7, "measure": 0.0}
    circuit = f"{start} \n I 0 \n M 0 \n DETECTOR rec[-1]"
    model = coherent(circuit, noise, relaxation=gb.Relaxation(1e-4, 1.2e-4), durations=times)
    assert events(model).get("D0", 0) == pytest.approx(decays * 1e-3, rel=2e-3)


@pytest.mark.parametrize(
    ("start", "expected"),
    [("Z 0", {"D0": 0.001}), ("X 0", {"D0": 0.003, "D0 D1": 0.002, "D1": 0.0005})],
)
def test_an_instrument_keeps_its_asymmetry(start, expected):
    model = explicit_model((0,), dict.fromkeys(("Gxpi2:0", "Gypi2:0"), np.eye(4)))
    zero, one = (ptm([np.diag(p)]) for p in ([1.0, 0], [0, 1.0]))
    decayed = ptm([np.array([[0, 1.0], [0, 0]])])
    maps = {
        "0": 0.999 * zero + 0.003 * one + 0.002 * decayed,
        "1": 0.001 * zero + 0.9945 * one + 0.0005 * decayed,
    }
    model.instruments["Iz", 0] = pygsti.modelmembers.instruments.Instrument(maps)
    circuit = f"{start} \n M 0 \n DETECTOR rec[-1] \n M 0 \n DETECTOR rec[-1]"
    found = events(coherent(circuit, gb.load(model, optimize_gauge=False)))
    assert {e: p for e, p in found.items() if p > 2e-5} == pytest.approx(expected, rel=0.02)


def test_each_pair_of_a_device_has_its_own_rotation():
    def pair(size):
        error = exact.as_ptm(exact.lindblad({"IX": size}))
        return gb.load(explicit_model((0, 1), {"Gcnot:0:1": error}), optimize_gauge=False)

    device = gb.combine({(0, 1): pair(3e-4), (2, 1): pair(-1e-4)})
    model = coherent("CX 0 1 2 1 \n M 1 \n DETECTOR rec[-1]", device)
    assert events(model) == pytest.approx({"D0": 4e-8})


def test_a_method_that_drops_coherent_errors_is_reported(simulated_file):
    noise = gb.load(simulated_file, method="stochastic")
    assert "method='stochastic'" in notices_of(coherent, BOTH, noise)[1]
    assert "method=" not in notices_of(gb.detector_error_model, BOTH, noise)[1]


def test_a_gate_with_a_negative_infidelity_keeps_its_rotation():
    error = np.diag([1, 1.001, 1.001, 1.001]) @ exact.as_ptm(exact.lindblad({"X": 1e-3}))
    noise = gb.load(explicit_model((0,), {"Gxpi2:0": error}), optimize_gauge=False)
    model, notices = notices_of(coherent, "SQRT_X 0 0 \n M 0 \n DETECTOR rec[-1]", noise)
    assert events(model) == pytest.approx({"D0": 4e-6}, rel=1e-4)
    assert "No stochastic noise is added for Gxpi2:0" in notices


def test_the_circuit_is_not_changed(simulated):
    circuit = surface_code(3, 2)
    coherent(circuit, simulated, tile=True)
    assert circuit == surface_code(3, 2)


@pytest.mark.parametrize(
    "name", ["sycamore-d3", "color-mpp-d5", "color-midout-d5", "repetition-sqrt-xx"]
)
def test_published_circuits_match_stim_for_stochastic_noise(shared, name):
    circuit = stim.Circuit.from_file(shared / "circuits" / f"{name}.stim")
    noise, keywords = (
        gb.load(stochastic_model((0, 1), GATES, seed=3)),
        {"tile": True, "fallback": 0.01},
    )
    theirs = gb.detector_error_model(circuit, noise, decompose=False, **keywords)
    assert events(coherent(circuit, noise, **keywords)) == pytest.approx(events(theirs), rel=1e-9)


def test_a_real_fit_that_is_not_completely_positive(shared):
    noise = gb.load(shared / "gst" / "ibm-manhattan-2q")
    model, notices = notices_of(coherent, surface_code(3, 2), noise, tile=True)
    assert all(0 < chance <= 0.5 for chance in events(model).values())
    assert "not completely positive" in notices
