"""The gates-first gauge, on simulated devices whose true errors are known."""

import functools

import numpy as np
import pygsti
import pytest
import stim
from pygsti.models.gaugegroup import FullGaugeGroupElement
from scipy.linalg import expm
from scipy.stats import unitary_group

import gst_bridge as gb
from tests import fits
from tests.density import ptm
from tests.models import basis_states, explicit_model, notices_of, pauli_ptm

XY = ["[]", "Gxpi2:0", "Gypi2:0"]
APART = [*XY, "Gxpi2:1", "Gypi2:1"]
GATE_SETS = {
    "XY": XY,
    "XZ": ["Gxpi2:0", "Gzpi2:0"],
    "no entangler": APART,
    "CZ": [*APART, "Gcphase:0:1"],
    "CX and Z": ["Gxpi2:0", "Gzpi2:0", "Gxpi2:1", "Gzpi2:1", "Gcnot:1:0"],
}
FLIPS, READOUTS = (0.004, 0.011), ((0.01, 0.08), (0.02, 0.05))


def device(labels, flips=FLIPS, readouts=READOUTS):
    """Each gate has errors about its own axis, which no gauge can move, and depolarises."""
    n = 1 + any(":1" in label for label in labels)
    errors = {}
    for number, label in enumerate(labels, start=1):
        name, *targets = label.split(":")
        axis = {"Gxpi2": "X", "Gypi2": "Y", "Gzpi2": "Z"}.get(name, "Z")
        place = int(targets[0]) if targets else 0
        own = pauli_ptm({"".join(axis if q == place else "I" for q in range(n)): 4e-4 * number})
        errors[label] = own @ np.diag([1] + [0.999] * (4**n - 1))
    state = functools.reduce(np.kron, [np.array([1 - p, p]) for p in flips[:n]])
    confusions = [np.array([[1 - up, down], [up, 1 - down]]) for up, down in readouts[:n]]
    return explicit_model(range(n), errors, state, functools.reduce(np.kron, confusions))


def in_frame(model, kind, seed=0):
    rng, size = np.random.default_rng(seed), model.dim
    kick = rng.normal(size=(size, size)) / np.sqrt(size)
    if kind != "not TP":
        kick[0] = 0
    turn = ptm([unitary_group.rvs(round(size**0.5), random_state=rng)])
    frame = {
        "unitary": turn,
        "flipped": np.diag([1.0] + [-1] * (size - 1)),
        "small": expm(0.02 * kick),
    }.get(kind, turn @ expm(1.5 * kick))
    model = model.copy()
    model.transform_inplace(FullGaugeGroupElement(frame))
    return model


def gates_first(model, **options):
    return notices_of(gb.load, model, optimize_gauge="gates", **options)[0]


def numbers(noise):
    gates = [gate.error_ptm.ravel() for gate in noise.gates.values()]
    return np.concatenate([*gates, list(noise._raw_rates.values())])


def spam(noise, qubit=0):
    return tuple(vars(noise.spam[qubit]).values())


def notice(noise, kind):
    (found,) = noise._notices_of(kind)
    return found


@pytest.mark.parametrize("labels", GATE_SETS.values(), ids=GATE_SETS)
@pytest.mark.parametrize("kind", ["small", "unitary", "flipped", "skewed", "not TP"])
def test_the_device_comes_back_from_any_frame(labels, kind):
    true = device(labels)
    pins = dict(enumerate(FLIPS[: true.state_space.num_qubits]))
    found = gates_first(in_frame(true, kind), preparation_flip=pins)
    assert numbers(found) == pytest.approx(numbers(notices_of(gb.load, true)[0]), abs=1e-8)


@pytest.mark.parametrize("labels", [XY, APART, GATE_SETS["CZ"]], ids=["XY", "apart", "CZ"])
def test_a_noisy_fit_has_one_gauge_and_keeps_its_predictions(labels):
    model, rng = device(labels), np.random.default_rng(3)
    for label, gate in list(model.operations.items()):  # Neither positive nor trace-preserving.
        model.operations[label] = gate.to_dense() + 0.004 * rng.normal(size=gate.shape)
    noise = gates_first(model)
    for seed, kind in enumerate(("unitary", "flipped", "skewed", "not TP")):
        found = gates_first(in_frame(model, kind, seed))
        assert numbers(found) == pytest.approx(numbers(noise), abs=1e-8)
    word, state = labels[::-1] * 2, noise._preparations[0].state
    for label in word:
        state = noise.gates[label].error_ptm @ noise.gates[label].ideal_ptm @ state
    circuit = pygsti.circuits.Circuit("".join(word), line_labels=noise.qubits)
    expected = [p for _, p in sorted(model.probabilities(circuit).items())]
    assert noise._readouts[0].effects @ state == pytest.approx(expected, abs=1e-10)


