import io
import os
import stat

import pytest

from gst_bridge import BridgeError
from gst_bridge.base._limits import MAX_FILE_BYTES, MAX_TABLE_CELLS
from gst_bridge.files import _text
from gst_bridge.files._atomic import atomic_writer, write_text
from gst_bridge.files._numbers import number_of
from gst_bridge.files._rows import rows_of


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    (file := tmp_path / "out").write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic_writer(file) as stream:
        stream.write(b"half")
        raise KeyboardInterrupt
    assert (file.read_text(), os.listdir(tmp_path)) == ("old", ["out"])


def test_a_write_keeps_links_and_permissions(tmp_path):
    (file := tmp_path / "out").touch(0o600)
    (link := tmp_path / "link").symlink_to(file)
    write_text(link, "new")
    assert (file.read_text(), stat.S_IMODE(file.stat().st_mode)) == ("new", 0o600)
    assert link.is_symlink()


@pytest.mark.parametrize("path", ["", "a\0b", "absent/file", "x" * 5000, 3])
def test_impossible_paths(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for action in (_text.read_text, lambda path: write_text(path, "")):
        with pytest.raises(BridgeError, match=r"path|Cannot write"):
            action(path)


def test_a_file_past_the_limit_is_not_opened(tmp_path, monkeypatch):
    (file := tmp_path / "huge").touch()
    os.truncate(file, MAX_FILE_BYTES + 1)
    monkeypatch.setattr(_text, "_drained", None)
    with pytest.raises(BridgeError, match="512 MiB"):
        _text.read_text(file)


def test_a_stream_is_read_no_further_than_the_limit(monkeypatch):
    monkeypatch.setattr(_text, "MAX_FILE_BYTES", 2**20)
    stream = io.BytesIO(b" " * 2**23)
    with pytest.raises(BridgeError, match="limit"):
        _text.read_stream(stream, name="It")
    assert stream.tell() == 2**21


def test_json_nesting_counts_brackets_outside_strings_alone():
    assert _text.parse_json('["\\"' + "[" * 500 + '"]', name="It") == ['"' + "[" * 500]
    assert _text.parse_json("[" * 100 + "]" * 100, name="It")
    with pytest.raises(BridgeError, match="100 levels"):
        _text.parse_json('["]",' * 101, name="It")


def test_a_repeated_json_key_is_refused():
    with pytest.raises(BridgeError, match="'Gx' twice"):
        _text.parse_json('{"Gx": 1, "Gx": 2}', name="It")


def test_a_table_past_the_limit():
    with pytest.raises(BridgeError, match="cells"):
        rows_of("0," * (MAX_TABLE_CELLS + 1), ",", name="It")


@pytest.mark.parametrize(
    ("text", "value"),
    [("−0.5", -0.5), ("(1+2j)", 1 + 2j), ("1-2i", 1 - 2j), ("-1j/sqrt(4)", -0.5j),
     ("sqrt(-4)", 2j), ("1e-3*2", 0.002), ("9**9**9**9", None), ("1/0", None), ("x", None),
     ("sqrt", None), ("()", None), ("1_0", None), ("j", None)],
)  # fmt: skip
def test_numbers(text, value):
    assert number_of(text) == value
