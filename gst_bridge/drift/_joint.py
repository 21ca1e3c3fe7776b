"""Numbers that change a noisy circuit but belong to no one gate or qubit, for `diff` alone."""

import itertools
from collections.abc import Iterator, Sequence

from gst_bridge.display import NEGLIGIBLE
from gst_bridge.drift._runs import Key, Rows
from gst_bridge.model import NoiseModel, Quantity


def joint_rows(runs: Sequence[NoiseModel]) -> list[Rows]:
    """Each run's joint numbers. One is listed if any run has it, and is zero in the others."""
    found = [dict(_values(run)) for run in runs]
    keys = [key for values in found for key, value in values.items() if abs(value) > NEGLIGIBLE]
    return [{key: Quantity(*key, *[values.get(key, 0.0)] * 2) for key in keys} for values in found]


def _values(run: NoiseModel) -> Iterator[tuple[Key, float]]:
    """The idle error that every layer gets, and each pair's correlated SPAM.

    The latter is P(both flip) − P(first flips)·P(second flips).
    """
    for prefix, model in run._runs.items():
        if model._idle_mode.startswith("all_"):
            idling = sum(gate.infidelity for gate in model.gates.values() if gate._ideal is None)
            yield ("gate", f"{prefix}idling", "in_every_layer"), idling
        for name, parts in (("preparation", model._preparations), ("readout", model._readouts)):
            for part in parts:
                for a, b in itertools.combinations(sorted(part.qubits, key=str), 2):
                    _, second, first, both = part.marginal([a, b]).raw_flips
                    excess = float(both - (first + both) * (second + both))
                    yield ("spam", f"{prefix}qubits {a} {b}", f"correlated_{name}"), excess