def test_the_gates_are_as_near_as_pygstis_optimiser_gets_them():
    model = fits.results().estimates["full TP"].models["final iteration estimate"]
    ideal = fits.pack.target_model("full TP")
    theirs = pygsti.algorithms.gaugeopt_to_target(
        model, ideal, item_weights={"gates": 1, "spam": 1e-3}
    )
    distances = [
        sum(np.square(gate.error_ptm - np.eye(4)).sum() for gate in noise.gates.values())
        for noise in (gb.load(fits.results()), gb.load(theirs))
    ]
    assert distances[0] == pytest.approx(distances[1], rel=1e-3)


def test_readout_that_pygstis_gauge_hides_is_noticed():
    true = device(XY)
    hidden, said = notices_of(gb.load, true, optimize_gauge="full")
    assert hidden.spam[0].read_0_given_1 - hidden.spam[0].read_1_given_0 < 0.06  # Truly 0.07.
    stored = true.copy()
    for label, gate in zip(stored.operations, hidden.gates.values(), strict=True):
        stored.operations[label] = gate.error_ptm @ gate.ideal_ptm
    assert notice(gb.load(stored), "hidden-readout").size == pytest.approx(0.018, abs=0.005)
    assert "seems to hide" not in said + notices_of(gb.load, true)[1]


def test_one_qubits_readout_holds_all_the_error_and_the_notice_gives_the_other_end():
    noise, (flip, (up, down)) = gates_first(device(XY)), (FLIPS[0], READOUTS[0])
    moved = flip * (1 - up - down)
    assert spam(noise) == pytest.approx((0, up + moved, down + moved), abs=1e-10)
    other_end = gates_first(device(XY), preparation_flip=notice(noise, "spam-split").size)
    assert other_end._raw_rates[0, "read_1_given_0"] == pytest.approx(0, abs=1e-10)
    assert notice(gates_first(device(XY), preparation_flip=0.03), "spam-pin-excess")


def test_a_tilted_preparation_stays_a_state():
    model = device(XY)
    model.preps["rho0"] = np.array([1, 0.1, 0.05, 0.97]) / np.sqrt(2)
    assert np.linalg.norm(gates_first(model)._preparations[0].state) == pytest.approx(1)


def test_unlinked_qubits_each_have_a_split_and_linked_ones_share_one():
    apart = gates_first(device(APART), preparation_flip={"1": 0.002})
    assert [apart.spam[q].preparation_flip for q in (0, 1)] == pytest.approx([0, 0.002], abs=1e-10)
    # Only the chance that both flip can move to the readout, and the room is second order.
    linked = gates_first(device(GATE_SETS["CZ"]))
    assert [linked.spam[q].preparation_flip for q in (0, 1)] == pytest.approx(FLIPS, abs=1e-4)
    assert linked._preparations[0].raw_flips.min() == pytest.approx(0, abs=1e-12)
    pinned = gates_first(device(GATE_SETS["CZ"]), preparation_flip=0.009)
    assert pinned.spam[0].preparation_flip + pinned.spam[1].preparation_flip == pytest.approx(0.018)
    assert "only the mean is met" in notice(pinned, "spam-pin")


def test_noise_in_the_states_coherences_does_not_move_the_split():
    model = device(GATE_SETS["CZ"])
    clean, state = gates_first(model), model.preps["rho0"].to_dense().copy()
    state[[5, 10]] += 0.01  # XX + YY links |01⟩ with |10⟩, and makes an eigenvalue negative.
    model.preps["rho0"] = state
    assert spam(gates_first(model)) == pytest.approx(spam(clean), abs=1e-9)


def test_a_negative_joint_flip_never_makes_the_readout_negative():
    model = device(GATE_SETS["CZ"], readouts=[(0.002, 0.002)] * 2)
    model.preps["rho0"] = np.array([0.97, 0.02, 0.02, -0.01]) @ basis_states(2)
    rates = gates_first(model)._raw_rates
    assert rates[0, "read_1_given_0"] + rates[0, "read_0_given_1"] == pytest.approx(0, abs=1e-10)


