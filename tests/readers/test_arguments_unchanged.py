"""No function changes its source, of whatever kind."""

import hashlib

import numpy as np
import pygsti
import pytest
import stim
from pygsti.modelmembers import operations as ops
from pygsti.processors import QubitProcessorSpec as Spec

import gst_bridge as gb
from tests.readers import members, samples

CIRCUIT = "R 0\nSQRT_X 0\nTICK\nSQRT_X 0\nM 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]"


def member_numbers(member):
    """The member's parameters, their places in the model and its own array, and its parts'."""
    parts = [member_numbers(part) for part in member.submembers()]
    is_leaf = not parts and isinstance(member, ops.LinearOperator | members.states.State)
    is_complement = type(member).__name__ == "ComplementPOVMEffect"  # It has no parameters.
    vector = [] if is_complement else member.to_vector().tolist()
    return repr(member.gpindices), vector, member.to_dense().tolist() if is_leaf else [], parts


def snapshot(value):
    """All that a source holds, as plain values."""
    if isinstance(value, pygsti.models.Model):
        vector = value.to_vector().tolist()  # pyGSTi numbers the parameters when first asked.
        graph = value.create_modelmember_graph().mm_nodes
        nodes = ((kind, *item) for kind in graph for item in graph[kind].items())
        held = {(kind, str(label)): member_numbers(node.mm) for kind, label, node in nodes}
        return held, vector, type(value.sim)
    if isinstance(value, pygsti.protocols.ModelEstimateResults):
        rows = [(circuit.str, dict(row.counts)) for circuit, row in value.dataset.items()]
        return rows, snapshot(dict(value.estimates))
    if isinstance(value, pygsti.protocols.estimate.Estimate):
        return snapshot(dict(value.models))
    if isinstance(value, pygsti.protocols.GateSetTomographyCheckpoint):
        return snapshot(value.mdl_list)
    if isinstance(value, gb.NoiseModel):
        return value._json()
    if isinstance(value, dict):
        return {key: snapshot(part) for key, part in value.items()}
    if isinstance(value, list):
        return [snapshot(part) for part in value]
    if isinstance(value, np.ndarray):
        return value.tolist(), value.flags.writeable
    if hasattr(value, "rglob"):
        files = (file for file in sorted(value.parent.rglob("*")) if file.is_file())
        return [(file, hashlib.sha256(file.read_bytes()).digest()) for file in files]
    return value


def explicit():
    model = members.model_with(
        idle=members.OPERATORS["ComposedErrorgen"]("pp"),
        state=members.STATES["TensorProductState"](),
        povm=members.POVMS["TensorProductPOVM"](),
    )
    turn = ops.EmbeddedOp(members.TWO, (0,), ops.StaticStandardOp("Gxpi2"))
    model.operations["Gxpi2", 0] = ops.ComposedOp([turn, ops.FullTPOp(members.ERROR)])
    model.instruments["Iz"] = members.INSTRUMENTS["TPInstrument"]()
    return model


def implicit(create, rates, **options):
    spec = Spec(2, ["Gxpi2", "Gzr"], geometry="line", **options)
    return create(spec, lindblad_error_coeffs={"Gxpi2": rates, "Gzr": rates})


TURN = np.array([[1, -1j], [-1j, 1]]) / np.sqrt(2)
MENDED = {"target": {"Gxpi2:0": TURN}, "transpose": True, "make_trace_preserving": True}
SOURCES = {
    "explicit": lambda fit: (explicit(), {}),
    "explicit, with a target": lambda fit: (
        samples.model(),
        {"target": pygsti.modelpacks.smq1Q_XY.target_model(), "optimize_gauge": True},
    ),
    "crosstalk-free": lambda fit: (
        implicit(
            pygsti.models.create_crosstalk_free_model,
            {("S", "X"): 0.01},
            availability={"Gxpi2": "*", "Gzr": "*"},
        ),
        {},
    ),
    "cloud": lambda fit: (
        implicit(pygsti.models.create_cloud_crosstalk_model, {("S", "X:@0"): 0.01}),
        {},
    ),
    "results": lambda fit: (fit.results, {"estimate": "full TP", "error_bars": True}),
    "estimate": lambda fit: (fit.results.estimates["H+S"], {}),
    "checkpoint": lambda fit: (
        pygsti.protocols.GateSetTomographyCheckpoint([samples.model()], 0),
        {},
    ),
    "folder": lambda fit: (fit.folder, {}),
    "array": lambda fit: (0.99 * samples.SQRT_X.T, MENDED),
    "Kraus operators": lambda fit: ([k @ TURN for k in members.DECAY], {"target": TURN}),
    "noise": lambda fit: (gb.load(samples.model()), {"method": "rates"}),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_a_source_and_its_options_are_left_as_they_were(kind, fit):
    # From a twin, since asking a model for its parameters is what would protect it.
    before = snapshot([*SOURCES[kind](fit)])
    (source, options), circuit = SOURCES[kind](fit), stim.Circuit(CIRCUIT)
    noise = gb.load(source, **options)
    for function in (gb.add_noise, gb.native_words, gb.detector_error_model):
        function(circuit, noise if options else source)
    if kind in ("explicit", "cloud", "noise"):
        gb.combine({noise.qubits: source})
        gb.diff(source, source, **options)
        gb.crosscheck(source, "Gxpi2:0", shots=100, **options)
    assert snapshot([source, options]) == before
    assert circuit == stim.Circuit(CIRCUIT)


@pytest.mark.parametrize("kind", members.OPERATORS)
def test_an_operator_is_left_as_it_was(kind):
    operator = members.OPERATORS[kind]("gm")
    parts = getattr(operator, "_operators", [operator])
    before = [part.to_dense().copy() for part in parts]
    gb.pauli_channel(operator)
    assert all(map(np.array_equal, before, (part.to_dense() for part in parts)))
