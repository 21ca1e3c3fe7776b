"""NoiseModel: everything that a GST fit says about its qubits."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from gst_bridge.base import FrozenMap, Qubit
from gst_bridge.files import PathLike, write_text
from gst_bridge.model._device import Device
from gst_bridge.model._error_bars import SpamErrorBar
from gst_bridge.model._gate import GateNoise
from gst_bridge.model._gate_map import GateMap
from gst_bridge.model._instrument import Instrument
from gst_bridge.model._scaling import scaled
from gst_bridge.model._spam import Preparation, Readout
from gst_bridge.model._spam_rates import current_bars

# Which qubits get the idle error in a layer. The last two are pyGSTi's "add_global" mode.
IDLE_MODES = ("waiting", "all_before_gates", "all_after_gates")
# The provenance of a gauge with no freedom left.
FULL_GAUGE = "optimised on loading, as a full TP fit"


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class NoiseModel:
    """An immutable model of gates, preparation and readout. Get one from `gst_bridge.load`.

    `gates` maps pyGSTi's label strings to their noise, `notices` holds every repair and
    assumption made in loading, and `provenance` says where the numbers came from.
    """

    qubits: tuple[Qubit, ...]
    gates: Mapping[str, GateNoise]
    method: str = "twirl"
    notices: tuple[str, ...] = ()
    provenance: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    _preparations: tuple[Preparation, ...] = ()
    _readouts: tuple[Readout, ...] = ()
    _idle_mode: str = "waiting"
    _instruments: tuple[Instrument, ...] = ()
    _device: Device | None = None
    _spam_error_bars: tuple[SpamErrorBar, ...] = ()

    def __post_init__(self) -> None:
        gates = {label: gate._with_method(self.method) for label, gate in self.gates.items()}
        object.__setattr__(self, "gates", GateMap(gates))
        object.__setattr__(self, "provenance", FrozenMap(self.provenance))
        object.__setattr__(self, "notices", tuple(dict.fromkeys(self.notices)))
        if self._device and self._device.default and self._device.default.method != self.method:
            default = dataclasses.replace(self._device.default, method=self.method)
            object.__setattr__(self, "_device", dataclasses.replace(self._device, default=default))
        if self._spam_error_bars:
            object.__setattr__(self, "_spam_error_bars", current_bars(self, self._spam_error_bars))

    def scaled(self, factors: float | Mapping[str, float]) -> "NoiseModel":
        """A new model with its error generators multiplied: rates by s, coherent errors by s².

        Args:
            factors: One factor for every error, or one for each gate label, gate name, "idling",
                "preparation", "readout", "relaxation" or "fallback". The narrowest key counts.

        >>> import gst_bridge as gb
        >>> from pygsti.modelpacks import smq1Q_XY
        >>> noise = gb.load(smq1Q_XY.target_model().depolarize(op_noise=0.004))
        >>> round(noise.scaled({"Gxpi2": 0.5}).gates["Gxpi2:0"].infidelity, 5)
        0.0015
        """
        return scaled(self, factors)

    def save(self, path: PathLike) -> None:
        """Write the model as JSON. `gst_bridge.load` gives it back exactly, without pyGSTi."""
        write_text(path, self._json())

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each number: infidelities, Paulis, rotations and SPAM.

        `raw` is as fitted, with its `stderr` and the 95% interval from `low` to `high`. `value`
        is what circuits get, once negative probabilities are repaired.

        >>> import gst_bridge as gb
        >>> from pygsti.modelpacks import smq1Q_XY
        >>> table = gb.load(smq1Q_XY.target_model().depolarize(op_noise=0.004)).to_dataframe()
        >>> print(table.query("quantity == 'infidelity'")[["name", "value"]].to_string(index=False))
           name  value
        Gxpi2:0  0.003
        Gypi2:0  0.003
        """
        from gst_bridge.model.views._notebook import frame_of
        from gst_bridge.model.views._quantities import quantities

        return frame_of(quantities(self))

    def plot(self, ax: Any = None) -> Any:
        """Draw a heat map of each gate's Pauli probabilities, and give matplotlib's Axes.

        A calibration table has no gates, and shows its T1 and T2.
        """
        from gst_bridge.model.views._notebook import plot_model

        return plot_model(self, ax)

    def _repr_html_(self) -> str:
        from gst_bridge.model.views._notebook import model_html

        return model_html(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, NoiseModel) and self._json() == other._json()

    def __hash__(self) -> int:
        return hash((self.qubits, tuple(self.gates)))

    def __repr__(self) -> str:
        return f"<NoiseModel of {len(self.gates)} gates on {len(self.qubits)} qubits>"

    def __str__(self) -> str:
        from gst_bridge.model.views._summary import summary_text

        return summary_text(self)

    def _json(self) -> str:
        from gst_bridge.model.saved._writer import to_json

        return to_json(self)

    @property
    def _has_error_bars(self) -> bool:
        default = self._device and self._device.default
        own = self._spam_error_bars or any(gate._error_bars for gate in self.gates.values())
        return bool(own or (default and default._has_error_bars))

    @functools.cached_property
    def _gates_by_qubit(self) -> dict[Qubit, list[GateNoise]]:
        index: dict[Qubit, list[GateNoise]] = {qubit: [] for qubit in self.qubits}
        for gate in self.gates.values():
            for qubit in gate.targets:
                index[qubit].append(gate)
        return index

    @functools.cached_property
    def _preparation_of(self) -> dict[Qubit, Preparation]:
        return {qubit: part for part in self._preparations for qubit in part.qubits}

    @functools.cached_property
    def _readout_of(self) -> dict[Qubit, Readout]:
        return {qubit: part for part in self._readouts for qubit in part.qubits}

    @functools.cached_property
    def _instrument_of(self) -> dict[Qubit, Instrument]:
        return {instrument.qubit: instrument for instrument in self._instruments}
