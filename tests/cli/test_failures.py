"""How the command ends when its input is bad or its surroundings fail."""

import json
import os
import signal
import subprocess
import sys

import pytest

from tests.readers import samples
from tests.readers.samples import written

COMMAND = [sys.executable, "-m", "gst_bridge"]


@pytest.fixture
def noise(tmp_path):
    return written(tmp_path / "noise.json", samples.saved_noise())


def changed_noise(change):
    document = json.loads(samples.saved_noise())
    change(document)
    return json.dumps(document)


def first_error(document):
    return document["gates"]["Gxpi2:0"]["errors"][0]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", lambda: samples.saved_noise()[:300], "cut off"),
        ("a.json", lambda: samples.model_json()[:-1], "cut off"),
        ("a.json", lambda: changed_noise(lambda d: d.update(format_version=99)), "Upgrade"),
        ("a.json", lambda: changed_noise(lambda d: first_error(d)["ptm"].pop()), "4×4"),
        ("a.json", lambda: samples.model_json().replace("0.988", "NaN, 0.988"), "is not numbers"),
        ("a.json", lambda: '{"a":' * 100_000, "100 levels"),
        ("a.toml", lambda: "a = " + "[" * 100_000, "100 levels"),
        ("a.toml", lambda: "a." * 100_000 + "a = 1", "100 parts"),
        ("a.csv", lambda: samples.MATRIX.replace("0.988", "nan"), "NaN"),
        ("a.csv", lambda: samples.MATRIX[:-9], "cut off"),
        ("a.txt", lambda: "Dear colleague,", "not a kind of file"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(name, content, message, tmp_path, run):
    done = run("convert", written(tmp_path / name, content()), "-o", tmp_path / "out")
    assert (done.status, done.out, os.listdir(tmp_path)) == (2, "", [name])
    assert done.err.startswith("error: ")
    assert done.err.count("error: ") == 1
    assert message in done.err


def test_control_characters_in_a_message_are_shown_and_not_obeyed(tmp_path, run):
    assert "\\x1b[2J" in run("convert", tmp_path / "\x1b[2J").err


def test_an_output_never_replaces_an_input(noise, tmp_path, run):
    target = written(tmp_path / "target.json", samples.model_json())
    for output in (noise, target):
        assert "destroy an input" in run("convert", noise, "--target", target, "-o", output).err


@pytest.mark.parametrize("arguments", [["--help"], ["convert", "NOISE"]])
def test_a_closed_pipe_ends_quietly(arguments, noise):
    reader, writer = os.pipe()
    os.close(reader)
    words = [str(noise) if word == "NOISE" else word for word in arguments]
    done = subprocess.run([*COMMAND, *words], stdout=writer, stderr=subprocess.PIPE, timeout=60)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_a_closed_error_stream_keeps_the_status(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "convert", tmp_path / "absent"], stderr=writer, timeout=60)
    os.close(writer)
    assert done.returncode == 2


@pytest.mark.parametrize("sign", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_leaves_no_traceback_and_no_file(sign, noise, tmp_path):
    os.mkfifo(circuit := tmp_path / "circuit")
    process = subprocess.Popen(
        [*COMMAND, "apply", noise, circuit, "-o", tmp_path / "out"],
        stderr=subprocess.PIPE,
        # A test run in the background ignores Ctrl-C, and its children would too.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    with circuit.open("w"):  # This waits until the command is reading.
        process.send_signal(sign)
    message = process.communicate(timeout=60)[1]
    assert (process.returncode, message.strip()) == (130, b"Interrupted.")
    assert sorted(os.listdir(tmp_path)) == ["circuit", "noise.json"]
