"""The choice of words, against Dijkstra's search over stim's tableaux."""

import dataclasses
import functools
import warnings

import numpy as np
import pytest
import stim
from pygsti.models import create_cloud_crosstalk_model, create_crosstalk_free_model
from pygsti.processors import QubitProcessorSpec
from scipy.linalg import expm
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import gst_bridge as gb
from gst_bridge.model import StandardErrors
from tests.density import pauli, ptm
from tests.models import explicit_model, pauli_ptm, simple_noise

UNITARIES = [g for g in stim.gate_data().values() if g.is_unitary and g.name not in ("I", "II")]
ONE_QUBIT = [gate.name for gate in UNITARIES if gate.is_single_qubit_gate]
TWO_QUBIT = [gate.name for gate in UNITARIES if gate.is_two_qubit_gate]
TURNS = {"Gxpi2": "SQRT_X", "Gypi2": "SQRT_Y", "Gzpi2": "S"}
ENTANGLERS = {
    name: stim.Tableau.from_named_gate(name) for name in ("CX", "CZ", "SQRT_XX", "SQRT_ZZ", "ISWAP")
}
ENTANGLERS["ECR"] = stim.Tableau.from_unitary_matrix(
    (pauli("IX") - pauli("XY")) / np.sqrt(2), endian="big"
)
# Far above any word's error, so that one sum orders words by entanglers and then by error.
ENTANGLING = 100


def on(tableau, qubits, width=2):
    whole = stim.Tableau(width)
    whole.append(tableau, qubits)
    return whole


@functools.cache
def step(label, entangler=None, width=2):
    name, *qubits = label.split(":")
    name = TURNS.get(name, name.removeprefix("virtual_"))
    gate = ENTANGLERS[entangler] if name == "Gent" else stim.Tableau.from_named_gate(name)
    return on(gate, list(map(int, qubits)), width)


@functools.cache
def cliffords(width):
    members = list(stim.Tableau.iter_all(width))
    return members, {str(member): number for number, member in enumerate(members)}


@functools.cache
def products(label, entangler, width):
    members, number_of = cliffords(width)
    gate = step(label, entangler, width)
    return [number_of[str(member.then(gate))] for member in members]


def least_costs(costs, entangler=None, width=2):
    """A function from a tableau to the least summed cost of a word for it."""
    members, number_of = cliffords(width)
    ends = [products(label, entangler if "Gent" in label else None, width) for label in costs]
    starts = np.tile(np.arange(len(members)), len(costs))
    weights = np.repeat(np.maximum(list(costs.values()), 1e-30), len(members))
    graph = csr_array((weights, (starts, np.concatenate(ends))))
    least = dijkstra(graph, indices=number_of[str(stim.Tableau(width))])
    return lambda tableau: least[number_of[str(tableau)]]


def tableau_of(word, entangler=None, width=2):
    steps = (step(label, entangler, width) for label in word)
    return functools.reduce(stim.Tableau.then, steps, stim.Tableau(width))


def device(entangler, errors):
    """Two qubits with these infidelities, and the entangler Gent:0:1."""
    unitary = ENTANGLERS[entangler].to_unitary_matrix(endian="big").astype(complex)
    unitary = np.exp(1j * np.pi / 4 * np.round(np.angle(unitary) * 4 / np.pi)) * (
        abs(unitary) > 0.1
    )
    unitary /= np.linalg.norm(unitary[0])
    names = list({label.split(":")[0]: 0 for label in errors})
    spec = QubitProcessorSpec(2, names, {"Gent": unitary}, availability={"Gent": [(0, 1)]})
    rates = {}
    for label, error in errors.items():
        name, *qubits = label.split(":")
        rates[name, *map(int, qubits)] = {("S", "XZ"[: len(qubits)]): -np.log1p(-2 * error) / 2}
    return gb.load(
        create_crosstalk_free_model(spec, lindblad_error_coeffs=rates, independent_gates=True)
    )


def total_error(text, noise, **options):
    lines = gb.add_noise(text, noise, **options)
    return sum(sum(line.gate_args_copy()) for line in lines if line.name.startswith("PAULI"))


