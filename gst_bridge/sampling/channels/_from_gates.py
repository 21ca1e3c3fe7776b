"""The channels and transform that sample the Pauli errors of a model's gates."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, eye_array

from gst_bridge.base import ordered_list
from gst_bridge.errors import BridgeError
from gst_bridge.model import NoiseModel


def gate_channels(
    noise: NoiseModel, labels: Iterable[str]
) -> tuple[list[NDArray[np.float64]], csr_array]:
    """A table for each label, and the identity on all of their bits."""
    if not isinstance(noise, NoiseModel):
        raise BridgeError(
            f"from_gates needs a NoiseModel, not a {type(noise).__name__}. "
            "Get one from gst_bridge.load."
        )
    names = [str(label) for label in ordered_list(labels, name="labels", of="gate labels")]
    tables = {name: _table(noise, name) for name in dict.fromkeys(names)}
    num_bits = sum(len(tables[name]).bit_length() - 1 for name in names)
    return [tables[name] for name in names], eye_array(num_bits, dtype=np.uint8, format="csr")


def _table(noise: NoiseModel, label: str) -> NDArray[np.float64]:
    if label not in noise.gates:
        raise BridgeError(
            f"The model has no gate {label!r}. Use keys of noise.gates, such as "
            f"{', '.join(list(noise.gates)[:12])}."
        )
    return noise.gates[label].channel.to_channel().probs
