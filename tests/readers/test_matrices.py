import io

import numpy as np
import pandas as pd
import pytest
import stim
from scipy.linalg import expm

import gst_bridge as gb
from tests.density import labels, pauli, ptm
from tests.readers.samples import CALIBRATION as TIMES
from tests.readers.samples import CHANCES, DEVICE, MATRIX, SQRT_X, model, written

CNOT = np.eye(4)[[0, 1, 3, 2]]
DAMPING = [np.diag([1, 0.98**0.5]), np.array([[0, 0.02**0.5], [0, 0]])]
ERROR = [np.kron(k, np.eye(2)) @ expm(-0.03j * pauli("YZ") - 0.02j * pauli("IY")) for k in DAMPING]
KRAUS = [k @ CNOT for k in ERROR]
PTM = ptm(KRAUS)


def chi():
    amplitudes = np.array([[np.trace(pauli(p) @ k) / 4 for p in labels(2)] for k in KRAUS])
    return amplitudes.T @ amplitudes.conj()


def choi():
    units = np.eye(16).reshape(16, 4, 4)
    return sum(np.kron(unit, k @ unit @ k.conj().T) for unit in units for k in KRAUS)


def error_of(source, **options):
    return gb.load(source, target="CX", **options).gates["Gcnot:0:1"].error_ptm


@pytest.mark.parametrize(
    ("array", "form"),
    [(PTM, None), (KRAUS, None), (chi(), "chi"), (4 * chi(), "chi"), (choi(), "choi"),
     (choi() / 4, "choi")],
)  # fmt: skip
def test_each_representation_in_python_and_in_files(array, form, tmp_path):
    sources = [array, tmp_path / "gate.npy"]
    np.save(sources[1], array)
    if np.ndim(array) == 2:
        sources.append(tmp_path / "gate.csv")
        np.savetxt(sources[2], array, delimiter=",")
    for source in sources:
        assert error_of(source, representation=form) == pytest.approx(ptm(ERROR), abs=1e-12)


def test_tables_with_labels(tmp_path):
    frame = pd.DataFrame(PTM, index=labels(2), columns=labels(2))
    shuffled = frame.sample(frac=1, random_state=1).sample(frac=1, axis=1, random_state=2)
    texts = [
        pd.DataFrame(PTM).to_csv(),
        pd.DataFrame(PTM).to_csv(index=False),
        shuffled.to_csv(),
        "Run of 3 May, 1000 shots\n\n" + shuffled.to_csv(sep=";", decimal=","),
        frame.to_csv(sep="\t", decimal=",", header=False),
        frame.to_string(float_format="%.14f"),
        np.array2string(PTM, max_line_width=999, precision=14),
    ]
    for text in texts:
        found = error_of(written(tmp_path / "gate.txt", text))
        assert found == pytest.approx(ptm(ERROR), abs=1e-12), text


@pytest.mark.parametrize(
    ("target", "label"),
    [("SQRT_X", "Gxpi2:0"), ("Gx90", "Gx90:0"), (expm(-0.25j * np.pi * pauli("X")), "Gxpi2:0"),
     ({"Gsx:Q3": "sqrt_x"}, "Gsx:Q3")],
)  # fmt: skip
def test_the_named_gate_goes_into_circuits(target, label, tmp_path):
    noise = gb.load(written(tmp_path / "gate.csv", MATRIX), target=target)
    assert dict(noise.gates[label].raw_probabilities) == pytest.approx(CHANCES)
    noisy = gb.add_noise(stim.Circuit("SQRT_X 0"), noise)
    assert noisy[-1].gate_args_copy() == pytest.approx([0.001, 0.002, 0.004])


def test_a_matrix_is_a_run_of_a_device(tmp_path):
    written(tmp_path / "gate.csv", MATRIX)
    written(tmp_path / "times.csv", TIMES)
    noise = gb.load(written(tmp_path / "device.toml", DEVICE))
    assert dict(noise.gates["Gxpi2:1"].raw_probabilities) == pytest.approx(CHANCES)


def test_a_matrix_is_a_source_for_the_cross_check():
    check = gb.crosscheck(ptm(DAMPING).T, "Gi:0", target="I", transpose=True, shots=1000)
    assert check.rows[0].exact["1"] == pytest.approx(0)
    assert check.rows[0].pauli["1"] == pytest.approx(0.01)


def test_the_mending_options(tmp_path, run):
    assert error_of(PTM.T, transpose=True) == pytest.approx(ptm(ERROR))
    lossy = PTM + 0.01 * np.eye(16)[[3] + [0] * 15] * np.eye(16)[0][:, None]
    before = lossy.copy()
    assert error_of(lossy, make_trace_preserving=True) == pytest.approx(ptm(ERROR))
    assert (lossy == before).all()
    np.save(file := tmp_path / "gate.npy", lossy.T)
    done = run("convert", file, "--target", "CX", "--transpose", "--make-trace-preserving")
    assert done.status == 0
    assert "made trace-preserving" in done.err


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (PTM, {"target": None}, "--target NAME.*nearest stim gate is CX 0 1"),
        (PTM, {"target": "X"}, "on 2 qubit"),
        (PTM.T, {}, "transposed.*Pass transpose=True"),
        (PTM.T, {"make_trace_preserving": True}, "transposed"),
        (PTM, {"transpose": True}, "Leave out transpose"),
        (SQRT_X.T, {"target": "SQRT_X"}, "inverse of its ideal.*--transpose"),
        (0.97 * PTM, {}, "not trace-preserving.*--make-trace-preserving"),
        (KRAUS[:1], {}, "not trace-preserving"),
        (100 * PTM, {}, "scale"),
        (chi(), {}, "representation="),
        (chi().real, {"make_trace_preserving": True}, "representation="),
        (PTM, {"representation": "chi"}, "not a chi matrix"),
        (PTM, {"representation": "choy"}, "Did you mean 'choi'"),
        (PTM[:15], {}, r"shape \(15, 16\)"),
        (np.eye(9), {}, "shape"),
        (PTM * np.nan, {}, "NaN"),
        ([[1, 0], [0]], {}, "rows of one length"),
        (np.broadcast_to(0.0, (4**9, 4**9)), {}, "limit of 5 qubits"),
        (PTM, {"estimate": "TP"}, "single model"),
    ],
)
def test_refusals(source, options, message):
    with pytest.raises(gb.BridgeError, match=message):
        gb.load(source, **{"target": "CX", **options})


def test_the_matrix_options_are_refused_for_a_model():
    with pytest.raises(gb.BridgeError, match="for a process matrix"):
        gb.load(model(), transpose=True)


def test_npy_sizes_are_checked_before_the_array_is_made(tmp_path):
    for shape, message in (((2**20, 2**20), "limit of 5 qubits"), ((4, 4), "cut off")):
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(stream := io.BytesIO(), header)
        with pytest.raises(gb.BridgeError, match=message):
            gb.load(written(tmp_path / "gate.npy", stream.getvalue()), target="X")
