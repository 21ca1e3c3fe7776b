"""Simulate a two-qubit GST experiment, fit it, and write data/simulated-2q.

Run `python data/make_simulated_2q.py`. The fit takes a few minutes.
"""

import shutil
from pathlib import Path

import numpy as np
import pygsti
from pygsti.modelmembers.povms import TPPOVM
from pygsti.modelpacks import smq2Q_XYICPHASE as pack
from pygsti.objectivefns import ObjectiveFunctionBuilder, PoissonPicDeltaLogLFunction
from pygsti.protocols import GSTObjFnBuilders
from scipy.linalg import expm

FOLDER = Path(__file__).parent / "simulated-2q"
SHOTS, SEED, MAX_LENGTH = 100_000, 2026, 8

T1_US, T2_US = (90.0, 70.0), (70.0, 95.0)
PREPARATION_FLIPS = (0.001, 0.0015)
# P(1|0) and P(0|1) for each qubit.
ASSIGNMENT_ERRORS = ((0.002, 0.006), (0.003, 0.009))
# For each gate: its duration in µs, and its H and S coefficients.
GATES = {
    "[]": (0.03, {"ZI": 0.003, "IZ": -0.002, "ZZ": 0.001}, {}),
    "Gxpi2:0": (0.03, {"XI": 0.006, "ZI": 0.002, "ZZ": 0.001}, {"XI": 5e-5}),
    "Gypi2:0": (0.03, {"YI": 0.005, "ZI": 0.002, "ZZ": 0.001}, {"YI": 5e-5}),
    "Gxpi2:1": (0.03, {"IX": -0.004, "XI": 0.001, "ZZ": 0.001}, {"IX": 8e-5}),
    "Gypi2:1": (0.03, {"IY": -0.005, "YI": 0.001, "ZZ": 0.001}, {"IY": 8e-5}),
    "Gcphase:0:1": (0.06, {"ZZ": 0.015, "ZI": 0.01, "IZ": -0.006}, {"ZZ": 4e-4, "IZ": 3e-4}),
}


def error_map(duration, coherent, stochastic):
    terms = {("H", pauli): size for pauli, size in coherent.items()}
    terms |= {("S", pauli): size for pauli, size in stochastic.items()}
    for pattern, t1, t2 in zip(("{}I", "I{}"), T1_US, T2_US, strict=True):
        x, y, z = (pattern.format(letter) for letter in "XYZ")
        decay, dephasing = duration / t1 / 4, duration / t2 / 2
        damping = {
            ("S", x): decay,
            ("S", y): decay,
            ("A", x, y): -decay,
            ("S", z): dephasing - decay,
        }
        for term, size in damping.items():
            terms[term] = terms.get(term, 0.0) + size
    generator = pygsti.modelmembers.operations.LindbladErrorgen.from_elementary_errorgens(
        terms, parameterization="GLND", state_space=2, evotype="densitymx"
    )
    return expm(generator.to_dense())


def true_model():
    model = pack.target_model("full TP")
    for label, gate in list(model.operations.items()):
        model.operations[label] = error_map(*GATES[str(label)]) @ gate.to_dense()
    projectors = np.array([effect.to_dense() for effect in model.povms["Mdefault"].values()])
    model.preps["rho0"] = np.kron(*([1 - p, p] for p in PREPARATION_FLIPS)) @ projectors
    confusion = np.kron(*([[1 - up, down], [up, 1 - down]] for up, down in ASSIGNMENT_ERRORS))
    effects = dict(zip(("00", "01", "10", "11"), confusion @ projectors, strict=True))
    model.povms["Mdefault"] = TPPOVM(effects, evotype="densitymx", state_space=model.state_space)
    return model


def write_compactly(results, folder):
    """Without the intermediate models, and with circuits as text."""
    estimate = results.estimates["full TP"]
    for name in [name for name in estimate.models if name.startswith(("iteration", "seed"))]:
        del estimate.models[name]
    estimate._gaugeopt_suite = pygsti.protocols.GSTGaugeOptSuite.cast("stdgaugeopt")
    results.data.edesign.auxfile_types |= {
        "circuit_lists": "list:text-circuit-list",
        "all_circuits_needing_data": "text-circuit-list",
    }
    results.write(folder)


def main():
    design = pack.create_gst_experiment_design(MAX_LENGTH, fpr=True)
    counts = pygsti.data.simulate_data(
        true_model(), design.all_circuits_needing_data, SHOTS, seed=SEED
    )
    start = pack.target_model("full TP")
    start.sim = "map"
    # pyGSTi's default clipping is too coarse for this many shots.
    objectives = GSTObjFnBuilders(
        [ObjectiveFunctionBuilder.create_from("chi2")],
        [
            ObjectiveFunctionBuilder(
                PoissonPicDeltaLogLFunction,
                "dlogl",
                regularization={"min_prob_clip": 1e-6, "radius": 1e-6},
            )
        ],
    )
    protocol = pygsti.protocols.GateSetTomography(
        start,
        objfn_builders=objectives,
        name="full TP",
        badfit_options={"actions": ()},
        verbosity=2,
    )
    results = protocol.run(
        pygsti.protocols.ProtocolData(design, counts), disable_checkpointing=True
    )
    shutil.rmtree(FOLDER, ignore_errors=True)
    write_compactly(results, FOLDER)


if __name__ == "__main__":
    main()
