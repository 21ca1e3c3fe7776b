"""Small simulated GST experiments, and noise models with known error bars."""

import functools

import numpy as np
import pygsti
from pygsti.modelpacks import smq1Q_XYI as pack

import gst_bridge as gb
from tests.models import explicit_model, pauli_ptm

DESIGN = pack.create_gst_experiment_design(4)
ERRORS = {
    "[]": {"X": 0.002, "Y": 0.001, "Z": 0.006},
    "Gxpi2:0": {"X": 0.008, "Y": 0.002, "Z": 0.003},
    "Gypi2:0": {"X": 0.001, "Y": 0.005, "Z": 0.002},
}


def true_model(extra_x=0.0):
    errors = {label: pauli_ptm(chances) for label, chances in ERRORS.items()}
    errors["Gxpi2:0"] = pauli_ptm({"X": extra_x}) @ errors["Gxpi2:0"]
    return explicit_model([0], errors, [0.98, 0.02], [[0.98, 0.04], [0.02, 0.96]])


def fit(counts, design=DESIGN, start=None):
    start = start or pack.target_model("full TP")
    start.sim = "map"
    protocol = pygsti.protocols.GateSetTomography(
        start, name="full TP", badfit_options={"actions": ()}, verbosity=0
    )
    return protocol.run(pygsti.protocols.ProtocolData(design, counts), disable_checkpointing=True)


@functools.cache
def results(seed=1, shots=4000, extra_x=0.0):
    """Shared between tests, so never to be changed."""
    circuits = DESIGN.all_circuits_needing_data
    sampling = "none" if seed is None else "multinomial"
    return fit(pygsti.data.simulate_data(true_model(extra_x), circuits, shots, sampling, seed=seed))


@functools.cache
def measured(seed=1, shots=4000, extra_x=0.0):
    return gb.load(results(seed, shots, extra_x), error_bars=True)


def jittered(errors, step, count=3, readout=0.02):
    """Noise whose Paulis and P(1|0) each have the standard error `step`.

    The bootstrap models move all of them together, so the infidelity's is their sum.
    """
    offsets = np.arange(count) - (count - 1) / 2
    width = len(next(iter(next(iter(errors.values())))))

    def model(offset):
        maps = {
            label: pauli_ptm({pauli: p + offset for pauli, p in chances.items()})
            for label, chances in errors.items()
        }
        first = np.array([[1 - readout - offset, 0.05], [readout + offset, 0.95]])
        confusion = np.kron(first, np.eye(2 ** (width - 1)))
        return explicit_model(range(width), maps, confusion=confusion)

    return gb.load(model(0), bootstrap=[model(x) for x in step * offsets / offsets.std(ddof=1)])
