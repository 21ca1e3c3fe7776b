"""A model's gates by label."""

from gst_bridge.base import FrozenMap, nearest_hint
from gst_bridge.errors import BridgeError
from gst_bridge.model._gate import GateNoise


class _NoSuchGate(BridgeError, KeyError):
    # KeyError would put the message in quotes.
    __str__ = BaseException.__str__


class GateMap(FrozenMap[str, GateNoise]):
    """Gates by label string or pyGSTi Label. A wrong label is refused with the nearest match."""

    def __getitem__(self, label: object) -> GateNoise:
        if (gate := self._items.get(str(label))) is None:
            hint = nearest_hint(str(label), self._items)
            raise _NoSuchGate(f"The model has no gate {str(label)!r}. {hint}")
        return gate

    def __contains__(self, label: object) -> bool:
        return str(label) in self._items
