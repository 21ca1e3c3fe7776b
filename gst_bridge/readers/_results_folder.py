"""The estimates inside a results folder. Only the files that are needed are read."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from gst_bridge.errors import BridgeError
from gst_bridge.files._text import read_json
from gst_bridge.readers._estimates import EstimateView
from gst_bridge.readers._pygsti_calls import calling_pygsti
from gst_bridge.readers._pygsti_json import read_serialised

_ESTIMATE_PREFIX = "estimates_"
_MODEL_PREFIX = "models_"


def estimates_in_folder(folder: Path) -> list[EstimateView]:
    """The estimates of the experiment that holds `folder`, narrowed to it where it picks some."""
    folder = folder.resolve()
    root = next((f for f in (folder, *folder.parents[:4]) if (f / "edesign").is_dir()), folder)
    patterns = ("results/*/estimates_*", "*/estimates_*", "estimates_*")
    found = [path for pattern in patterns for path in sorted(root.glob(pattern)) if path.is_dir()]
    if folder.name.startswith(_ESTIMATE_PREFIX):
        found = [folder]
    inside = [path for path in found if path.is_relative_to(folder) or folder.is_relative_to(path)]
    beside = [path for path in found if folder.is_relative_to(path.parent)]
    if not found:
        raise BridgeError(
            f"{folder} holds no GST results. Pass the folder that results.write() made, which has "
            "results/<protocol>/estimates_<name> inside, or a model's JSON file."
        )
    return [
        EstimateView(
            protocol=path.parent.name,
            name=path.name.removeprefix(_ESTIMATE_PREFIX),
            models=functools.partial(_models, path),
            data=functools.partial(_data, root),
        )
        for path in inside or beside or found
    ]


def _models(estimate: Path) -> dict[str, Callable[[], Any]]:
    return {
        path.stem.removeprefix(_MODEL_PREFIX): functools.cache(
            functools.partial(read_serialised, path)
        )
        for path in sorted(estimate.glob(f"{_MODEL_PREFIX}*.json"))
    }


def _data(root: Path) -> tuple[Any, list[Any]] | None:
    counts = root / "data" / "dataset.txt"
    if not counts.is_file():
        return None
    with calling_pygsti(f"read the counts in {counts}"):
        from pygsti.io import read_dataset

        dataset = read_dataset(str(counts), verbosity=0)
        lists = read_json(root / "edesign" / "meta.json").get("circuit_lists") or []
        final = root / "edesign" / f"circuit_lists{len(lists) - 1}.json"
        return dataset, list(read_serialised(final) if final.is_file() else dataset.keys())
