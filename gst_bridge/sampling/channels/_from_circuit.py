"""Error sources from a noisy stim circuit, with each disjoint channel kept whole."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim
from scipy.sparse import csr_array

from gst_bridge.base import MAX_NESTING
from gst_bridge.display import progress
from gst_bridge.errors import BridgeError
from gst_bridge.sampling.channels._dem_text import error_flips
from gst_bridge.sampling.channels._parity import parity_matrix, parity_product
from gst_bridge.sampling.channels._probs import chain_probs
from gst_bridge.sampling.channels._sources import (
    TARGETS_PER_OUTCOME,
    Chain,
    ErrorSources,
    Tables,
    check_num_outputs,
    check_unrolled_size,
)
from gst_bridge.sampling.channels._stim_noise import Probed, probed

_PROBE_NUMBER = re.compile(r"^error\[(\d+)\]", re.MULTILINE)


class _Loop(NamedTuple):
    repetitions: int
    body: list["Probed | _Loop"]


def sources_from_circuit(circuit: stim.Circuit) -> ErrorSources:
    """A circuit's channels, and the detectors and observables that each of their bits flips."""
    if not isinstance(circuit, stim.Circuit):
        raise BridgeError(
            f"from_circuit needs a stim.Circuit, not a {type(circuit).__name__}. Make one with "
            "stim.Circuit(text) or stim.Circuit.from_file, or give an error model to from_dem."
        )
    program = _Loop(1, _parsed(circuit))
    check_unrolled_size(_unrolled_size(program), name="circuit")
    check_num_outputs(circuit.num_detectors + circuit.num_observables)
    texts, noise, num_bits = [], [], 0
    for step in progress(_unrolled(program), label="Unrolling the circuit"):
        if step.num_bits:
            noise.append((num_bits, step))
        texts.append(step.text.format(*range(num_bits, num_bits + step.num_bits)))
        num_bits += step.num_bits
    flips = _probed_flips("".join(texts), circuit, num_bits)
    tables, chains = _channels(noise)
    return ErrorSources(tables, chains, flips, circuit.num_observables)


def _parsed(circuit: stim.Circuit, depth: int = 0) -> list[Probed | _Loop]:
    """The probes of each instruction, made once for all the passes of a loop."""
    if depth > MAX_NESTING:
        raise BridgeError(f"The circuit nests more than {MAX_NESTING} REPEAT blocks. Flatten some.")
    return [
        _Loop(item.repeat_count, _parsed(item.body_copy(), depth + 1))
        if isinstance(item, stim.CircuitRepeatBlock)
        else probed(item)
        for item in progress(circuit, label="Reading the circuit", total=len(circuit))
    ]


def _unrolled_size(item: Probed | _Loop) -> int:
    """The size with loops unrolled, in the units of `check_unrolled_size`."""
    if isinstance(item, _Loop):
        return item.repetitions * max(sum(map(_unrolled_size, item.body)), 1)
    if not item.num_bits:
        return max(len(item.text.split()) - 1, 1)
    num_channels = item.num_bits // (len(item.probs).bit_length() - 1)
    return num_channels * len(item.probs) * TARGETS_PER_OUTCOME


def _unrolled(loop: _Loop) -> Iterator[Probed]:
    for _ in range(loop.repetitions):
        for item in loop.body:
            if isinstance(item, _Loop):
                yield from _unrolled(item)
            elif item.text:
                yield item


def _probed_flips(probes: str, circuit: stim.Circuit, num_bits: int) -> csr_array:
    """What each error bit flips. Probes that flip nothing are missing from stim's answer."""
    try:
        text = str(stim.Circuit(probes).detector_error_model(flatten_loops=True))
    except (ValueError, IndexError) as error:
        raise BridgeError(_analysis_failure(str(error))) from error
    num_outputs = circuit.num_detectors + circuit.num_observables
    flips = error_flips(text, num_detectors=circuit.num_detectors, num_outputs=num_outputs)
    bits = np.array(_PROBE_NUMBER.findall(text), dtype=np.int64)
    placement = parity_matrix(bits, np.arange(len(bits)), shape=(num_bits, len(bits)))
    return parity_product(placement, flips)


def _analysis_failure(message: str) -> str:
    """Our message for stim's refusal of the probes, whose own would quote them."""
    if "non-deterministic" not in message:
        return f"stim cannot analyse the circuit: {message.splitlines()[0]} Correct the circuit."
    names = list(dict.fromkeys(re.findall(r"^\s+([DL]\d+)\b", message, re.MULTILINE)))
    return (
        "The circuit has non-deterministic detectors or observables"
        f"{' (' + ', '.join(names[:10]) + ')' if names else ''}: they are random even without "
        "noise. Correct or remove them; circuit.without_noise().detector_error_model() shows "
        "where the randomness enters."
    )


def _channels(noise: list[tuple[int, Probed]]) -> tuple[list[Tables], list[Chain]]:
    """The channels of the noisy steps, each given with the number of its first bit."""
    by_size = defaultdict(list)
    # As in stim's simulators, a chain stays open across other instructions until the next E.
    linked: list[list[tuple[int, Probed]]] = []
    for start, step in noise:
        if step.link is None:
            by_size[len(step.probs)].append((start, step))
        elif step.link == "E" or not linked:
            linked.append([(start, step)])
        else:
            linked[-1].append((start, step))
    by_size[2] += [links[0] for links in linked if len(links) == 1]
    tables = [_tables(steps, size.bit_length() - 1) for size, steps in by_size.items() if steps]
    return tables, [_chain(links) for links in linked if len(links) > 1]


def _tables(steps: list[tuple[int, Probed]], width: int) -> Tables:
    """The channels of instructions that all have `width` bits to a channel."""
    counts = [step.num_bits // width for _, step in steps]
    probs = np.repeat(np.array([step.probs for _, step in steps]), counts, axis=0)
    bits = np.concatenate([np.arange(start, start + step.num_bits) for start, step in steps])
    return Tables(probs, bits.reshape(-1, width))


def _chain(links: list[tuple[int, Probed]]) -> Chain:
    conditional = np.array([step.probs for _, step in links])[:, 1]
    return Chain(chain_probs(conditional), np.array([start for start, _ in links]))
