import io
import sys

import pytest

import gst_bridge as gb


def written(folder, name, content):
    (folder / name).write_bytes(content)
    return folder / name


@pytest.mark.parametrize(
    ("encoding", "micro", "remark"),
    [
        ("cp1252", "µ", "20°C, très froid"),
        ("cp1251", "µ", "холодно"),
        ("cp850", "µ", "kühl"),
        ("cp1253", "μ", "κρύο"),
        ("cp932", "μ", "測定表"),
        ("gbk", "μ", "测量"),
        ("cp949", "μ", "측정"),
        ("cp950", "μ", "測量"),
    ],
)
def test_a_table_and_a_circuit_in_a_code_page(encoding, micro, remark, tmp_path):
    table = f"qubit;T1 ({micro}s);T2;note\r\n0;92,1;70,4 {micro}s;{remark}\r\n"
    path = written(tmp_path, "times.csv", table.encode(encoding))
    assert gb.read_calibration(path) == {0: gb.Relaxation(92.1e-6, 70.4e-6)}
    path = written(tmp_path, "circuit.stim", f"H 0 # {remark}\r\nM 0\r\n".encode(encoding))
    noise = gb.NoiseModel.from_errors({"H": {("S", "Z"): 0.01}})
    assert gb.add_noise(path, noise) == gb.add_noise("H 0 \n M 0", noise)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        (b"(\xb6s)", b"9"),
        (b"(?s)", b"9"),
        (b"(\x83ms)", b"9"),
        (b"(us)", b"9\xb2"),
        (b"", b"9\xb6s"),
    ],
)
def test_an_odd_byte_never_changes_a_number_or_unit(heading, cell, tmp_path):
    path = written(tmp_path, "times.csv", b"qubit,T1 %b,T2 (us)\n0,%b,1\n" % (heading, cell))
    with pytest.raises(gb.BridgeError, match=r"line 2.*(UTF-8|no unit)"):
        gb.read_calibration(path)


def test_a_path_in_a_code_page_is_not_guessed(tmp_path):
    path = written(tmp_path, "device.toml", b'# \xe9t\xe9\ncalibration = "\xe9t\xe9.csv"')
    with pytest.raises(gb.BridgeError, match=r"csv.*Save it as UTF-8"):
        gb.load(path)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_printing_to_any_console(encoding, monkeypatch):
    noise = gb.NoiseModel((0,), {}, provenance={"misfit_sigma": 1.5}, notices=("|0⟩ – 測",))
    noise = noise.with_times(relaxation=gb.Relaxation(1e-4, 8e-5))
    monkeypatch.setattr(sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), encoding))
    print(noise, flush=True)
    text = console.buffer.getvalue().decode(encoding)
    assert "T1 (us)" in text.replace("µ", "u")
    assert "sigma" in text.replace("σ", "sigma")
