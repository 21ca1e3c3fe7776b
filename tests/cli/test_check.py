import json

import pytest

import gst_bridge as gb
from tests.checks.sources import local_model


@pytest.fixture(scope="module")
def rotating(tmp_path_factory):
    path = tmp_path_factory.mktemp("check") / "rotating.json"
    gb.load(local_model(1, {"Gi": {("H", "X"): 0.01}})).save(path)
    return path


def test_json_is_all_that_reaches_standard_output(run, rotating):
    done = run("check", rotating, "Gi:0^10", "--json")
    document = json.loads(done.out)
    (row,) = document["rows"]
    assert (done.status, document["passed"]) == (0, True)
    assert (round(row["exact"]["1"], 5), round(row["pauli"]["1"], 5)) == (0.00997, 0.001)
    assert abs(row["term"]["1"] - row["exact"]["1"]) <= row["term_bound"]
    assert [(c["source"], c["part"]) for c in document["causes"]] == [("Gi:0", "coherent")]


def test_a_loss_above_the_tolerance_exits_with_1(run, rotating, tmp_path):
    output = tmp_path / "check.txt"
    done = run("check", rotating, "--max-depth", 4, "--tolerance", 0.001, "-o", output)
    assert (done.status, done.out) == (1, "")
    assert "FAILED: the loss of 0.0012 is above" in output.read_text(encoding="utf-8")


def test_circuits_from_files_and_standard_input(run, rotating, tmp_path):
    (tmp_path / "list.txt").write_text("# Idles\r\nGi:0^2@(0)\r\n\r\nGi:0^3@(0)\r\n", "utf-16")
    done = run(
        *("check", rotating, tmp_path / "list.txt", "-", "--json"),
        *("--mode", "taylor-order", "--max-order", 1),
        stdin="I 0\nM 0",
    )
    rows = json.loads(done.out)["rows"]
    assert [(row["depth"], row["term_paths"]) for row in rows] == [(2, 1), (3, 1), (1, 1)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--experiment"], "no experiment"),
        (["--experiment", "Gi:0"], "not both"),
        (["missing.stim"], "missing.stim"),
        (["--tolerance", "-1"], "tolerance must be"),
        (["--error-bars"], "no error bars"),
    ],
)
def test_bad_input_exits_with_2(run, rotating, arguments, message):
    done = run("check", rotating, *arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err
