"""Functions that members of NoiseModel replace, for the parts that still call them."""

from gst_bridge.model._noise_model import NoiseModel


def with_default(noise: NoiseModel) -> list[tuple[str, NoiseModel]]:
    return list(noise._runs.items())
