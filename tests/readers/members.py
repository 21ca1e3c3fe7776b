"""One of each of pyGSTi's model members, on two qubits, with errors that tell all Paulis apart."""

import numpy as np
import pygsti
from pygsti.baseobjs import Basis, Label, QubitSpace
from pygsti.modelmembers import instruments, povms, states
from pygsti.modelmembers import operations as ops
from pygsti.modelmembers.operations import affineshiftop, cptrop, fullcptpop, opfactory
from pygsti.tools import change_basis, internalgates
from scipy.linalg import expm

from tests.density import pauli, ptm
from tests.models import basis_states, pauli_ptm

ONE, TWO = QubitSpace(1), QubitSpace(2)
TERMS = {("H", "XZ"): 0.02, ("H", "IY"): 0.01, ("S", "YI"): 0.01, ("S", "ZX"): 0.003}
TURN = expm(-0.02j * pauli("XZ") - 0.03j * pauli("IY"))
DECAY = [np.diag([1, 0.98**0.5]), np.array([[0, 0.02**0.5], [0, 0]])]
UNITAL = ptm([TURN]) @ pauli_ptm({"YI": 0.01, "ZX": 0.003})
ERROR = np.kron(ptm(DECAY), np.eye(4)) @ UNITAL
STATE = ERROR @ (0.99 * basis_states(2)[0] + 0.01 * np.eye(16)[0] / 2)
EFFECTS = dict(zip(["00", "01", "10", "11"], basis_states(2) @ ERROR, strict=True))


def written_in(basis, array):
    return change_basis(array, "pp", basis)


def generator(basis="pp", kind="GLND", evotype="densitymx"):
    return ops.LindbladErrorgen.from_elementary_errorgens(
        TERMS, kind, "PP", basis, state_space=TWO, evotype=evotype
    )


def small_generator(rate=0.01, evotype="densitymx"):
    terms = {("H", "Y"): 2 * rate, ("S", "X"): rate}
    return ops.LindbladErrorgen.from_elementary_errorgens(terms, state_space=ONE, evotype=evotype)


def small_error(rate=0.01, evotype="densitymx"):
    return ops.ExpErrorgenOp(small_generator(rate, evotype))


def moved(member):
    """The member after a change of its parameters, as a fit leaves it."""
    member.from_vector(member.to_vector() + np.linspace(0.001, 0.003, member.num_params))
    return member


def _choi(basis):
    mixed = 0.99 * ERROR + 0.01 * np.diag(np.eye(16)[0])
    return pygsti.tools.jamiolkowski_iso(mixed, "pp", basis)


def _effect(basis):
    return povms.FullPOVMEffect(written_in(basis, ERROR[0] * 2 * 0.99), basis, "densitymx", TWO)


# Each is an error map, written in the basis that it is given.
OPERATORS = {
    "FullArbitraryOp": lambda b: ops.FullArbitraryOp(written_in(b, ERROR), b),
    "FullTPOp": lambda b: ops.FullTPOp(written_in(b, ERROR), b),
    "StaticArbitraryOp": lambda b: ops.StaticArbitraryOp(written_in(b, ERROR), b),
    "FullUnitaryOp": lambda b: ops.FullUnitaryOp(TURN, b),
    "StaticUnitaryOp": lambda b: ops.StaticUnitaryOp(TURN, b),
    "StaticStandardOp": lambda b: ops.StaticStandardOp("Gcnot", b),
    "FullCPTPOp": lambda b: fullcptpop.FullCPTPOp(_choi(b), b, "densitymx"),
    "AffineShiftOp": lambda b: moved(affineshiftop.AffineShiftOp(np.eye(16), b)),
    "EigenvalueParamDenseOp": lambda b: ops.EigenvalueParamDenseOp(written_in(b, UNITAL), basis=b),
    "LinearlyParamArbitraryOp": lambda b: ops.LinearlyParamArbitraryOp(
        written_in(b, ERROR), np.array([0.97]), {0: [(1, 1), (7, 7)]}, real=True, basis=b
    ),
    "StochasticNoiseOp": lambda b: ops.StochasticNoiseOp(
        TWO, "PP", b, initial_rates=np.arange(15) / 1e4
    ),
    "DepolarizeOp": lambda b: ops.DepolarizeOp(TWO, b, initial_rate=0.01),
    "ExpErrorgenOp": lambda b: ops.ExpErrorgenOp(generator(b)),
    "IdentityPlusErrorgenOp": lambda b: ops.IdentityPlusErrorgenOp(generator(b)),
    "ComposedErrorgen": lambda b: ops.ExpErrorgenOp(
        ops.ComposedErrorgen([generator(b), generator(b, "H+S")])
    ),
    "ComposedOp": lambda b: ops.ComposedOp(
        [ops.FullTPOp(written_in(b, ERROR), b), ops.ExpErrorgenOp(generator(b))]
    ),
    "RepeatedOp": lambda b: ops.RepeatedOp(ops.ExpErrorgenOp(generator(b)), 3),
    "RootConjOperator": lambda b: cptrop.RootConjOperator(_effect(b), b),
    "SummedOperator": lambda b: cptrop.SummedOperator(
        [ops.FullArbitraryOp(written_in(b, m), b) for m in (0.4 * ERROR, 0.6 * UNITAL)], b
    ),
}
# pyGSTi embeds only in a product basis.
EMBEDDED = {
    "EmbeddedOp": lambda _: ops.EmbeddedOp(TWO, (1, 0), ops.FullTPOp(ERROR)),
    "EmbeddedErrorgen": lambda _: ops.ExpErrorgenOp(
        ops.EmbeddedErrorgen(TWO, (1,), small_generator())
    ),
}

