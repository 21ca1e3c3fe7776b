"""The checkpoints that GateSetTomography and StandardGST write after each iteration."""

import dataclasses
import functools
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from gst_bridge.errors import BridgeError
from gst_bridge.files import Field, inside, read_json
from gst_bridge.readers.pygsti._json import class_of, model_of
from gst_bridge.readers.results._estimates import FINAL_MODEL, EstimateView

CHECKPOINT_CLASSES = ("GateSetTomographyCheckpoint", "StandardGSTCheckpoint", "ModelTestCheckpoint")

_FILE_NAME = re.compile(r"([^.].*)_iteration_(\d{1,6})\.json")
_LONE_FIT = "GateSetTomography"


@dataclasses.dataclass(frozen=True)
class _Fit:
    protocol: str
    name: str
    iterations: list[Callable[[], Any]]
    file: str = ""


def estimates_in_checkpoint(document: Any, *, name: str) -> list[EstimateView]:
    return _views(list(_fits(document, name)), name)


def estimates_in_checkpoint_object(checkpoint: Any) -> list[EstimateView]:
    children = getattr(checkpoint, "children", None)
    protocol = "" if children is None else "StandardGST"
    fits = [
        _Fit(protocol, str(name), [functools.partial(lambda m: m, m) for m in child.mdl_list])
        for name, child in ({_LONE_FIT: checkpoint} if children is None else children).items()
        if hasattr(child, "mdl_list")
    ]
    return _views(fits, "The checkpoint")


def estimates_in_checkpoint_folder(folder: Path) -> list[EstimateView]:
    """Each fit, from the file in which it has got furthest. Empty if there are no such files."""
    matches = [m for file in folder.iterdir() if (m := _FILE_NAME.fullmatch(file.name))]
    last = {m[1]: m[0] for m in sorted(matches, key=lambda m: (m[1], int(m[2])))}
    fits = []
    for series, file in last.items():
        path = inside(folder / file, folder)
        if path.is_file() and class_of(document := read_json(path)) in CHECKPOINT_CLASSES:
            for fit in _fits(document, str(path)):
                # A StandardGST run names its files <run>_<mode>, and each holds every mode.
                ends = (f"_{mode.replace(' ', '_')}" for mode in document.get("children", ()))
                run = min((series.removesuffix(end) for end in ends), key=len, default=series)
                fits.append(dataclasses.replace(fit, protocol=run, file=f" {file}"))
    furthest = {(f.protocol, f.name): f for f in sorted(fits, key=lambda f: len(f.iterations))}
    return _views(list(furthest.values()), str(folder)) if fits else []


def _fits(document: Any, name: str) -> Iterator[_Fit]:
    root = Field(document)
    try:
        is_standard = class_of(document) == "StandardGSTCheckpoint"
        for mode, child in root["children"].items() if is_standard else [(_LONE_FIT, root)]:
            if child["class"].value != "ModelTestCheckpoint":
                models = child["mdl_list"].of_type(list)
                readers = [functools.partial(model_of, model, name=name) for model in models]
                protocol = "StandardGST" if is_standard else ""
                yield _Fit(protocol, mode, [functools.cache(reader) for reader in readers])
    except BridgeError as error:
        raise BridgeError(
            f"The checkpoint {name} is damaged: {error} Use an earlier one."
        ) from None


def _views(fits: list[_Fit], name: str) -> list[EstimateView]:
    if not any(fit.iterations for fit in fits):
        raise BridgeError(
            f"{name} is a checkpoint with no model in it: no iteration of a fit had ended. "
            "Pass a later checkpoint, or the results."
        )
    return [_view(fit, [f for f in fits if f.protocol == fit.protocol]) for fit in fits]


def _view(fit: _Fit, siblings: list[_Fit]) -> EstimateView:
    done, most = len(fit.iterations), max(len(sibling.iterations) for sibling in siblings)
    models = {f"iteration {i} estimate": model for i, model in enumerate(fit.iterations)}
    if fit.iterations:
        models[FINAL_MODEL] = fit.iterations[-1]
    state = f"is unfinished: another has {most}" if done < most else "may not have finished"
    notices = [f"The checkpoint{fit.file} holds {done} iteration(s) of this fit, which {state}."]
    if behind := [sibling.name for sibling in siblings if len(sibling.iterations) < done]:
        notices.append(f"The fit(s) {', '.join(behind)} had not got as far.")
    return EstimateView(
        fit.protocol, fit.name, lambda: models, lambda: None, done < most, tuple(notices)
    )
