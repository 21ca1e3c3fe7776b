"""The estimates inside a results folder. Only the files that are needed are read."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gst_bridge.base import some_of
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.files import PICKLE_SUFFIXES, inside, pickle_refusal
from gst_bridge.readers._source_file import SourceFile
from gst_bridge.readers.pygsti._json import read_model
from gst_bridge.readers.results import _layout as layout
from gst_bridge.readers.results._checkpoints import estimates_in_checkpoint_folder
from gst_bridge.readers.results._data import counts_in, declared_in
from gst_bridge.readers.results._estimates import EstimateView, Results

COUNTS_WAY_OUT = (
    "Fit them first, with pygsti.protocols.StandardGST().run(data).write(folder), and pass that "
    "folder."
)
REPORT_WAY_OUT = (
    "Pass the results that it was made from: the folder that results.write(folder) makes, or a "
    "file from model.write('model.json')."
)

_MODEL_PREFIX = "models_"


def results_in_folder(given: Path) -> Results:
    """The estimates below a folder, or those of the results that it is a part of."""
    folder = given.resolve()
    if not (found := list(layout.estimates_below(folder))):
        if checkpoints := estimates_in_checkpoint_folder(folder):
            return checkpoints
        if not layout.is_experiment(folder):
            folder = layout.enclosing_results(folder) or folder
        found = list(layout.estimates_below(folder))
    if not found:
        raise _nothing_to_read(given, folder)
    return Results(_views(found, folder))


def results_around(path: Path, refusal: str) -> Results:
    """A file that is no source by itself stands for the results that it is a part of, if any."""
    if (folder := layout.enclosing_results(path.resolve())) is None:
        raise BridgeError(refusal)
    return results_in_folder(folder)


def read_results_path(source: SourceFile) -> Results | None:
    """A folder's estimates; or, for a model file of an estimate, that model with its estimate."""
    if not source.path.is_file():
        return results_in_folder(source.path) if source.path.is_dir() else None
    file = source.path.resolve()
    is_model = file.name.startswith(_MODEL_PREFIX) and file.suffix == ".json"
    if not (is_model and file.parent.name.startswith(layout.ESTIMATE_PREFIX)):
        return None
    views = _views([file.parent], file.parent)
    name = file.stem.removeprefix(_MODEL_PREFIX)
    return Results(views, name) if name in views[0].models() else None


def _views(estimates: list[Path], folder: Path) -> list[EstimateView]:
    """A view of each estimate's folder. `folder` is the one that was searched."""
    views = []
    for estimate in estimates:
        experiments = layout.experiments_around(estimate)
        root = min([folder, *experiments], key=lambda path: len(path.parts))
        name = estimate.name.removeprefix(layout.ESTIMATE_PREFIX)
        listed = layout.listed_in_metadata(estimate.parent, "estimates", root)
        # pyGSTi does not clear a folder before writing to it, so an earlier run may show through.
        is_stale = listed is not None and name not in listed
        if is_stale and estimate != folder:
            continue
        holder = estimate.parent.name
        is_pass = holder.startswith(layout.PASS_PREFIX)
        dataset = holder.removeprefix(layout.PASS_PREFIX) if is_pass else "dataset"
        views.append(
            EstimateView(
                protocol=_protocol(estimate, folder),
                name=name,
                models=functools.partial(_models, estimate, root),
                counts=functools.cache(functools.partial(counts_in, estimate, dataset, root)),
                declared=functools.partial(declared_in, experiments, root),
                notices=_notices(estimate, listed or [], is_stale, estimate == folder),
            )
        )
    return views


def _protocol(estimate: Path, folder: Path) -> str:
    """Such as "Q0/StandardGST": the nested experiments below `folder`, the protocol, the pass."""
    is_pass = estimate.parent.name.startswith(layout.PASS_PREFIX)
    protocol = estimate.parent.parent if is_pass else estimate.parent
    nested = protocol.parent.relative_to(folder).parts if folder in protocol.parents else ()
    passes = [estimate.parent.name.removeprefix(layout.PASS_PREFIX)] if is_pass else []
    return "/".join([*(part for part in nested if part != "results"), protocol.name, *passes])


def _notices(estimate: Path, listed: list[Any], is_stale: bool, is_named: bool) -> tuple[str, ...]:
    """Where the estimates on disk differ from those `listed` in the results' metadata."""
    if is_stale:
        text = f"{estimate.name} is not listed by its results, so may be from an earlier run."
        return (Notice(text, "estimate-choice", estimate.name),)
    present = {child.name for child in estimate.parent.iterdir() if child.is_dir()}
    missing = [name for name in listed if f"{layout.ESTIMATE_PREFIX}{name}" not in present]
    if missing and not is_named:
        text = f"The results list the estimate(s) {some_of(missing)}, which are not there."
        return (Notice(text, "estimate-choice"),)
    return ()


def _models(estimate: Path, root: Path) -> dict[str, Callable[[], Any]]:
    """For each model in an estimate's folder, a function that reads it once."""
    files = {
        file.stem.removeprefix(_MODEL_PREFIX): file
        for file in sorted(estimate.glob(f"{_MODEL_PREFIX}*.json"))
        if file.is_file()
    }
    listed = layout.listed_in_metadata(estimate, "models", root) or files
    return {
        name: functools.cache(lambda file=files[name]: read_model(inside(file, root)))
        for name in map(str, listed)
        if name in files
    }


def _nothing_to_read(given: Path, folder: Path) -> BridgeError:
    """The refusal of a folder with no estimate, which says what it holds instead."""
    patterns = ("*", "results/*/estimates*")
    files = [file for pattern in patterns for file in sorted(folder.glob(pattern))]
    if pickles := [f for f in files if f.suffix in PICKLE_SUFFIXES and "estimates" in f.name]:
        return pickle_refusal(f"The fit in {pickles[0]}")
    if folder.parent.name == "results" or any(folder.glob("results/*/meta.json")):
        return BridgeError(
            f"{given} holds results with no GST estimate in them. Pass the results of a GST "
            "protocol, or the experiment's folder if it has one."
        )
    if any(folder.glob("data/*.txt")) or (folder / "dataset.txt").exists():
        return BridgeError(f"{given} holds counts, but no GST results. {COUNTS_WAY_OUT}")
    if layout.is_experiment(folder):
        return BridgeError(f"{given} holds a design that still needs counts. {COUNTS_WAY_OUT}")
    if any(file.name in ("main.html", "index.html") for file in files):
        return BridgeError(f"{given} is an HTML report, which holds no model. {REPORT_WAY_OUT}")
    entries = some_of([file.name for file in files if not file.name.startswith(".")]) or "nothing"
    return BridgeError(
        f"{given} holds no GST results (it has {entries}). Pass the folder that results.write() "
        "made, which has results/<protocol>/estimates_<name> inside, or one model's file."
    )
