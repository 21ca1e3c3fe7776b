"""Each operation of a model, with its noise, as stim text to copy."""

from collections.abc import Iterator, Mapping

from gst_bridge.base import Qubit, printable
from gst_bridge.circuits import is_numbered_device
from gst_bridge.model import (
    INSTRUMENT_RATES,
    WIDEST_TABULATED,
    GateNoise,
    NoiseModel,
    used_rates,
    with_default,
)
from gst_bridge.pauli import ChannelText, as_clifford, number_list, product_parts, stim_instructions

Numbers = Mapping[Qubit, int]


def stim_blocks(noise: NoiseModel) -> Iterator[list[str]]:
    """The lines of each operation, the first a comment that names it."""
    for prefix, model in with_default(noise):
        numbers = stim_numbers(model)
        for name, lines in _operations(model, numbers):
            yield [f"# {printable(prefix + name)}", *lines]


def stim_numbers(noise: NoiseModel) -> dict[Qubit, int]:
    """As add_noise places them."""
    keeps_labels = is_numbered_device(noise)
    return {qubit: int(qubit) if keeps_labels else at for at, qubit in enumerate(noise.qubits)}


def _operations(noise: NoiseModel, numbers: Numbers) -> Iterator[tuple[str, list[str]]]:
    for label, gate in noise.gates.items():
        yield label, [*_ideal_lines(gate, numbers), *_error_lines(gate, numbers)]
    rates = used_rates(noise)
    preparations, readouts = [], []
    for qubit, number in numbers.items():
        if qubit in noise._preparation_of:
            preparations += [
                f"R {number}",
                _noisy("X_ERROR", rates[qubit, "preparation_flip"], number),
            ]
        if qubit in noise._readout_of:
            mean = (rates[qubit, "read_1_given_0"] + rates[qubit, "read_0_given_1"]) / 2
            readouts.append(_noisy("M", mean, number))
    spam = {"Preparation": preparations, "Readout": readouts}
    yield from ((name, lines) for name, lines in spam.items() if lines)
    for instrument in noise._instruments:
        qubit = instrument.qubit
        steps = zip(("X_ERROR", "M", "X_ERROR"), INSTRUMENT_RATES, strict=True)
        yield instrument.label, [_noisy(s, rates[qubit, rate], numbers[qubit]) for s, rate in steps]


def _noisy(instruction: str, probability: float, target: int) -> str:
    return f"{instruction}({number_list([probability])}) {target}"


def _ideal_lines(gate: GateNoise, numbers: Numbers) -> list[str]:
    if gate._ideal is None:
        return [f"I {' '.join(str(numbers[qubit]) for qubit in gate.targets)}"]
    lines = []
    for part in product_parts(gate._ideal):
        if (clifford := as_clifford(part.ptm)) is None:
            return ["# Not a Clifford, so stim has no such gate. Its error alone:"]
        for name, positions in stim_instructions(clifford):
            lines.append(f"{name} {' '.join(str(numbers[part.qubits[at]]) for at in positions)}")
    return lines


def _error_lines(gate: GateNoise, numbers: Numbers) -> Iterator[str]:
    if len(gate.qubits) <= WIDEST_TABULATED:
        pieces = [(gate.qubits, gate.channel._vector)]
    else:
        pieces = list(gate._pauli_pieces(repaired=True))
    for qubits, probabilities in pieces:
        text = ChannelText(probabilities, independent=False)
        yield from text.lines([[numbers[qubit] for qubit in qubits]])
