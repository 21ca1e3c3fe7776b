"""Choosing the estimate and its model, the same way for objects and for folders."""

import dataclasses
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from gst_bridge.display._table import some_of
from gst_bridge.errors import BridgeError
from gst_bridge.model._format_fields import nearest_hint
from gst_bridge.readers._gate_set import Choice
from gst_bridge.readers._misfit import misfit_sigma

FINAL_MODEL = "final iteration estimate"

_PREFERRED_ESTIMATES = ("CPTPLND", "CPTP", "H+S", "full TP", "TP")
_UNOPTIMISED = re.compile(r"target|seed|(final )?iteration( \d+)? estimate|trivial_gauge_opt|none")


@dataclasses.dataclass(frozen=True)
class EstimateView:
    """One estimate, each part of which is read only when it is asked for."""

    protocol: str
    name: str
    models: Callable[[], Mapping[str, Callable[[], Any]]]
    # The pyGSTi DataSet and the circuits that were fitted, or None if the source has no data.
    data: Callable[[], tuple[Any, list[Any]] | None]

    @property
    def path(self) -> str:
        return f"{self.protocol}/{self.name}" if self.protocol else self.name


def choose(views: Sequence[EstimateView], *, estimate: str | None, model: str | None) -> Choice:
    view = _choose_estimate(views, estimate)
    models = view.models()
    name = _choose_model(view, models, model)
    is_raw = _UNOPTIMISED.fullmatch(name) is not None
    choice = Choice(
        model=models[name](),
        target=models["target"]() if "target" in models else None,
        # A raw model that the user asks for by name is taken as it is.
        gauge="optimised" if not is_raw else "raw" if model is None else "unknown",
        provenance={"protocol": view.protocol or None, "estimate": view.name, "model": name},
        estimate=view,
    )
    if is_raw and model is not None and name not in ("target", "seed"):
        choice.notices.append(f"The model {name!r} is not gauge-optimised; its gauge is arbitrary.")
    if name in ("target", "seed") or view.name == "Target":
        choice.notices.append(f"The model {name!r} of {view.name!r} is not a fit of the data.")
    elif FINAL_MODEL in models:
        _add_misfit(choice, view, models[FINAL_MODEL])
    return choice


def _add_misfit(choice: Choice, view: EstimateView, final_model: Callable[[], Any]) -> None:
    try:
        if (data := view.data()) is not None:
            choice.provenance["misfit_sigma"] = misfit_sigma(choice.model, final_model(), *data)
    except BridgeError as error:
        choice.notices.append(f"The misfit is not known: {error}")


def _choose_estimate(views: Sequence[EstimateView], wanted: str | None) -> EstimateView:
    paths = [view.path for view in views]
    if wanted is not None:
        matches = [v for v in views if v.path == wanted] or [
            v for v in views if f"/{wanted}/" in f"/{v.path}/"
        ]
        if not matches:
            names = dict.fromkeys([view.name for view in views])
            valid = names if len(names) == len(views) else paths
            raise BridgeError(f"There is no estimate {wanted!r}. {nearest_hint(wanted, valid)}")
        if len(matches) == 1:
            return matches[0]
        views = matches
    fits = [view for view in views if view.name != "Target"]
    if not fits:
        raise BridgeError(
            f"The results hold no fitted estimate (found: {some_of(paths) or 'nothing'}). "
            "Run GST on the data, and pass its results."
        )
    if len({view.protocol for view in fits}) == 1:
        by_name = {view.name: view for view in fits}
        preferred = [by_name[name] for name in _PREFERRED_ESTIMATES if name in by_name]
        if preferred or len(fits) == 1:
            return (preferred or fits)[0]
    raise BridgeError(
        f"The results hold several estimates: {some_of([view.path for view in fits], most=30)}. "
        "Pick one with estimate= (--estimate)."
    )


def _choose_model(view: EstimateView, models: Mapping[str, Any], wanted: str | None) -> str:
    if wanted is not None:
        if wanted not in models:
            raise BridgeError(
                f"The estimate {view.name!r} has no model {wanted!r}. "
                f"{nearest_hint(wanted, models)}"
            )
        return wanted
    optimised = [name for name in models if not _UNOPTIMISED.fullmatch(name)]
    if optimised:
        return "stdgaugeopt" if "stdgaugeopt" in optimised else optimised[0]
    if FINAL_MODEL in models:
        return FINAL_MODEL
    raise BridgeError(
        f"The estimate {view.name!r} has no finished fit; its models are "
        f"{some_of(list(models)) or 'missing'}. Pick one with model= (--model), or fit again."
    )
