"""What each model makes of a schedule: the decoder's error model, and the source of the shots."""

from collections.abc import Sequence
from typing import NamedTuple

from gst_bridge.base import check_switch
from gst_bridge.dem import analysed, model_of_schedule
from gst_bridge.errors import BridgeError
from gst_bridge.exports import circuit_text, export
from gst_bridge.schedule import Schedule
from gst_bridge.sweeps.models._splitting import split_like

TWIRLED, COHERENT = "twirled", "coherent"


class BuiltModel(NamedTuple):
    """One model of one circuit, as text, because pickling a stim circuit rounds its arguments.

    Attributes:
        dem: The detector error model that the decoder gets, split into edges.
        noisy: The noisy circuit that shots are drawn from, or None to draw them from `dem`.
        notices: What this model leaves out or assumes.
    """

    dem: str
    noisy: str | None
    notices: Sequence[str]


def chosen_models(coherent: bool | str) -> list[str]:
    """The names of the models that `sweep`'s `coherent` asks for."""
    if not isinstance(coherent, str):
        check_switch("coherent", coherent)
        return [COHERENT if coherent else TWIRLED]
    if coherent != "both":
        raise BridgeError(f"coherent must be True, False or 'both', not {coherent!r:.80}.")
    return [TWIRLED, COHERENT]


def build_models(schedule: Schedule, names: Sequence[str]) -> dict[str, BuiltModel]:
    """Each named model of the schedule. All split their errors as the twirled one does."""
    noisy, notices = export(schedule)
    try:
        twirled = analysed(noisy, decompose=True)
    except BridgeError:
        if TWIRLED in names:
            raise
        twirled = None  # The coherent model then keeps its own splitting.
    built = {}
    if TWIRLED in names:
        built[TWIRLED] = BuiltModel(str(twirled), circuit_text(noisy), notices)
    if COHERENT in names:
        dem, notices = model_of_schedule(schedule, coherent=True, decompose=True)
        text = str(dem) if twirled is None else split_like(dem, twirled)
        built[COHERENT] = BuiltModel(text, None, notices)
    return built
