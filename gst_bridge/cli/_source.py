"""SourceOptions: how a command turns its SOURCE into noise."""

import dataclasses
import warnings
from collections.abc import Mapping

from gst_bridge.circuits import Placing
from gst_bridge.errors import BridgeWarning, Notice, _warn
from gst_bridge.loading import Loaded, Loading, open_and_load
from gst_bridge.model import NoiseModel


@dataclasses.dataclass(frozen=True)
class SourceOptions:
    """The flags that apply to a source.

    Attributes:
        loading: The keywords of `load`.
        scale: What `NoiseModel.scaled` then gets, or None to leave the model as it is.
    """

    loading: Loading
    scale: float | Mapping[str, float] | None

    def open(self, source: str) -> Loaded:
        """The source with its scaled noise. No notice is issued."""
        loaded = open_and_load(source, **self.loading)
        with warnings.catch_warnings(action="ignore", category=BridgeWarning):
            return dataclasses.replace(loaded, noise=self.scaled(loaded.noise))

    def load(self, source: str, placing: Placing) -> NoiseModel:
        """The source's scaled noise, to be put on circuits. Its notices are issued."""
        noise = self.open(source).noise
        self.warn(noise, placing)
        return noise

    def scaled(self, noise: NoiseModel) -> NoiseModel:
        """The noise as --scale leaves it."""
        return noise if self.scale is None else noise.scaled(self.scale)

    def warn(self, noise: NoiseModel, placing: Placing) -> None:
        """Issue the noise's notices, and one if --scale seems to cover errors that it does not."""
        _warn(noise.notices)
        given = {
            "relaxation": placing.get("relaxation") is not None,
            "fallback": isinstance(placing.get("fallback"), float),
        }
        named = self.scale if isinstance(self.scale, Mapping) else given
        if self.scale is not None and any(given.get(key) for key in named):
            text = "--scale changes the source alone, and not --calibration or --fallback."
            _warn([Notice(text, kind="changed-model")])
