"""noise.physical(): the nearest completely positive model."""

import numpy as np
import pytest
from pygsti.modelmembers.instruments import Instrument

import gst_bridge as gb
from gst_bridge.pauli import nearest_channel
from tests.dem import cases, exact
from tests.density import labels, pauli, ptm
from tests.models import basis_states, explicit_model, notices_of


def matrix_of(vector):
    """An operator from its coefficients in the normalised Pauli basis."""
    n = len(vector).bit_length() // 2
    return sum(x * pauli(p) for x, p in zip(vector, labels(n), strict=True)) / 2 ** (n / 2)


def lowest_choi_eigenvalue(transfer):
    units = np.eye(len(transfer))
    choi = sum(np.kron(matrix_of(transfer @ unit), matrix_of(unit).T) for unit in units)
    return np.linalg.eigvalsh(choi)[0]


def assert_physical(noise):
    for maps in (
        *([gate.error_ptm] for gate in noise.gates.values()),
        *(instrument.maps for instrument in noise.instruments.values()),
    ):
        assert min(map(lowest_choi_eigenvalue, maps)) > -1e-12
        assert sum(maps)[0] == pytest.approx(np.eye(len(maps[0]))[0], abs=1e-12)
    for operators, total in (
        *(([part.state], 1) for part in noise._preparations),
        *((part.effects, len(part.effects)) for part in noise._readouts),
    ):
        assert min(np.linalg.eigvalsh(matrix_of(x))[0] for x in operators) > -1e-12
        assert np.trace(matrix_of(sum(operators))) == pytest.approx(total, abs=1e-12)


def test_a_fit_becomes_physical_keeps_its_infidelities_and_saves(simulated, tmp_path):
    assert min(lowest_choi_eigenvalue(g.error_ptm) for g in simulated.gates.values()) < -1e-3
    noise, said = notices_of(simulated.physical)
    assert_physical(noise)
    for label, gate in simulated.gates.items():
        assert noise.gates[label].infidelity == pytest.approx(gate.infidelity, abs=1e-11)
    assert "trace distance" in said and "twirl noise.physical()" in said
    assert not noise._notices_of("negative-rates")
    noise.save(tmp_path / "noise.json")
    loaded = gb.load(tmp_path / "noise.json")
    assert loaded == noise and notices_of(loaded.physical) == (loaded, "")
    assert loaded._notices_of("made-physical")[0].size > 1e-3


def test_a_pauli_channel_gets_the_twirls_own_repair():
    chances = {"I": 0.97, "X": 0.025, "Y": -0.005, "Z": 0.01}
    noise = gb.NoiseModel.from_errors({"H": sum(p * ptm([pauli(x)]) for x, p in chances.items())})
    repaired = noise.physical()
    expected = {"I": 0.97, "X": 0.0225, "Y": 0, "Z": 0.0075}
    assert repaired.gates["Gh:0"].raw_probabilities == pytest.approx(expected, abs=1e-12)
    assert repaired._notices_of("made-physical")[0].size == pytest.approx(0.005)


def test_a_negative_infidelity_cannot_be_kept():
    noise, said = notices_of(gb.NoiseModel.from_errors({"H": np.diag([1, 1.004, 1, 1])}).physical)
    assert noise.gates["Gh:0"].error_ptm == pytest.approx(np.eye(4))
    assert "could not be kept: Gh:1 (+0.001)" in said


def test_a_rotation_survives_negative_rates_on_its_qubits():
    error = {("H", "ZZ"): 0.003, ("S", "XX"): -2e-4, ("S", "XI"): 1e-3, ("S", "IZ"): 2e-3}
    gate = gb.NoiseModel.from_errors({"CZ": error}).physical().gates["Gcphase:0:1"]
    assert gate.coefficients["H", "ZZ"] == pytest.approx(0.003, rel=0.01)


@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("jitter", [1e-8, 1e-3, 0.03])
def test_no_physical_map_with_the_same_chances_is_nearer(width, jitter):
    rng = np.random.default_rng(width)
    truth = exact.as_ptm(cases.random_error(rng, width, "H damping", 0.05))
    # Noise off the diagonal leaves the twirl alone, so that the truth is among the candidates.
    fit = truth + jitter * rng.normal(size=truth.shape) * (1 - np.eye(len(truth)))
    nearest = nearest_channel(fit)
    assert lowest_choi_eigenvalue(nearest) > -1e-12
    assert np.trace(nearest) == pytest.approx(np.trace(fit), abs=1e-10)
    # The angle at a projection onto a convex set is obtuse.
    assert np.sum((fit - nearest) * (truth - nearest)) <= 1e-6 * jitter**2
    assert np.linalg.norm(nearest - truth) < np.linalg.norm(fit - truth)


def test_spam_instruments_and_a_default_run():
    model = explicit_model(
        (0,), {"Gxpi2:0": np.eye(4)}, [1.01, -0.01], [[1.01, 0.05], [-0.01, 0.95]]
    )
    zero, one = (np.outer(state, state) for state in basis_states(1))
    extra = np.diag([0, 0.3, 0, 0])  # More coherence than so sharp a measurement can leave.
    model.instruments["Iz", 0] = Instrument(
        {"p0": 0.99 * zero + 0.01 * one + extra, "p1": 0.01 * zero + 0.99 * one}
    )
    noise = gb.load(model, optimize_gauge=False)
    repaired = noise.physical()
    assert_physical(repaired)
    assert repaired.instruments["Iz:0"].wrong_record == pytest.approx(0.01)
    assert list(vars(repaired.spam[0]).values()) == pytest.approx([0, 0, 0.04], abs=1e-10)
    device, said = notices_of(gb.combine({}, default=noise).physical)
    assert_physical(device._device.default)
    assert "default Iz:0" in said
