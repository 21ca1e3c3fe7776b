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
from gst_bridge.sampling.channels._probs import outcome_of, table_of
from gst_bridge.schedule import PauliNoise, Role, decode, role_of, split_text

_PROBE = "[{}](0.125)"
_NO_EFFECT = {"TICK", "QUBIT_COORDS", "SHIFT_COORDS", "I_ERROR", "II_ERROR"}
_TSIM_GATES = {"S", "S_DAG", "I", "II", "SPP", "SPP_DAG"}
_TSIM_ROTATION = re.compile(r"T$|(R_[XYZ]+|R_PAULI|U3)\(")


class Probed(NamedTuple):
    """One instruction, with its noise replaced by probes."""

    text: str  # for stim to analyse, with a `{}` for the number of each error bit
    num_bits: int = 0  # split evenly among the instruction's channels
    probs: NDArray[np.float64] = np.ones(1)  # (2^k,) the table of each channel of k bits
    # E starts a chain and ELSE_CORRELATED_ERROR extends it; `probs` is then conditional.
    link: str | None = None


def probed(instruction: stim.CircuitInstruction) -> Probed:
    """The probes of one instruction. Only channels are decoded: stim reads the other targets."""
    name = instruction.name
    if name in _NO_EFFECT:
        return Probed("")
    is_link = name in ("E", "ELSE_CORRELATED_ERROR")
    if name != "DETECTOR" and not is_link and role_of(instruction) is Role.NOISE:
        (noise,) = decode(instruction)
        assert isinstance(noise, PauliNoise)
        return _probed_channel(noise)
    if name in _TSIM_GATES and _TSIM_ROTATION.match(instruction.tag):
        raise BridgeError(
            f"'{instruction!s:.80}' is how tsim writes a non-Clifford gate, which would be sampled "
            f"as a plain {name}. Sample this circuit with tsim, or remove the tag."
        )
    _, targets = split_text(instruction)
    if name == "DETECTOR" or not (arguments := instruction.gate_args_copy()):
        return Probed(f"{name}{targets}\n")
    if name == "OBSERVABLE_INCLUDE":
        return Probed(f"{name}({int(arguments[0])}){targets}\n")
    probs = np.array([1 - arguments[0], arguments[0]])
    if is_link:
        return Probed(f"E{_PROBE}{targets}\n", 1, probs, link=name)
    gate, groups = stim.gate_data(name), targets.split()
    if not gate.produces_measurements:
        raise BridgeError(
            f"ChannelSampler does not know the noise of '{instruction!s:.80}'. "
            "Sample this circuit with stim's compile_detector_sampler."
        )
    if gate.is_two_qubit_gate:
        groups = [f"{a} {b}" for a, b in zip(groups[::2], groups[1::2], strict=True)]
    return Probed("".join(f"{name}{_PROBE} {group}\n" for group in groups), len(groups), probs)


def _probed_channel(noise: PauliNoise) -> Probed:
    """For each qubit a herald bit, if there is one, then a z bit and an x bit."""
    chances, groups, is_heralded = noise
    possible = [pauli for pauli, chance in chances.items() if chance or len(chances) == 1]
    if len(possible) == 1 and not is_heralded:
        # One bit, not a table: circuits written as independent errors have 15 such lines a pair.
        (pauli,) = possible
        targets = " ".join(f"{letter}{{{i}}}" for i, letter in enumerate(pauli) if letter != "I")
        text = "".join(f"E{_PROBE} {targets.format(*group)}\n" for group in groups)
        return Probed(text, len(groups), np.array([max(1 - chances[pauli], 0.0), chances[pauli]]))
    herald = f"MPAD{_PROBE} 0\n" if is_heralded else ""
    probes = [f"{herald}Z_ERROR{_PROBE} {q}\nX_ERROR{_PROBE} {q}\n" for g in groups for q in g]
    probs = table_of([outcome_of(pauli, is_heralded) for pauli in chances], [*chances.values()])
    # stim lets the sum pass 1 by a little rounding.
    probs[0] = max(1 - probs.sum(), 0.0)
    return Probed("".join(probes), (2 + is_heralded) * len(probes), probs)
