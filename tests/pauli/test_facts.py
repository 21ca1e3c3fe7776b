"""Closed forms for the channel of one error, where pyGSTi's own rates mislead."""

import numpy as np
import pytest
from pygsti.modelmembers.operations import (
    ExpErrorgenOp,
    FullArbitraryOp,
    FullTPOp,
    LindbladErrorgen,
    StaticArbitraryOp,
)
from pygsti.tools import change_basis

import gst_bridge as gb
from tests.density import labels, pauli, ptm
from tests.models import notices_of, pauli_ptm


def generator(terms, **keywords):
    width = len(next(iter(terms))[1])
    return LindbladErrorgen.from_elementary_errorgens(
        terms, state_space=width, evotype="densitymx", **keywords
    )


@pytest.mark.parametrize(
    ("terms", "twirl", "rates"),
    [
        ({("S", "X"): 0.01}, {"X": 0.00990066}, {"X": 0.00980264}),
        ({("S", "XI"): 0.01}, {"XI": 0.00990066, "IX": 0}, {"XI": 0.00924101}),
        (
            {("S", "X"): 0.01, ("S", "Y"): 0.02, ("S", "Z"): 0.05},
            {"X": 0.01016832, "Y": 0.01894942, "Z": 0.04637147},
            {"X": 0.00980264, "Y": 0.01922091, "Z": 0.04531731},
        ),
        ({("H", "X"): 0.05}, {"X": 0.00249792, "Z": 0}, {"X": 0}),
    ],
)
def test_twirl_and_rates(terms, twirl, rates):
    for error in (generator(terms), ExpErrorgenOp(generator(terms))):
        for method, expected in (("twirl", twirl), ("rates", rates)):
            channel = gb.pauli_channel(error, method)
            assert {label: channel[label] for label in expected} == pytest.approx(
                expected, abs=6e-9
            )


@pytest.mark.parametrize(("label", "scale"), [("X", 1 / 2), ("XZ", 1 / 4)])
def test_a_normalised_elementary_basis_scales_the_rate(label, scale):
    error = generator({("S", label): 0.01}, elementary_errorgen_basis="pp")
    assert gb.pauli_channel(error)[label] == pytest.approx(-np.expm1(-0.02 * scale) / 2, abs=1e-12)


@pytest.mark.parametrize("basis", ["pp", "gm", "std"])
def test_the_matrix_basis_does_not_move_the_error(basis):
    channel = gb.pauli_channel(generator({("H", "ZY"): 0.05}, mx_basis=basis))
    assert channel["ZY"] == pytest.approx(np.sin(0.05) ** 2, abs=1e-12)


def test_the_stochastic_method_leaves_out_the_rotation():
    channel = gb.pauli_channel(generator({("H", "X"): 0.1, ("S", "Z"): 0.01}), "stochastic")
    assert [channel[p] for p in "XYZ"] == pytest.approx([0, 0, -np.expm1(-0.02) / 2], abs=1e-12)


def test_a_valid_channel_with_a_negative_s_is_not_repaired():
    for method in ("twirl", "stochastic"):
        channel, notices = notices_of(gb.pauli_channel, pauli_ptm({"X": 0.01, "Z": 0.01}), method)
        assert [channel[p] for p in "XYZ"] == pytest.approx([0.01, 0, 0.01], abs=1e-13)
        assert not notices


@pytest.mark.parametrize("width", [1, 2, 3])
def test_the_twirl_is_the_diagonal_of_the_process_matrix(width):
    rng, size = np.random.default_rng(width), 2**width
    raw = rng.normal(size=(3 * size, size)) + 1j * rng.normal(size=(3 * size, size))
    kraus = np.linalg.qr(raw)[0].reshape(3, size, size)
    channel = gb.pauli_channel(ptm(kraus))
    for label in labels(width):
        expected = sum(abs(np.trace(pauli(label) @ k)) ** 2 for k in kraus) / size**2
        assert channel[label] == pytest.approx(expected, abs=1e-13)


def diagonal_map(x, y, z):
    return np.diag([1, 1 - 2 * (y + z), 1 - 2 * (x + z), 1 - 2 * (x + y)])


def test_repair_keeps_the_total_error():
    channel, notices = notices_of(gb.pauli_channel, diagonal_map(0.03, -0.01, 0.02))
    assert [channel[p] for p in "XYZ"] == pytest.approx([0.025, 0, 0.015])
    assert "moved: 0.01" in notices
    assert gb.pauli_channel(diagonal_map(0.01, -0.03, 0.01))["I"] == 1


def test_repair_is_the_nearest_distribution():
    rng = np.random.default_rng(0)
    for raw in rng.normal(0.01, 0.02, size=(100, 3)):
        repaired = np.array([gb.pauli_channel(diagonal_map(*raw))[p] for p in "XYZ"])
        total = max(raw.sum(), 0)
        rivals = total * rng.dirichlet([0.3] * 3, 200)
        assert repaired.sum() == pytest.approx(total, abs=1e-15)
        assert np.linalg.norm(repaired - raw) <= np.linalg.norm(rivals - raw, axis=1).min() + 1e-15


@pytest.mark.parametrize(
    ("error", "message"),
    [
        (np.eye(3), "4\\^n"),
        ("X", "4\\^n"),
        (np.diag([0, 0, -0.02, -0.02]), "exponential"),
        (np.diag([1, 1, 1, np.nan]), "finite|NaN"),
        (np.diag([1, 1, 1, 1j]), "real|complex"),
    ],
)
def test_refusals(error, message):
    with pytest.raises(gb.BridgeError, match=message):
        gb.pauli_channel(error)


def test_a_whole_gate_is_called_out():
    assert "whole gate" in notices_of(gb.pauli_channel, ptm([pauli("X")]))[1]


@pytest.mark.parametrize("kind", [FullArbitraryOp, FullTPOp, StaticArbitraryOp])
def test_a_dense_operator_is_read_in_its_own_basis(kind):
    error = kind(change_basis(pauli_ptm({"XZ": 0.01}), "pp", "gm"), "gm")
    assert gb.pauli_channel(error)["XZ"] == pytest.approx(0.01)


def test_a_real_unitary_is_not_taken_for_a_transfer_matrix():
    with pytest.raises(gb.BridgeError, match="unitary"):
        gb.pauli_channel(np.cos(0.05) * np.eye(4) - 1j * np.sin(0.05) * pauli("YZ"))