def notices(kind, *arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        gb.add_noise(*arguments, **options)
    return [w.message.args[0] for w in caught if getattr(w.message.args[0], "kind", "") == kind]


@pytest.mark.parametrize("entangler", ENTANGLERS)
def test_every_two_qubit_gate_has_the_fewest_entanglers_and_then_the_least_error(entangler):
    rng = np.random.default_rng(list(ENTANGLERS).index(entangler))
    errors = {f"{name}:{q}": 10 ** rng.uniform(-5, -3) for name in ("Gxpi2", "Gypi2") for q in "01"}
    # An entangler that is better than the other gates must still be spared.
    errors["Gent:0:1"] = 1e-6 if entangler == "SQRT_ZZ" else 0.01
    noise = device(entangler, errors)
    virtual = {f"virtual_{name}:{q}": 0 for name in ("S", "Z", "S_DAG") for q in "01"}
    costs = {**errors, "Gent:0:1": ENTANGLING}
    circuit = "\n".join(f"{name} 0 1 1 0" for name in TWO_QUBIT)
    for virtual_z in (False, True):
        free = {"virtual_S:0": 0, "virtual_S:1": 0} if virtual_z else {}
        least = least_costs(costs | free, entangler)
        placed = gb.native_words(circuit, noise, virtual_z=virtual_z)
        tiled = gb.native_words(circuit, noise, virtual_z=virtual_z, tile=True)
        for name in TWO_QUBIT:
            ways = [on(stim.Tableau.from_named_gate(name), order) for order in ([0, 1], [1, 0])]
            for word, rivals in (
                (placed[f"{name} 0 1"], ways[:1]),
                (placed[f"{name} 1 0"], ways[1:]),
                (tiled[name], ways),
            ):
                assert tableau_of(word, entangler) in rivals
                cost = sum(map((costs | virtual).get, word))
                assert cost == pytest.approx(min(map(least, rivals)), abs=1e-11), (name, word)


@pytest.mark.parametrize("seed", range(4))
def test_every_other_one_qubit_gate_has_the_least_error(seed):
    rng = np.random.default_rng(seed)
    errors = {f"{name}:0": 10 ** rng.uniform(-4, -2) for name in TURNS}
    noise = simple_noise({label: {"X": p} for label, p in errors.items()})
    least = least_costs(errors, width=1)
    for name in ONE_QUBIT:
        word, target = gb.native_words(f"{name} 0", noise)[f"{name} 0"], step(f"{name}:0", None, 1)
        assert tableau_of(word, width=1) == target
        if name in TURNS.values():
            assert len(word) == 1
        else:
            assert sum(map(errors.get, word)) == pytest.approx(least(target))


def test_length_breaks_ties_that_rounding_would():
    errors = {"Gxpi2:0": 1 / 3000, "Gxpi:0": 2 / 3000, "Gypi2:0": 0.1}
    noise = simple_noise({label: {"Z": p} for label, p in errors.items()})
    assert len(gb.native_words("SQRT_X_DAG 0", noise)["SQRT_X_DAG 0"]) == 2


def test_more_entanglers_are_used_where_the_other_gates_are_too_few():
    noise = simple_noise({"Gcnot:0:1": {"XI": 0.01}, "Gcnot:1:0": {"IZ": 0.02}})
    assert gb.native_words("SWAP 0 1", noise)["SWAP 0 1"] == ("Gcnot:0:1", "Gcnot:1:0", "Gcnot:0:1")
    (notice,) = notices("words", "CX 0 1\nSWAP 0 1\nCXSWAP 0 1", noise)
    assert (notice.size, notice.subject) == (3, "SWAP, CXSWAP")
    assert not notices("words", "CX 0 1 1 0", noise)


def test_a_gate_that_the_model_has_is_run_even_if_a_word_is_better():
    noise = simple_noise({"Gxpi2:0": {"X": 0.001}, "Gypi2:0": {"Y": 0.004}, "Gzpi2:0": {"Z": 0}})
    assert total_error("SQRT_Y 0", noise) == pytest.approx(0.004)
    (notice,) = notices("own-gate", "SQRT_Y 0\nSQRT_X 0", noise)
    assert (notice.subject, notice.size) == ("SQRT_Y", pytest.approx(0.75))


def fitted(rates):
    """One qubit whose gates have these chances of X, Y and Z, which may be negative."""
    maps = {
        label: np.diag([1, 1 - 2 * (y + z), 1 - 2 * (x + z), 1 - 2 * (x + y)])
        for label, (x, y, z) in rates.items()
    }
    return gb.load(explicit_model([0], maps))


def test_shot_noise_does_not_choose_the_word():
    circuit = "\n".join(f"{name} 0" for name in ONE_QUBIT)
    even = gb.native_words(circuit, fitted({f"{name}:0": (1e-5,) * 3 for name in TURNS}))
    for lucky in TURNS:
        rates = {f"{name}:0": (1e-4, -2e-5, 2e-5 * i) for i, name in enumerate(TURNS)}
        rates[f"{lucky}:0"] = (-1e-4, 4e-5, 3e-5)
        assert gb.native_words(circuit, fitted(rates)) == even


def test_a_difference_well_above_the_noise_chooses_the_word():
    rates = {"Gxpi2:0": (1e-4, -1e-5, 0), "Gypi2:0": (0, 1e-4, 0), "Gzpi2:0": (0, 0, 3e-3)}
    assert "Gzpi2:0" not in gb.native_words("Z 0", fitted(rates))["Z 0"]


def test_the_order_of_the_models_gates_does_not_choose_the_word():
    errors = {f"{name}:{q}": {"XZ": 0.001} for name in TURNS for q in "01"}
    errors["Gcphase:0:1"] = {"ZZ": 0.01}
    forwards, backwards = simple_noise(errors), simple_noise(dict(reversed(errors.items())))
    assert gb.native_words("CY 0 1\nH 0", forwards) == gb.native_words("CY 0 1\nH 0", backwards)


def test_a_tile_weighs_gates_by_the_error_that_it_keeps():
    errors = {"Gxpi2:0": {"XI": 0.001}, "Gypi2:0": {"YI": 0.001}, "Gzpi2:0": {"IX": 0.02}}
    noise = simple_noise(errors)
    assert gb.native_words("Z 0", noise, tile=True)["Z"] == ("Gzpi2:0",) * 2
    assert "Gzpi2:0" not in gb.native_words("Z 0\nM 1", noise)["Z 0"]


@pytest.mark.parametrize("seed", range(4))
def test_virtual_z_never_adds_error_even_where_rotations_cancel(seed):
    rng = np.random.default_rng(seed)
    labels = [f"{name}:{q}" for name in list(TURNS)[: 2 + seed % 2] for q in "01"]
    errors = {}
    for label in (*labels, "Gcphase:0:1"):
        hamiltonian = sum(rng.normal(0, 0.01) * pauli(p) for p in ("XI", "ZI", "IY", "IZ", "ZZ"))
        errors[label] = ptm([expm(-1j * hamiltonian)]) @ pauli_ptm({"XY": 1e-5})
    noise = gb.load(explicit_model([0, 1], errors))
    for text in (*(f"{name} 0" for name in ONE_QUBIT), "CX 0 1", "CX 1 0", "XCY 0 1", "ISWAP 0 1"):
        plain = total_error(text, noise, tile=True)
        assert total_error(text, noise, tile=True, virtual_z=True) <= plain + 1e-12, text


def test_the_notice_gives_the_share_that_virtual_z_removes():
    noise = simple_noise({"Gxpi2:0": {"X": 0.001}, "Gypi2:0": {"Y": 0.002}})
    (notice,) = notices("virtual-z", "H 0\nSQRT_X 0", noise)
    assert (notice.subject, notice.size) == ("H", pytest.approx(3 / 4, rel=0.01))
    assert "virtual_z" in notice
    assert not notices("virtual-z", "H 0", noise, virtual_z=True)
    assert not notices("virtual-z", "X 0", noise)


@pytest.mark.parametrize("options", [{"tile": True}, {}])
@pytest.mark.parametrize(("name", "count"), [("Z", 2), ("S_DAG", 3)])
def test_an_error_shared_with_a_spectator_adds_in_amplitude(name, count, options):
    noise = gb.load(explicit_model([0, 1], {"Gzpi2:0": ptm([expm(-0.02j * pauli("ZZ"))])}))
    written = gb.add_noise(f"{name} 0", noise, **options)[1].gate_args_copy()
    assert written == pytest.approx([0, 0, np.sin(0.02 * count) ** 2], abs=1e-14)


def test_errors_shared_with_many_spectators_add_in_amplitude():
    errors = {("Gzpi2", 0): {("H", f"ZZ:0,{q}"): 0.002 * q for q in range(1, 5)}}
    spec = QubitProcessorSpec(5, ["Gzpi2"], geometry="line")
    noise = gb.load(create_cloud_crosstalk_model(spec, lindblad_error_coeffs=errors))
    coherence = np.prod([np.cos(2 * 3 * 0.002 * q) for q in range(1, 5)])
    assert total_error("S_DAG 0", noise, tile=True) == pytest.approx((1 - coherence) / 2)


def test_gates_that_could_run_at_once_get_a_notice():
    errors = {"Gh:0": {"XZ": 0.001}, "Gh:1": {"ZX": 0.001}, "Gcnot:0:1": {"ZZ": 0.01}}
    (notice,) = notices("gates-in-turn", "CX 1 0\nCZ 0 1", simple_noise(errors))
    assert (notice.subject, notice.size) == ("CX", pytest.approx(2 / 5))


def test_a_positive_fit_is_trusted_no_further_than_its_standard_errors():
    noise = simple_noise({"Gxpi2:0": {"X": 4e-4}, "Gypi2:0": {"Y": 4e-4}, "Gzpi2:0": {"Z": 1e-5}})
    bars = StandardErrors(infidelity=3e-4, probabilities={}, rotations={})
    gates = {label: gate._with_error_bars(bars, {}, None) for label, gate in noise.gates.items()}
    even = simple_noise({label: {"X": 1e-4} for label in gates})
    circuit = "\n".join(f"{name} 0" for name in ONE_QUBIT)
    unsure = gb.native_words(circuit, dataclasses.replace(noise, gates=gates))
    assert unsure == gb.native_words(circuit, even) != gb.native_words(circuit, noise)