STATES = {
    "FullState": lambda: states.FullState(STATE, "pp"),
    "TPState": lambda: states.TPState(STATE, Basis.cast("pp", 16)),
    "StaticState": lambda: states.StaticState(STATE, "pp"),
    "CPTPState": lambda: states.CPTPState(STATE, "pp"),
    "FullPureState": lambda: states.FullPureState(TURN[:, 0]),
    "StaticPureState": lambda: states.StaticPureState(TURN[:, 0]),
    "ComputationalBasisState": lambda: states.ComputationalBasisState([0, 1]),
    "ComposedState": lambda: states.ComposedState(
        states.StaticState(STATE, "pp"), ops.ExpErrorgenOp(generator())
    ),
    "TensorProductState": lambda: product_state([0.01, 0.03]),
}


def product_state(rates, evotype="densitymx"):
    zero = states.ComputationalBasisState([0], evotype=evotype)
    factors = [states.ComposedState(zero.copy(), small_error(rate, evotype)) for rate in rates]
    return states.TensorProductState(factors, QubitSpace(len(rates)))


def _small_povm(wrong_0, wrong_1):
    effects = np.array([[1 - wrong_0, wrong_1], [wrong_0, 1 - wrong_1]]) @ basis_states(1)
    return povms.TPPOVM(dict(zip("01", effects, strict=True)), "densitymx")


def _povm_of(make):
    return povms.UnconstrainedPOVM({key: make(x, key) for x, key in enumerate(EFFECTS)})


POVMS = {
    "TPPOVM": lambda: povms.TPPOVM(EFFECTS, "densitymx"),
    "UnconstrainedPOVM": lambda: povms.UnconstrainedPOVM(EFFECTS, "densitymx"),
    "ComputationalBasisPOVM": lambda: povms.ComputationalBasisPOVM(2),
    "ComposedPOVM": lambda: povms.ComposedPOVM(ops.ExpErrorgenOp(generator())),
    "TensorProductPOVM": lambda: povms.TensorProductPOVM(
        [_small_povm(0.01, 0.05), povms.ComposedPOVM(small_error())], state_space=TWO
    ),
    "MarginalizedPOVM": lambda: povms.MarginalizedPOVM(
        povms.TPPOVM(EFFECTS, "densitymx"), (0, 1), (0, 1)
    ),
    "StaticPOVMEffect": lambda: _povm_of(lambda _, key: povms.StaticPOVMEffect(EFFECTS[key], "pp")),
    "FullPOVMPureEffect": lambda: _povm_of(lambda x, _: povms.FullPOVMPureEffect(TURN[:, x])),
    "StaticPOVMPureEffect": lambda: _povm_of(lambda x, _: povms.StaticPOVMPureEffect(TURN[:, x])),
    "ComputationalBasisPOVMEffect": lambda: _povm_of(
        lambda _, key: povms.ComputationalBasisPOVMEffect([int(bit) for bit in key])
    ),
    "ComposedPOVMEffect": lambda: _povm_of(
        lambda _, key: povms.ComposedPOVMEffect(
            povms.StaticPOVMEffect(EFFECTS[key], "pp"), ops.ExpErrorgenOp(generator())
        )
    ),
}

# A Z measurement of qubit 1.
OUTCOME_MAPS = {
    str(bit): ERROR @ ptm([np.kron(np.eye(2), np.diag([1 - bit, bit]))]) @ UNITAL for bit in (0, 1)
}
INSTRUMENTS = {
    "Instrument": lambda: instruments.Instrument(OUTCOME_MAPS),
    "TPInstrument": lambda: instruments.TPInstrument(OUTCOME_MAPS),
    "CPTP instrument": lambda: instruments.Instrument.from_cptr_superops(OUTCOME_MAPS, "pp"),
}


def _rotation():
    return opfactory.UnitaryOpFactory(internalgates.Gzr(), ONE)


def _noisy_rotation():
    return opfactory.ComposedOpFactory([_rotation(), small_error()])


# Each with its label in a model.
FACTORIES = {
    "EmbeddedOpFactory": lambda: (
        Label("Gczr", (0, 1)),
        opfactory.EmbeddedOpFactory(TWO, (1, 0), FACTORIES["ComposedOpFactory"]()[1]),
    ),
    "EmbeddingOpFactory": lambda: (
        Label("Gzr"),
        opfactory.EmbeddingOpFactory(TWO, _noisy_rotation(), 1),
    ),
    "ComposedOpFactory": lambda: (
        Label("Gczr", (0, 1)),
        opfactory.ComposedOpFactory(
            [opfactory.UnitaryOpFactory(internalgates.Gczr(), TWO), ops.ExpErrorgenOp(generator())]
        ),
    ),
    "UnitaryOpFactory": lambda: (
        Label("Gczr", (0, 1)),
        opfactory.UnitaryOpFactory(internalgates.Gczr(), TWO),
    ),
}


def model_with(basis="pp", idle=None, state=None, povm=None):
    """An explicit model of these members, and of plain ones for the rest."""
    model = pygsti.models.ExplicitOpModel([0, 1], Basis.cast(basis, 16), simulator="map")
    plain_effects = {key: written_in(basis, effect) for key, effect in EFFECTS.items()}
    model.operations["Gi", 0, 1] = written_in(basis, ERROR) if idle is None else idle
    model.preps["rho0"] = written_in(basis, STATE) if state is None else state
    model.povms["Mdefault"] = (
        povms.UnconstrainedPOVM(plain_effects, "densitymx", TWO) if povm is None else povm
    )
    return model
