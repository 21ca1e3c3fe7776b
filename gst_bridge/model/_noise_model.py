"""NoiseModel: everything that a GST fit says about its qubits."""

import dataclasses
import functools
from collections.abc import Mapping
from typing import Any

from gst_bridge.base import FrozenMap, Qubit
from gst_bridge.errors import Notice
from gst_bridge.files import PathLike, write_text
from gst_bridge.model._device import Device
from gst_bridge.model._diagnosis import repair_notices
from gst_bridge.model._error_bars import SpamErrorBar
from gst_bridge.model._gate import GateNoise
from gst_bridge.model._gate_map import GateMap
from gst_bridge.model._instrument import Instrument
from gst_bridge.model._relaxation import Relaxation
from gst_bridge.model._scaling import scaled
from gst_bridge.model._spam import Preparation, Readout
from gst_bridge.model._spam_rates import all_rates, current_bars, used_rates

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
    # T1, T2 and durations of a model that is no device, and so is still placed as one run.
    _times: Device | None = None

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

    @property
    def relaxation(self) -> Mapping[Qubit, Relaxation]:
        """Each qubit's T1 and T2, which `add_noise` uses by default. A bare fit has none."""
        return self._defaults.relaxation

    @property
    def durations(self) -> Mapping[str, float]:
        """Seconds for each gate or class of operation, which `add_noise` uses by default."""
        return self._defaults.durations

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

    def _with_method(self, method: str) -> "NoiseModel":
        """The model under another method, with the notice of that method's repairs."""
        if method == self.method:
            return self
        noise = dataclasses.replace(self, method=method)
        # A device also holds what its runs said of themselves.
        stale = list(repair_notices(self)) if self._device else self._notices_of("negative-rates")
        kept = (notice for notice in self.notices if notice not in stale)
        return dataclasses.replace(noise, notices=(*kept, *repair_notices(noise)))

    def _without_error_bars(self) -> "NoiseModel":
        """The model with no error bars, and no word of them in its notices or provenance."""
        device, stale = self._device, self._notices_of("error-bars")
        if device and device.default:
            device = dataclasses.replace(device, default=device.default._without_error_bars())
        return dataclasses.replace(
            self,
            gates={x: dataclasses.replace(g, _error_bars=None) for x, g in self.gates.items()},
            notices=tuple(notice for notice in self.notices if notice not in stale),
            provenance={k: value for k, value in self.provenance.items() if k != "error_bars"},
            _device=device,
            _spam_error_bars=(),
        )

    def _notices_of(self, *kinds: str) -> list[str]:
        return [x for x in self.notices if isinstance(x, Notice) and x.kind in kinds]

    def _default_relaxation(
        self, tile: bool | tuple[Qubit, ...]
    ) -> Mapping[Qubit, Relaxation] | Relaxation:
        """`relaxation`, but a tiled run whose times are its own qubits' repeats them too."""
        if tile and self._times and self.relaxation.keys() <= set(self.qubits):
            qubit = tile[0] if isinstance(tile, tuple) else self.qubits[0]
            return self.relaxation.get(qubit, self.relaxation)
        return self.relaxation

    @property
    def _defaults(self) -> Device:
        """The model's own values for `add_noise`'s relaxation, durations and fallback."""
        return self._device or self._times or Device()

    @property
    def _runs(self) -> dict[str, "NoiseModel"]:
        """The model and any default run, each under the prefix that tables give its names."""
        default = self._device and self._device.default
        return {"": self, "default ": default} if default else {"": self}

    @property
    def _named_gates(self) -> dict[str, GateNoise]:
        """The gates of all `_runs`, by prefix and label."""
        return {
            prefix + label: gate
            for prefix, run in self._runs.items()
            for label, gate in run.gates.items()
        }

    @functools.cached_property
    def _raw_rates(self) -> dict[tuple[Qubit, str], float]:
        """Each SPAM and instrument rate by qubit and name, as fitted; some may be negative."""
        return all_rates(self)

    @functools.cached_property
    def _used_rates(self) -> dict[tuple[Qubit, str], float]:
        """`_raw_rates` as circuits take them."""
        return used_rates(self)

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
