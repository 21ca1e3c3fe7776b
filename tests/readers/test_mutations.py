"""A damaged file gives a result or a BridgeError, and nothing else."""

import contextlib
import io
import json
import os
import random
import re

import numpy as np
import pytest
from pygsti.modelpacks import smq1Q_XY

import gst_bridge as gb
from tests.readers import samples
from tests.readers.formats import FORMATS, read, sample

ROUNDS = int(os.environ.get("GST_BRIDGE_MUTATIONS", 100))
WORDS = ["", "nan", "inf", "-1", "0", "1e999", "1e-999", "9" * 30, "1j", "1/0", "^9", "END"]
WORDS += 'é²\0"[]{}():,;#=* \n'
VALUES = [None, True, -1, 0, 3, 10**30, 1e300, float("nan"), "", "x", [], [[]], [0], {}, {"a": 1}]


def mutated_text(text, rng):
    if rng.random() < 0.15:
        return text[: rng.randrange(len(text))]
    parts = re.findall(rng.choice([r".*\n?", r"[\w.]+|\W", r"(?s)."]), text)
    for _ in range(rng.randint(1, 2)):
        at, other = rng.randrange(len(parts)), rng.choice(parts)
        parts[at] = rng.choice(["", other, parts[at] + other, rng.choice(WORDS), rng.choice(WORDS)])
    return "".join(parts)


def mutated_json(text, rng):
    document = json.loads(text)
    places, pending = [], [document]
    for holder in pending:
        keys = list(holder) if isinstance(holder, dict) else range(min(len(holder), 2))
        places += [(holder, key) for key in keys]
        pending += [holder[key] for key in keys if isinstance(holder[key], dict | list)]
    (holder, key), (other, its_key) = rng.choice(places), rng.choice(places)
    if rng.random() < 0.2:
        del holder[key]
    else:
        holder[key] = rng.choice([*VALUES, *[json.loads(json.dumps(other[its_key]))] * 5])
    return json.dumps(document)


def refusals(path, text, mutate, reader, rounds=ROUNDS):
    rng, count = random.Random(path.name), 0
    for _ in range(rounds):
        samples.written(path, mutate(text, rng))
        try:
            reader(path)
        except gb.BridgeError:
            count += 1
    return count


@pytest.mark.parametrize("name", FORMATS)
def test_text(name, tmp_path):
    assert refusals(tmp_path / name, sample(name), mutated_text, lambda path: read(name, path))


@pytest.mark.parametrize("name", ["model.json", "noise.json", "lindblad.json", "checkpoint.json"])
def test_json_values(name, tmp_path):
    texts = {
        "lindblad.json": lambda: smq1Q_XY.target_model("H+S").dumps(),
        "checkpoint.json": lambda: json.dumps(
            {
                "module": "pygsti.protocols.gst",
                "class": "StandardGSTCheckpoint",
                "children": {"TP": {"class": "", "mdl_list": [{}]}},
            }
        ),
    }
    text = texts[name]() if name in texts else sample(name)
    assert refusals(tmp_path / name, text, mutated_json, lambda p: samples.numbers(gb.load(p)))


def test_npy(tmp_path):
    np.save(stream := io.BytesIO(), samples.SQRT_X)

    def mutate(text, rng):
        return mutated_text(text, rng).encode("latin-1")

    text = stream.getvalue().decode("latin-1")
    assert refusals(tmp_path / "a.npy", text, mutate, lambda p: gb.load(p, target="SQRT_X"))


@pytest.mark.parametrize(
    "part",
    ["data/dataset.txt", "edesign/meta.json", "edesign/circuit_lists1.json",
     "results/StandardGST/meta.json", "results/StandardGST/estimates_full TP/meta.json"],
)  # fmt: skip
def test_a_folders_other_files_never_change_its_gates(part, fit, folder):
    expected = gb.load(fit.results, "full TP", "stdgaugeopt")

    def check(_):
        with contextlib.suppress(gb.BridgeError):
            samples.assert_same_gates(gb.load(folder, "full TP", "stdgaugeopt"), expected)

    mutate = mutated_json if part.endswith(".json") else mutated_text
    refusals(folder / part, (folder / part).read_text(), mutate, check, ROUNDS // 10)
