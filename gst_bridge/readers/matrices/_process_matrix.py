"""One gate from outside pyGSTi: a process matrix or Kraus operators, with its ideal named."""

import dataclasses
import re
from collections.abc import Mapping

import numpy as np

from gst_bridge.base import MAX_DENSE_QUBITS, MAX_PTM_ENTRY, Array, nearest_hint
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.model import FAR_FROM_IDEAL
from gst_bridge.pauli import (
    Factor,
    infidelity_between,
    is_pauli_count,
    nearest_stim_gate,
    pauli_matrices,
    ptm_of_chi,
    ptm_of_kraus,
    qubit_count,
)
from gst_bridge.readers._gate_names import label_parts, ptms_named
from gst_bridge.readers._gate_set import Fit, GateSet, Operation
from gst_bridge.readers._ideals import ideal_ptm
from gst_bridge.readers.matrices._conventions import Written, choose_reading

REPRESENTATIONS = ("ptm", "chi", "choi")

_TOLERANCE = 1e-6
_LABELS = (
    "Gi", "Gxpi2", "Gypi2", "Gzpi2", "Gxpi", "Gypi", "Gzpi", "Gxmpi2", "Gympi2", "Gzmpi2", "Gh",
    "Gcnot", "Gcphase", "Gswap",
)  # fmt: skip
_TRANSPOSE = "transpose=True (--transpose)"
_QUTIPS_CHI = " For a χ from QuTiP, pass convention='qutip' (--convention qutip) instead."
_OTHER_FORMS = "For a χ or Choi matrix, pass representation='chi' or 'choi' (--representation)."


@dataclasses.dataclass(frozen=True)
class MatrixOptions:
    """How a process matrix is to be read; `load` describes each field."""

    representation: str | None = None
    transpose: bool = False
    make_trace_preserving: bool = False
    convention: str | None = None


@dataclasses.dataclass(frozen=True)
class ProcessMatrix:
    """An unchecked array and its name: a Fit's model until `settle_matrix` reads it.

    An object of Qiskit's or QuTiP's also knows its `representation` and `convention`.
    """

    array: object
    name: str
    representation: str | None = None
    convention: str | None = None


def settle_matrix(fit: Fit, target: object, options: MatrixOptions) -> None:
    """Give the fit a model and a target of one gate each, in place of its ProcessMatrix.

    `target` is the ideal gate as a name, a unitary or a PTM, alone or as {label: ideal}.
    """
    matrix, name = fit.model, fit.model.name
    if matrix.representation and options.representation not in (None, matrix.representation):
        raise BridgeError(f"{name} is a {matrix.representation}. Leave out representation=.")
    form = options.representation or matrix.representation
    ptm, form, trace = _ptm(_numbers(matrix.array, name), form, options.transpose, name)
    text = "A process matrix says nothing of preparation or readout, which get no errors."
    notices: list[str] = [Notice(text, "missing-errors", name)]
    if options.transpose:
        notices.append(Notice("The matrix was transposed.", "file-repair", name))
    if target is None or (isinstance(target, Mapping) and len(target) != 1):
        gate, infidelity = nearest_stim_gate(_trace_preserving(ptm, form, options, name, []))
        raise BridgeError(
            f"{name} holds one gate, and does not say which. Name its ideal with target=NAME "
            f"(--target NAME). The nearest stim gate is {gate} (infidelity {infidelity:.3g})."
        )
    label, given = next(iter(target.items())) if isinstance(target, Mapping) else (None, target)
    reading, remarks = choose_reading(
        Written(
            ptm=ptm,
            ideal=ideal_ptm(given, qubit_count(len(ptm)), f"The target of {name}"),
            is_ideal_named=isinstance(given, str),
            chi_trace=trace if form == "chi" else None,
            is_transposed=options.transpose,
        ),
        stated=options.convention,
        library=matrix.convention,
    )
    ptm, ideal = _trace_preserving(reading.ptm, form, options, name, notices), reading.ideal
    label = _usual_label(ideal, given) if label is None else str(label)
    (gate, named), *others = label_parts(label)
    qubits = named or tuple(range(qubit_count(len(ptm))))
    if others or not gate or not len(qubits) == len(set(qubits)) == qubit_count(len(ptm)):
        raise BridgeError(f"The label {label!r} must be one name, alone or with each qubit once.")
    if infidelity_between(ptm.T, ideal) < FAR_FROM_IDEAL < infidelity_between(ptm, ideal):
        raise BridgeError(
            f"{name} is near the inverse of its ideal gate, as a transposed PTM is. Name the "
            f"right gate, or {'leave out' if options.transpose else 'pass'} {_TRANSPOSE}."
            + _QUTIPS_CHI
            * (form == "chi" and not options.convention)
        )
    notices += remarks

    def gate_set(matrix: Array) -> GateSet:
        operation = Operation(label, gate, qubits, Factor(qubits, matrix))
        # Not explicit, since tomography against trusted states leaves no gauge to choose.
        return GateSet(qubits, [operation], is_explicit=False)

    fit.model, fit.target = gate_set(ptm), gate_set(ideal)
    fit.provenance |= {"representation": form, "convention": reading.convention}
    fit.notices += notices


def too_wide(name: str) -> BridgeError:
    side = 4**MAX_DENSE_QUBITS
    return BridgeError(
        f"{name} is past the limit of {MAX_DENSE_QUBITS} qubits ({side}×{side} numbers) "
        "for one dense map. Give the process on fewer qubits."
    )


