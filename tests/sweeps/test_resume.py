import dataclasses
import subprocess
import sys

import pytest
import sinter
import stim

import gst_bridge as gb
from gst_bridge.sweeps._csv_file import opened_csv
from tests.models import notices_of
from tests.sweeps.sweeping import TURN, counts, flipping, quick, totals


@pytest.fixture
def csv(tmp_path):
    return tmp_path / "sweep.csv"


@pytest.fixture(scope="module")
def noise():
    return flipping(0.05)


def test_a_finished_sweep_takes_no_more_shots(noise, csv):
    first = quick(noise, TURN, csv=csv, scales=[1, 2], budget=True)
    content = csv.read_bytes()
    again = quick(noise, TURN, csv=csv, scales=[1, 2], budget=True, seed=9)
    assert again == first
    assert csv.read_bytes() == content
    assert totals(csv) == counts(first)


def test_a_longer_sweep_adds_new_shots_even_with_the_same_seed(noise, csv):
    (first,) = quick(noise, TURN, csv=csv).points
    longer = quick(noise, TURN, csv=csv, max_shots=200_000, scales=[1, 2])
    assert [point.shots for point in longer.points] == [200_000] * 2
    assert longer.points[0].errors != 2 * first.errors
    assert totals(csv) == counts(longer)


@pytest.mark.parametrize("budget", [False, True])
def test_a_file_cut_at_any_byte_keeps_just_its_whole_rows(noise, csv, budget):
    for shots in (100, 300):
        quick(noise, TURN, csv=csv, max_shots=shots, budget=budget)
    content = csv.read_bytes()
    _, first, second = (end for end in range(len(content)) if content[end] == ord("\n"))
    for length in range(len(content)):
        csv.write_bytes(content[:length])
        with opened_csv(csv) as log:
            shots = sum(stats.shots for stats in log.totals.values())
        assert shots == 100 * (length >= first) + 200 * (length >= second)
        assert content.startswith(csv.read_bytes())
        assert csv.read_bytes().endswith(b"\n")


def test_a_cut_row_is_reported_and_taken_again(noise, csv):
    quick(noise, TURN, csv=csv)
    csv.write_bytes(csv.read_bytes()[:-20] + bytes(100))
    result, issued = notices_of(quick, noise, TURN, csv=csv)
    assert "was cut off" in issued
    assert totals(csv) == counts(result) == [(100_000, result.points[0].errors)]


@pytest.mark.parametrize(
    ("change", "notice"),
    [
        ({"noise": 0.05 + 1e-10}, "other noise or options"),
        ({"tile": True}, "other noise or options"),
        ({"circuits": TURN + stim.Circuit("X 0")}, "another circuit, decoder"),
        ({"decoder": "pymatching-correlated"}, "another circuit, decoder"),
        ({"budget": True}, "another circuit, decoder"),
    ],
)
def test_rows_of_anything_else_are_kept_and_not_counted(noise, csv, change, notice):
    first = quick(noise, TURN, csv=csv)
    arguments = {"circuits": TURN, **change, "noise": flipping(change.get("noise", 0.05))}
    second, issued = notices_of(quick, **arguments, csv=csv, max_shots=1000)
    assert second.points[0].shots == 1000
    assert totals(csv) == counts(second) + counts(first)
    assert notice in issued


def test_a_model_resumes_wherever_it_was_read_from(noise, csv, tmp_path):
    first = quick(noise, TURN, csv=csv)
    dataclasses.replace(noise, provenance={"source": "elsewhere"}).save(tmp_path / "moved.json")
    assert quick(tmp_path / "moved.json", TURN, csv=csv, max_shots=1).points == first.points


def test_sinter_combines_and_plots_the_file_and_the_sweep_resumes_from_that(noise, csv, tmp_path):
    circuits = {'a,"b"\n=é': TURN}
    for shots in (1000, 2000):
        first = quick(noise, circuits, csv=csv, scales=[1, 2], max_shots=shots, budget=True)
    script = (
        "import sys; from sinter._command._main import main\n"
        "main(command_line_args=['combine', sys.argv[1]])\n"
        "main(command_line_args=['plot', '--in', sys.argv[1], '--out', sys.argv[2],"
        " '--x_func', 'm.scale', '--failure_units_per_shot_func', 'm.rounds',"
        " '--failure_unit_name', 'round'])"
    )
    command = [sys.executable, "-c", script, csv, tmp_path / "plot.png"]
    csv.write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert quick(noise, circuits, csv=csv, scales=[1, 2], max_shots=1, budget=True) == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("my results\n", "does not begin with sinter's CSV header"),
        (f"{sinter.CSV_HEADER}\n1,2,3\n", "Line 2"),
        (f"{sinter.CSV_HEADER}\n10,20,0,1,pymatching,abc,null,\n", "Line 2"),
        (f"{sinter.CSV_HEADER}\n\na note of mine", "Line 3"),
    ],
)
def test_a_file_that_is_not_sinters_is_left_as_it_is(noise, csv, content, message):
    csv.write_text(content)
    with pytest.raises(gb.BridgeError, match=message):
        quick(noise, TURN, csv=csv)
    assert csv.read_text() == content


def test_a_path_that_cannot_be_a_log_is_refused(noise, tmp_path):
    for path, message in (
        (tmp_path, "plain file"),
        (tmp_path / "a/b", "Cannot write"),
        (3, "path"),
    ):
        with pytest.raises(gb.BridgeError, match=message):
            quick(noise, TURN, csv=path)


@pytest.mark.skipif(sys.platform == "win32", reason="needs flock")
def test_two_sweeps_cannot_share_a_file(noise, csv):
    with opened_csv(csv), pytest.raises(gb.BridgeError, match="Another sweep"):
        quick(noise, TURN, csv=csv)
    assert csv.exists()
