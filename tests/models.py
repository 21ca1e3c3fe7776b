"""pyGSTi models with known, asymmetric errors."""

import warnings

import numpy as np
import pygsti
from pygsti.modelmembers.povms import UnconstrainedPOVM
from pygsti.tools.internalgates import standard_gatename_unitaries

import gst_bridge as gb
from tests.density import labels, pauli, ptm

STIM_NAMES = {"Gxpi2": "SQRT_X", "Gypi2": "SQRT_Y", "Gzpi2": "S", "Gcnot": "CX", "Gcphase": "CZ"}


def pauli_ptm(chances):
    """The transfer matrix of {"XI": p, ...}."""
    width = len(next(iter(chances)))
    chances = {"I" * width: 1 - sum(chances.values()), **chances}
    return ptm([np.sqrt(p) * pauli(label) for label, p in chances.items()])


def random_chances(rng, width, total=0.06):
    weights = rng.random(4**width - 1) ** 3
    return dict(zip(labels(width)[1:], total * weights / weights.sum(), strict=True))


def ideal_ptm(label, qubits):
    """The standard gate, or layer of gates, on all of `qubits`."""
    n = len(qubits)
    total = np.eye(2**n)
    for part in pygsti.circuits.Circuit(label).layertup[0].components:
        order = [qubits.index(q) for q in part.sslbls]
        matrix = np.kron(standard_gatename_unitaries()[part.name], np.eye(2 ** (n - len(order))))
        back = np.argsort([*order, *(q for q in range(n) if q not in order)])
        total = (
            matrix.reshape((2,) * 2 * n).transpose([*back, *(back + n)]).reshape(2**n, -1) @ total
        )
    return ptm([total])


def basis_states(n):
    """Row x is |x⟩⟨x| in pyGSTi's normalised Pauli basis."""
    return np.array([np.diag(pauli(label)).real for label in labels(n)]).T / np.sqrt(2**n)


def explicit_model(qubits, errors, preparation=None, confusion=None):
    """`errors` maps each label to the PTM that follows its gate. `confusion` is [read, true]."""
    n = len(qubits)
    model = pygsti.models.ExplicitOpModel(list(qubits), "pp")
    for label, error in errors.items():
        key = pygsti.circuits.Circuit(label).layertup[0]
        model.operations[key] = error @ ideal_ptm(label, list(qubits))
    states = basis_states(n)
    model.preps["rho0"] = states[0] if preparation is None else np.asarray(preparation) @ states
    effects = states if confusion is None else np.asarray(confusion) @ states
    model.povms["Mdefault"] = UnconstrainedPOVM(
        {format(x, f"0{n}b"): effect for x, effect in enumerate(effects)},
        evotype="densitymx",
        state_space=model.state_space,
    )
    model.sim = "map"
    return model


def stochastic_model(qubits, gates, seed):
    """Random Pauli errors on every qubit after each gate, and correlated SPAM flips."""
    rng, n = np.random.default_rng(seed), len(qubits)

    def flips():
        chances = 0.08 * rng.random(2**n) / n
        return np.concatenate([[1 - chances[1:].sum()], chances[1:]])

    errors = {label: pauli_ptm(random_chances(rng, n)) for label in gates}
    states = np.arange(2**n)
    return explicit_model(qubits, errors, flips(), flips()[states[:, None] ^ states])


def simple_noise(errors, preparation=None, confusion=None, qubits=None):
    """A NoiseModel from {"Gxpi2:0": {"X": p}, ...}."""
    qubits = qubits or range(len(next(iter(next(iter(errors.values()))))))
    maps = {label: pauli_ptm(chances) for label, chances in errors.items()}
    return gb.load(explicit_model(qubits, maps, preparation, confusion))


def probabilities(model, circuit):
    """pyGSTi's own outcome distribution."""
    circuit = pygsti.circuits.Circuit(circuit) if isinstance(circuit, str) else circuit
    return {"".join(key): p for key, p in model.probabilities(circuit).items()}


def notices_of(function, *arguments, **keywords):
    """The function's result, and all its notices as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **keywords)
    return result, "\n".join(str(w.message) for w in caught if w.category is gb.BridgeWarning)
