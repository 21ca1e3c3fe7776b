"""Process matrices in Qiskit's and QuTiP's conventions."""

import numpy as np
import pytest
import stim
from scipy.linalg import expm

import gst_bridge as gb
from tests.density import labels, pauli, ptm

DECAY = [np.diag([1, 0.99**0.5]), np.array([[0, 0.01**0.5], [0, 0]])]
SWAP = np.eye(4)[[0, 2, 1, 3]]


def error_of(width, is_damped):
    """Kraus operators that tell the qubits, and Y and Z, apart."""
    turn = expm(-0.02j * pauli("YX"[:width]) - 0.01j * pauli("XI"[:width]))
    chances = {"II": 0.985, "XI": 0.001, "YZ": 0.004, "ZI": 0.01}
    decays = [np.kron(k, np.eye(width)) for k in DECAY] if is_damped else [np.eye(2**width)]
    return [p**0.5 * k @ turn @ pauli(x[:width]) for x, p in chances.items() for k in decays]


def case(name, is_damped=True):
    """The gate's Kraus operators, and the PTM of its error."""
    unitary = stim.Tableau.from_named_gate(name).to_unitary_matrix(endian="big").astype(complex)
    unitary = np.round(unitary / np.abs(unitary).max()) / np.sqrt(np.count_nonzero(unitary[0]))
    error = error_of(len(unitary) // 2, is_damped)
    return [k @ unitary for k in error], ptm(error)


def chi_of(kraus, convention):
    """χ as each library gives it. The last tests check that against the libraries."""
    names, levels = labels(len(kraus[0]) // 2), len(kraus[0])
    names = [name[::-1] for name in names] if convention == "qiskit" else names
    amplitudes = np.array([[np.trace(pauli(name) @ k) / levels for name in names] for k in kraus])
    if convention == "qutip":
        amplitudes = amplitudes * [(-1) ** name.count("Y") * levels for name in names]
    chi = amplitudes.T @ amplitudes.conj()
    return {"qiskit": levels * chi, "qpt": chi.T}.get(convention, chi)


def load(source, name, **options):
    """The error's PTM, and the notices of convention."""
    noise = gb.load(source, target=name, **options)
    (gate,) = noise.gates.values()
    return gate.error_ptm, [n for n in noise.notices if n.kind.startswith("matrix-")]


@pytest.mark.parametrize("is_damped", [False, True])
@pytest.mark.parametrize("name", ["SQRT_X", "SQRT_Y", "H", "CZ", "CX"])
@pytest.mark.parametrize("convention", ["standard", "qiskit", "qutip"])
def test_a_stated_convention_is_used_without_a_word(convention, name, is_damped):
    kraus, right = case(name, is_damped)
    found = load(chi_of(kraus, convention), name, representation="chi", convention=convention)
    assert found == (pytest.approx(right, abs=1e-12), [])


@pytest.mark.parametrize(
    ("name", "is_damped", "convention", "scale", "reason"),
    [
        ("SQRT_X", False, "qutip", 1, "its trace is 4"),
        ("CZ", False, "qutip", 1, "its trace is 16"),
        ("SQRT_X", True, "qutip", 1 / 4, "trace-preserving"),
        ("CX", True, "qiskit", 1, "near its ideal"),
    ],
)
def test_a_convention_is_detected(name, is_damped, convention, scale, reason):
    kraus, right = case(name, is_damped)
    found, notices = load(scale * chi_of(kraus, convention), name, representation="chi")
    assert found == pytest.approx(right, abs=1e-12)
    assert reason in notices[0]


def test_the_numbers_overrule_the_trace():
    kraus, right = case("SQRT_X")
    found = load(4 * chi_of(kraus, "standard"), "SQRT_X", representation="chi")
    assert found == (pytest.approx(right, abs=1e-12), [])


@pytest.mark.parametrize(("name", "other"), [("SQRT_X", "qutip"), ("CZ", "qiskit")])
def test_an_assumption_says_how_far_the_other_choice_moves_the_answer(name, other):
    chi = chi_of(case(name, is_damped=other == "qiskit")[0], "standard")
    own, theirs = (
        gb.load(chi, target=name, representation="chi", convention=convention)
        for convention in (None, other)
    )
    (notice,) = (notice for notice in own.notices if notice.kind == "matrix-convention")
    gates = (*own.gates.values(), *theirs.gates.values())
    a, b = (np.array([*gate.raw_probabilities.values()])[1:] for gate in gates)
    assert notice.size == pytest.approx(np.abs(a - b).sum() / 2 / a.sum())
    assert notice.size > 0.1
    assert f"convention={other!r}" in notice


@pytest.mark.parametrize(("name", "is_damped"), [("SQRT_X", False), ("CZ", True)])
def test_qutips_other_chi_is_told_from_the_numbers(name, is_damped):
    kraus, right = case(name, is_damped)
    found, notices = load(chi_of(kraus, "qpt"), name, representation="chi", convention="qutip")
    # CZ is real and symmetric, so the two differ only in the signs of coherent terms.
    assert np.diag(found) == pytest.approx(np.diag(right))
    assert len(notices) == (not np.allclose(found, right))


def test_a_unitary_target_has_the_matrixs_qubit_order():
    kraus, right = case("CX")
    cnot, reversed_kraus = np.eye(4)[[0, 3, 2, 1]], [SWAP @ k @ SWAP for k in kraus]
    noise = gb.load(reversed_kraus, target=cnot, convention="qiskit")
    assert noise.gates["Gcnot:0:1"].error_ptm == pytest.approx(right)


def test_an_unknown_convention_is_refused():
    with pytest.raises(gb.BridgeError, match="Did you mean 'qutip'"):
        gb.load(np.eye(4), target="I", convention="QuTip")


def test_a_measured_chi_is_not_taken_for_qutips(shared):
    options = {"target": "CZ", "representation": "chi", "make_trace_preserving": True}
    noise = gb.load(shared / "tables/cz-chi-measured.npy", **options)
    assert noise.provenance["convention"] == "standard"
    assert any("further from trace-preserving (0.014 against 0.004)" in n for n in noise.notices)


def test_qiskits_own_objects():
    info = pytest.importorskip("qiskit.quantum_info")
    kraus, right = case("CZ")
    channel = info.Kraus([SWAP @ k @ SWAP for k in kraus])
    assert info.Chi(channel).data == pytest.approx(chi_of(kraus, "qiskit"))
    for form in (info.Chi, info.Choi, info.PTM, info.SuperOp, info.Kraus):
        assert load(form(channel), "CZ")[0] == pytest.approx(right, abs=1e-12)


def test_qutips_own_objects():
    qutip = pytest.importorskip("qutip")
    kraus, right = case("CZ")
    operators = [qutip.Qobj(k, dims=[[2, 2], [2, 2]]) for k in kraus]
    channel = qutip.kraus_to_super(operators)
    assert qutip.to_chi(channel).full() == pytest.approx(chi_of(kraus, "qutip"))
    basis = [qutip.qeye(2), qutip.sigmax(), qutip.sigmay(), qutip.sigmaz()]
    assert qutip.qpt(channel, [basis] * 2) == pytest.approx(chi_of(kraus, "qpt"))
    for source in (channel, qutip.to_chi(channel), qutip.to_choi(channel), operators):
        assert load(source, "CZ")[0] == pytest.approx(right, abs=1e-12)