def _numbers(array: object, name: str) -> Array:
    """The checked complex array: (4^n, 4^n), or (operators, 2^n, 2^n) for Kraus operators."""
    if np.prod(getattr(array, "shape", 0), dtype=float) > 16**MAX_DENSE_QUBITS:
        raise too_wide(name)
    try:
        numbers = np.array(array, complex)
    except (TypeError, ValueError, OverflowError):
        raise BridgeError(f"{name} is not an array of numbers with rows of one length.") from None
    size = numbers.shape[-1] ** (numbers.ndim - 1) if numbers.ndim in (2, 3) else 0
    if not (numbers.size and is_pauli_count(size) and numbers.shape[-1] == numbers.shape[-2]):
        raise BridgeError(
            f"{name} has the shape {numbers.shape}, and may be cut off. A process matrix on n "
            "qubits is 4^n × 4^n, and Kraus operators are a list of 2^n × 2^n matrices."
        )
    if size > 4**MAX_DENSE_QUBITS:
        raise too_wide(name)
    if not (np.abs(numbers) < 1e6).all():
        raise BridgeError(f"{name} holds NaN, infinity or an absurdly large number. Correct it.")
    return numbers


def _ptm(
    matrix: Array, representation: str | None, transpose: bool, name: str
) -> tuple[Array, str, int]:
    """The (4^n, 4^n) PTM in the standard convention, the form given, and a χ or Choi's trace.

    The form is "ptm", "chi", "choi" or "kraus". The trace is rounded to 1, 2^n or 4^n.
    """
    form = representation or "ptm"
    if form not in REPRESENTATIONS:
        raise BridgeError(f"The representation is {form!r}. {nearest_hint(form, REPRESENTATIONS)}")
    if matrix.ndim == 3:
        if representation:
            raise BridgeError(f"{name} holds Kraus operators. Leave out representation=.")
        return ptm_of_kraus(matrix.swapaxes(1, 2) if transpose else matrix), "kraus", 1
    matrix = matrix.T if transpose else matrix
    is_hermitian = np.allclose(matrix, matrix.conj().T, rtol=0, atol=1e-4)
    if form == "ptm":
        # The PTM of any gate worth converting has the weight of about one entry a row.
        looks_like_chi = is_hermitian and np.linalg.norm(matrix) < 1.01 and matrix[0, 0] != 1
        if np.abs(matrix.imag).max() > _TOLERANCE or looks_like_chi:
            raise BridgeError(f"{name} is not a Pauli transfer matrix. {_OTHER_FORMS}")
        return matrix.real, form, 1
    levels = round(len(matrix) ** 0.5)
    scale = min((1, levels, levels**2), key=lambda scale: abs(np.trace(matrix) / scale - 1))
    if not is_hermitian or abs(np.trace(matrix) / scale - 1) > 0.25:
        raise BridgeError(
            f"{name} is not a {form} matrix, which is Hermitian with trace 1 or {levels}. "
            "Check representation= (--representation)."
        )
    if form == "choi":
        columns = pauli_matrices(qubit_count(len(matrix))).swapaxes(1, 2).reshape(len(matrix), -1)
        matrix = columns.conj() @ matrix @ columns.T / levels
    return ptm_of_chi(matrix / scale), form, scale


def _trace_preserving(
    ptm: Array, form: str, options: MatrixOptions, name: str, notices: list[str]
) -> Array:
    """The PTM with the first row (1, 0, …, 0). Another row is refused, or reset if asked."""
    first = np.eye(1, len(ptm))[0]
    row, column = np.abs(ptm[0] - first).max(), np.abs(ptm[:, 0] - first).max()
    if (largest := np.abs(ptm).max()) > MAX_PTM_ENTRY:
        raise BridgeError(
            f"{name} gives a PTM with an entry of {largest:.3g}, where none should pass 1. "
            f"Check its scale, and that it is not cut off. {_OTHER_FORMS}"
        )
    if row <= _TOLERANCE:
        return ptm
    if column <= _TOLERANCE:
        mend = f"{'Leave out' if options.transpose else 'Pass'} {_TRANSPOSE}."
        other = {
            "choi": "Put the input before the output.",
            "kraus": "Undo any adjoint.",
            "chi": mend + _QUTIPS_CHI * (not options.convention),
        }
        raise BridgeError(
            f"{name} looks transposed: the first column of its PTM is (1, 0, …, 0), and the first "
            f"row, which should be, is off by {row:.2g}. {other.get(form, mend)}"
        )
    if not options.make_trace_preserving:
        raise BridgeError(
            f"{name} is not trace-preserving: the first row of its PTM is off (1, 0, …, 0) by "
            f"{row:.2g}. Pass make_trace_preserving=True (--make-trace-preserving) to reset that "
            f"row. {_OTHER_FORMS if form == 'ptm' and row > 0.25 else ''}".strip()
        )
    nearer = f" Its first column was nearer ({column:.2g}): check that it is not transposed."
    text = (
        f"The matrix was made trace-preserving: the first row of its PTM moved by up to {row:.2g}."
        + (nearer if column < row / 2 else "")
    )
    notices.append(Notice(text, "file-repair", name, row))
    return np.vstack([first, ptm[1:]])


def _usual_label(ideal: Array, given: object) -> str:
    """Such as "Gcnot:0:1", for an ideal PTM that the user has `given` with no label."""
    n = qubit_count(len(ideal))
    known = (x for x in _LABELS if any(np.allclose(ideal, p) for p in ptms_named(x, n)))
    if isinstance(given, str) and re.fullmatch(r"G[a-z0-9_]+", given):
        gate = given
    else:
        gate = next(known, f"G{given.lower()}" if isinstance(given, str) else "Gprocess")
    return ":".join([gate, *map(str, range(n))])
