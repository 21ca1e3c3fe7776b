"""What each stim instruction contributes to a sampler: its channels, and a probe for each bit.

A probe is a lone error that has the effect of one error bit, written with `[{}]` where its number
goes. stim keeps differently tagged errors apart, so its analysis tells what each bit flips.
"""

import re
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from gst_bridge.errors import BridgeError
from gst_bridge.sampling.channels._probs import (
    HERALDED_OUTCOMES,
    ONE_QUBIT_OUTCOMES,
    TWO_QUBIT_OUTCOMES,
)

_PROBE = "[{}](0.125)"
_PAULI_BITS = ("Z_ERROR", "X_ERROR")
_DISJOINT_OUTCOMES = {
    "DEPOLARIZE1": ONE_QUBIT_OUTCOMES,
    "PAULI_CHANNEL_1": ONE_QUBIT_OUTCOMES,
    "DEPOLARIZE2": TWO_QUBIT_OUTCOMES,
    "PAULI_CHANNEL_2": TWO_QUBIT_OUTCOMES,
    "HERALDED_ERASE": HERALDED_OUTCOMES,
    "HERALDED_PAULI_CHANNEL_1": HERALDED_OUTCOMES,
}
_ONE_BIT = {"X_ERROR", "Y_ERROR", "Z_ERROR"}
_ONE_BIT |= {"M", "MX", "MY", "MR", "MRX", "MRY", "MXX", "MYY", "MZZ", "MPP", "MPAD"}
_NO_EFFECT = {"TICK", "QUBIT_COORDS", "SHIFT_COORDS", "I_ERROR", "II_ERROR"}
_TSIM_ROTATION = re.compile(r"T$|(R_[XYZ]+|R_PAULI|U3)\(")


class Step(NamedTuple):
    """One instruction. Its `num_bits` error bits are split evenly among channels like `probs`."""

    text: str
    num_bits: int = 0
    probs: NDArray[np.float64] = np.ones(1)
    # E starts a chain and ELSE_CORRELATED_ERROR extends it; `probs` is then conditional.
    link: str | None = None


def step_of(instruction: stim.CircuitInstruction) -> Step:
    name, args = instruction.name, instruction.gate_args_copy()
    if name in _NO_EFFECT:
        return Step("")
    if name in _DISJOINT_OUTCOMES:
        return _disjoint_step(instruction)
    if name in ("E", "ELSE_CORRELATED_ERROR"):
        probe = f"E{_PROBE} {_targets_text(instruction)}\n"
        return Step(probe, 1, np.array([1 - args[0], args[0]]), link=name)
    if name in _ONE_BIT and args:
        groups = _targets_text(instruction).split()
        if name in ("MXX", "MYY", "MZZ"):
            groups = [f"{a} {b}" for a, b in zip(groups[::2], groups[1::2], strict=True)]
        probes = "".join(f"{name}{_PROBE} {group}\n" for group in groups)
        return Step(probes, len(groups), np.array([1 - args[0], args[0]]))
    _check_noiseless_clifford(instruction)
    index = f"({int(args[0])})" if name == "OBSERVABLE_INCLUDE" else ""
    return Step(f"{name}{index} {_targets_text(instruction)}\n")


def _disjoint_step(instruction: stim.CircuitInstruction) -> Step:
    outcomes = _DISJOINT_OUTCOMES[instruction.name]
    args = instruction.gate_args_copy()
    probs = np.zeros(1 << max(outcomes).bit_length())
    probs[list(outcomes)] = args if len(args) > 1 else args[0] / len(outcomes)
    # stim lets the sum pass 1 by a little rounding.
    probs[0] = max(1 - probs.sum(), 0.0)
    qubits = [target.value for target in instruction.targets_copy()]
    heralded = outcomes == HERALDED_OUTCOMES
    if not heralded and np.count_nonzero(probs[1:]) == 1:
        return _lone_pauli_step(probs, qubits)
    probes = []
    for qubit in qubits:
        if heralded:
            probes.append(f"MPAD{_PROBE} 0\n")
        probes += [f"{error}{_PROBE} {qubit}\n" for error in _PAULI_BITS]
    return Step("".join(probes), len(probes), probs)


def _lone_pauli_step(probs: NDArray[np.float64], qubits: list[int]) -> Step:
    """One bit, not a table: circuits written as independent errors have 15 such lines a pair."""
    outcome, width = int(np.flatnonzero(probs)[-1]), len(probs).bit_length() // 2
    letters = ["IZXY"[outcome >> 2 * i & 3] for i in range(width)]
    probes = []
    for start in range(0, len(qubits), width):
        paulis = zip(letters, qubits[start : start + width], strict=True)
        probes.append(f"E{_PROBE} {' '.join(f'{p}{q}' for p, q in paulis if p != 'I')}\n")
    return Step("".join(probes), len(probes), probs[[0, outcome]])


def _targets_text(instruction: stim.CircuitInstruction) -> str:
    """The targets as stim writes them: what follows the name, the tag and the arguments."""
    text = str(instruction)[len(instruction.name) :]
    if text.startswith("["):
        text = text.partition("]")[2]
    return text.partition(")")[2] if text.startswith("(") else text


def _check_noiseless_clifford(instruction: stim.CircuitInstruction) -> None:
    name = instruction.name
    if name in ("S", "S_DAG", "I", "II", "SPP", "SPP_DAG") and _TSIM_ROTATION.match(
        instruction.tag
    ):
        raise BridgeError(
            f"'{instruction!s:.80}' is how tsim writes a non-Clifford gate, which would be sampled "
            f"as a plain {name}. Sample this circuit with tsim, or remove the tag."
        )
    if instruction.gate_args_copy() and name not in ("DETECTOR", "OBSERVABLE_INCLUDE"):
        raise BridgeError(
            f"ChannelSampler does not know the noise of '{instruction!s:.80}'. "
            "Sample this circuit with stim's compile_detector_sampler."
        )
