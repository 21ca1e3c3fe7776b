"""Which identity gates stand for waiting."""

import re
from collections.abc import Iterable

from gst_bridge.model._gate import GateNoise

IDLE_NAME = re.compile(r"\[\]|\{.*\}|\(.*\)|Gi+|Gidle")


def idle_gates(gates: Iterable[GateNoise]) -> list[GateNoise]:
    """The identities with an idle's usual name, or else all of them."""
    identities = [gate for gate in gates if gate._ideal is None]
    return [gate for gate in identities if IDLE_NAME.fullmatch(gate._name)] or identities
