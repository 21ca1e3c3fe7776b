"""Which reader takes a source, and the fields of the readers' notices."""

import numpy as np
import pytest
import stim

import gst_bridge as gb
from gst_bridge.errors import Notice
from gst_bridge.readers import DeviceFile, _sources, circuit_of_text, circuits_in_text, read_source
from tests.readers.samples import CALIBRATION, OLDEST, written


def test_a_device_file_is_given_back_unopened(tmp_path):
    path = written(tmp_path / "device.TOML", "not a device")
    assert read_source(path) == DeviceFile(path)


def test_a_new_reader_needs_only_its_line(tmp_path, monkeypatch):
    noise = gb.load(np.eye(4), target="I")

    def read_vendor(file):
        return noise if "backend_name" in (file.json_object or ()) else None

    path = written(tmp_path / "vendor.json", '{"backend_name": "x"}')
    with pytest.raises(gb.BridgeError, match="neither a pyGSTi model nor saved noise"):
        gb.load(path)
    monkeypatch.setattr(_sources, "FILE_READERS", (read_vendor, *_sources.FILE_READERS))
    assert gb.load(path) is noise


@pytest.mark.parametrize("text", ["Iswap 0 1", "Ii 0 1", "Iswap_dag[tag] 0 1", "Ii_error 0 1"])
def test_stim_names_are_not_taken_for_instruments(text):
    assert circuits_in_text(text, name="It") == [stim.Circuit(text)]


def test_counts_may_follow_a_pygsti_circuit():
    assert circuit_of_text("Gxpi2:0@(0)  48 52", name="It").str == "Gxpi2:0@(0)"


def test_a_repair_has_its_kind_and_size():
    noise = gb.load(np.diag([0.98, 0.9, 0.9, 0.9]), target="I", make_trace_preserving=True)
    (repair,) = [n for n in noise.notices if getattr(n, "kind", "") == "file-repair"]
    assert (repair.subject, repair.size) == ("The matrix", pytest.approx(0.02))


def test_notices_of_files_have_kinds(tmp_path):
    table = read_source(written(tmp_path / "times.csv", CALIBRATION))
    text_model = read_source(written(tmp_path / "model.txt", OLDEST)).model
    for notices in (table.notices, text_model.notices):
        assert notices
        assert all(isinstance(notice, Notice) and notice.kind != "other" for notice in notices)
