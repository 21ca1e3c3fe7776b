import numpy as np
import pytest

from gst_bridge.base import _jit, compiled_in_place, inlined


def test_an_edit_anywhere_in_a_part_outdates_its_machine_code(tmp_path, monkeypatch):
    monkeypatch.setattr(_jit, "_PACKAGE", tmp_path)

    def checksum_after_writing(name):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(name)
        return _jit._checksum_of_part.__wrapped__(tmp_path / "part/inner")

    names = ("part/inner/_a.py", "part/_b.py", "part/sibling/_c.py")
    checksums = [checksum_after_writing(name) for name in names]
    assert len(set(checksums)) == 3
    assert checksum_after_writing("other/_d.py") == checksums[-1]


def test_a_function_compiled_in_place_may_slice_and_divides_as_numpy_does():
    @inlined
    def tail(values):
        return values[1:]

    @compiled_in_place
    def divide(values, by):
        tail(values)[0] /= by

    values = np.ones(2)
    divide(values, 0.0)
    assert values.tolist() == [1, np.inf]


def test_a_function_compiled_in_place_cannot_make_an_array():
    with pytest.raises(Exception, match="NRT"):
        compiled_in_place(lambda size: np.empty(size).size)(3)