@pytest.mark.parametrize("labels", [XY, APART, GATE_SETS["CZ"]], ids=["XY", "apart", "CZ"])
def test_an_instrument_moves_with_the_frame_and_bounds_the_split(labels):
    model, basis = device(labels, flips=(0.02, 0.02)), basis_states(1)
    flip = [pauli_ptm({"X": p}) for p in (0.003, 0.006)]
    maps = {str(r): flip[0] @ np.outer(basis[r], basis[r]) @ flip[1] for r in (0, 1)}
    wide = {r: np.kron(own, np.eye(model.dim // 4)) for r, own in maps.items()}
    model.instruments["Iz"] = pygsti.modelmembers.instruments.Instrument(wide)
    moved = in_frame(model, "skewed")
    own = gates_first(moved, preparation_flip=0.02).instruments["Iz"]
    assert (own.flip_before, own.flip_after) == pytest.approx((0.006, 0.003), abs=1e-8)
    noise = gates_first(moved)
    assert noise._instruments[0].raw_errors.min() > -1e-12
    assert noise.spam[0].preparation_flip > 0.017
    if labels != GATE_SETS["CZ"]:
        assert noise.instruments["Iz"].flip_after == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize(
    "labels",
    [["[]", "Gxpi2:0"], ["[]"], ["Gzpi2:0"], ["Gxpi2:0", "Gxpi2:1"], ["Gcphase:0:1"]],
    ids=str,
)
@pytest.mark.parametrize("kind", ["small", "unitary", "flipped"])
def test_gates_that_leave_the_gauge_open_keep_their_errors(labels, kind):
    true = device(labels)
    found, expected = gates_first(in_frame(true, kind)), notices_of(gb.load, true)[0]
    for label, gate in expected.gates.items():
        assert found.gates[label].infidelity == pytest.approx(gate.infidelity, rel=1e-6)
    circuit = pygsti.circuits.Circuit([], line_labels=found.qubits)
    outcomes = [p for _, p in sorted(true.probabilities(circuit).items())]
    assert found.spam[0].preparation_flip == pytest.approx(0, abs=0.002)
    assert found._readouts[0].raw_confusion[:, 0] == pytest.approx(outcomes, abs=0.003)
    assert notice(found, "open-gauge").size > 0


def test_damping_is_not_shrunk_along_a_direction_that_the_gates_leave_free():
    damping = ptm([np.diag([1, 0.99**0.5]), np.array([[0, 0.1], [0, 0]])])
    true = explicit_model([0], {"[]": damping, "Gxpi2:0": np.eye(4)})
    assert gates_first(true).gates["[]"].error_ptm == pytest.approx(damping, abs=1e-4)


def test_a_fit_is_in_this_gauge_unless_a_model_is_named():
    results = fits.results()
    models = results.estimates["full TP"].models
    noise = gb.load(results)
    for same in (gb.load(results.estimates["full TP"]), gates_first(models["stdgaugeopt"])):
        assert numbers(same) == pytest.approx(numbers(noise), abs=1e-9)
    stored = numbers(gb.load(models["stdgaugeopt"]))
    for options in ({"optimize_gauge": False}, {"model": "stdgaugeopt"}):
        assert numbers(gb.load(results, **options)) == pytest.approx(stored, abs=1e-15)
    assert np.abs(stored - numbers(noise)).max() > 0.01


def test_a_warm_fit_gives_the_noise_of_a_cold_one():
    seed = fits.pack.target_model("full TP").rotate((0.06, 0, 0)).depolarize(0.001)
    warm, cold = fits.fit(fits.results().dataset, start=seed), numbers(gb.load(fits.results()))
    for target in (None, fits.pack.target_model(), {"Gxpi2": "SQRT_X"}):
        assert numbers(gb.load(warm, target=target)) == pytest.approx(cold, abs=2e-5)


def test_two_fits_of_real_counts_give_one_error_model(shared):
    code = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2)
    rates = []
    for estimate in ("full TP", "CPTPLND"):
        noise = gb.load(shared / "gst/rigetti-aspen11-1q", estimate=estimate)
        model = gb.add_noise(code, noise, tile=True, fallback=0.003).detector_error_model(
            approximate_disjoint_errors=True
        )
        rates.append([line.args_copy()[0] for line in model.flattened() if line.type == "error"])
        assert noise.spam[0].read_0_given_1 == pytest.approx(0.153, abs=0.001)
    assert rates[0] == pytest.approx(rates[1], rel=0.01)


def test_other_models_keep_their_gauge_with_a_notice():
    wide = explicit_model(range(3), {"Gxpi2:2": pauli_ptm({"XIZ": 0.01})})
    noise = gates_first(wide)
    assert noise.gates["Gxpi2:2"].channel["XIZ"] == pytest.approx(0.01)
    assert "gates-first gauge is not used" in notice(noise, "gauge")
    with pytest.raises(gb.BridgeError, match="with_spam"):
        gb.load(wide, preparation_flip=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        *(({"preparation_flip": x}, "below 0.5") for x in (0.5, -0.1, np.nan, True, "0.1", [0.1])),
        ({"preparation_flip": {3: 0.01}}, "names the qubit 3"),
        ({"preparation_flip": 0.01, "optimize_gauge": False}, "cannot go with"),
    ],
)
def test_bad_pins_are_refused(options, message):
    with pytest.raises(gb.BridgeError, match=message):
        gb.load(device(XY), **options)


def test_a_pin_holds_in_error_bars_refits_and_saved_files(tmp_path):
    noise = gb.load(fits.results(), preparation_flip=0.02, error_bars=True)
    noise.save(tmp_path / "noise.json")
    refits = [fits.results(seed) for seed in (2, 3, 4)]
    for each in (noise, gb.load(tmp_path / "noise.json", bootstrap=refits)):
        rows = each.to_dataframe().query("kind == 'spam'")
        assert rows.stderr.tolist()[0] < 1e-10 < rows.stderr.tolist()[1]
        assert rows.raw.tolist() == pytest.approx([0.02, 0.02, 0.04], abs=0.003)
    assert "pinned differently" in "".join(gb.diff(noise, fits.measured()).notices)
    with pytest.raises(gb.BridgeError, match="already converted"):
        gb.load(noise, preparation_flip=0.01)
