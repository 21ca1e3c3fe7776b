"""pyGSTi's explicit and implicit models, read into a GateSet."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from gst_bridge.base import MAX_GATE_PLACEMENTS, some_of
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.pauli import Factor, product, ptm_of_unitary, support_of
from gst_bridge.readers._gate_set import GateSet, Operation
from gst_bridge.readers.pygsti import _spam
from gst_bridge.readers.pygsti._basis import (
    ToPauli,
    check_dense,
    is_pauli_basis,
    qubits_of,
    targets_of,
)
from gst_bridge.readers.pygsti._calls import calling_pygsti, is_pygsti
from gst_bridge.readers.pygsti._instruments import outcome_maps, z_instruments
from gst_bridge.readers.pygsti._operators import OperatorReader, Piece, Qubits

# pyGSTi's own product of the one-qubit idles, which are read one by one.
_DERIVED_IDLE = "{auto_global_idle}"


def gate_set_of(model: Any) -> GateSet:
    """The gates, SPAM and instruments of a pyGSTi model. A GateSet is returned as it is."""
    if isinstance(model, GateSet):
        return model
    with calling_pygsti("give the matrices of this model"):
        if is_pygsti(model, "ExplicitOpModel"):
            return _explicit(model)
        if is_pygsti(model, "LocalNoiseModel", "CloudNoiseModel"):
            return _implicit(model)
    raise BridgeError(
        f"A {type(model).__name__} cannot be converted. "
        "Give an explicit, crosstalk-free or cloud-noise model."
    )


def _explicit(model: Any) -> GateSet:
    """An ExplicitOpModel, in which each gate is one map on all the qubits."""
    qubits = qubits_of(model.state_space)
    check_dense(len(qubits), "Each gate of this explicit model")
    basis = ToPauli(model.basis, 4 ** len(qubits))
    reader = OperatorReader(None if is_pauli_basis(model.basis) else basis)
    gate_set = GateSet(qubits, [])
    notices = gate_set.notices
    for label, operator in model.operations.items():
        what = f"Gate {label}"
        if is_pauli_basis(model.basis):
            pieces = reader.pieces(operator, qubits, what)
            core = Factor(qubits, product((piece.factor for piece in pieces), qubits))
        else:
            # Embedded parts are not written in the model's basis, so only the whole is read.
            core = Factor(qubits, reader.dense(operator, len(qubits), what))
            parts = operator.factorops if is_pygsti(operator, "ComposedOp") else [operator]
            static = [part for part in parts if is_pygsti(part, "DenseOperator", "StaticUnitaryOp")]
            pieces = [piece for part in static for piece in reader.pieces(part, qubits, what)]
        gate_set.operations.append(_operation(label, operator, qubits, core, pieces, []))
    if (state := _spam.default_member(model.preps, "preparation", notices)) is not None:
        gate_set.preparations = [_spam.dense_preparation(state, qubits, basis)]
    if (povm := _spam.default_member(model.povms, "readout", notices)) is not None:
        gate_set.readouts = [_spam.dense_readout(povm, qubits, basis, notices)]
    gate_set.instruments = z_instruments(outcome_maps(model.instruments, qubits, reader), notices)
    _name_unconverted(model.factories, notices)
    return gate_set


def _implicit(model: Any) -> GateSet:
    """A crosstalk-free or cloud-noise model, in which each gate is made of small factors."""
    qubits = qubits_of(model.state_space)
    if not is_pauli_basis(model.basis):
        raise BridgeError(
            f"This implicit model is in the basis {model.basis.name}, in which pyGSTi does not "
            "embed its gates consistently. Build it with basis='pp'."
        )
    reader = OperatorReader()
    gate_set = GateSet(qubits, [], idle_mode=_idle_mode(model), is_explicit=False)
    factories = dict(model.factories.get("layers", {}))
    placeable = {
        name: factories.pop(name) for name in list(factories) if _is_placeable(factories[name])
    }
    stored = ((label, op, qubits) for label, op in model.operation_blks["layers"].items())
    for label, operator, own in itertools.chain(stored, _placed(placeable, model, qubits)):
        if str(label) != _DERIVED_IDLE:
            pieces = reader.pieces(operator, own, f"Gate {label}")
            around = _cloud_of(model, label)
            cloud = [] if around is None else reader.pieces(around, qubits, f"Gate {label}")
            operation = _implicit_operation(label, operator, qubits, pieces, cloud)
            gate_set.operations.append(_with_declared_ideal(operation, model))
    notices = gate_set.notices
    if (
        state := _spam.default_member(model.prep_blks["layers"], "preparation", notices)
    ) is not None:
        gate_set.preparations = _spam.factored_preparations(state, qubits, reader, notices)
    if (povm := _spam.default_member(model.povm_blks["layers"], "readout", notices)) is not None:
        gate_set.readouts = _spam.factored_readouts(povm, qubits, reader, notices)
    instruments = model.instrument_blks.get("layers", {})
    gate_set.instruments = z_instruments(outcome_maps(instruments, qubits, reader), notices)
    _name_unconverted(factories, notices)
    return gate_set


def _with_declared_ideal(operation: Operation, model: Any) -> Operation:
    """A gate with no static factor takes the unitary that the processor specification gives it."""
    declared = getattr(getattr(model, "processor_spec", None), "nonstd_gate_unitaries", {})
    unitary, core, targets = declared.get(operation.name, ()), operation.core, operation.targets
    if operation.static or not core or not targets or np.shape(unitary) != (2 ** len(targets),) * 2:
        return operation
    ideal = Factor(targets, ptm_of_unitary(np.asarray(unitary)))
    return dataclasses.replace(operation, static=Factor(core.qubits, ideal.on(core.qubits)))


def _cloud_of(model: Any, label: Any) -> Any:
    """The operator for a gate's error on the qubits around it, or None."""
    from pygsti.modelmembers.operations.opfactory import op_from_factories

    if label in (clouds := model.operation_blks.get("cloudnoise", {})):
        return clouds[label]
    if label.name in (factories := model.factories.get("cloudnoise", {})):
        return op_from_factories(factories, label)
    return None


def _is_placeable(factory: Any) -> bool:
    """Whether the factory is only a gate that can go anywhere, and so takes no argument."""
    return is_pygsti(factory, "EmbeddingOpFactory") and not factory.embeds_factory


def _placed(
    factories: Mapping[Any, Any], model: Any, qubits: Qubits
) -> Iterator[tuple[Any, Any, Qubits]]:
    """The (label, operator, qubits) of each gate on every choice of qubits that allows it."""
    from pygsti.baseobjs import Label

    for name, factory in factories.items():
        operator, is_allowed = factory.embedded_factory_or_op, factory.allowed_sslbls_fn
        width = operator.state_space.num_qubits
        if (count := math.perm(len(qubits), width)) > MAX_GATE_PLACEMENTS:
            raise BridgeError(
                f"Gate {name} can stand on {count:,} choices of qubits, past the limit of "
                f"{MAX_GATE_PLACEMENTS:,}. List its availability in the processor specification."
            )
        for targets in itertools.permutations(qubits, width):
            label = Label(name.name, targets)
            if label not in model.operation_blks["layers"] and (
                not is_allowed or is_allowed(targets)
            ):
                yield label, operator, targets


def _idle_mode(model: Any) -> str:
    """Which qubits get the idle error in a layer, and when: one of IDLE_MODES."""
    if not getattr(model._layer_rules, "_add_global_idle_to_all_layers", False):
        return "waiting"
    return "all_after_gates" if is_pygsti(model, "CloudNoiseModel") else "all_before_gates"


def _implicit_operation(
    label: Any, operator: Any, qubits: Qubits, pieces: list[Piece], cloud: list[Piece]
) -> Operation:
    """The core runs to the last static factor, and on while factors stay on the targets."""
    targets = _targets(label, qubits) or (qubits if len(qubits) <= 2 else ())
    end = max((index + 1 for index, piece in enumerate(pieces) if piece.is_static_gate), default=0)
    while end < len(pieces) and set(pieces[end].factor.qubits) <= set(targets):
        end += 1
    inner = [piece.factor for piece in pieces[:end]]
    support = tuple(dict.fromkeys((*targets, *support_of(inner))))
    check_dense(len(support), f"Gate {label}")
    core = Factor(support, product(inner, support)) if support else None
    return _operation(label, operator, qubits, core, pieces[:end], pieces[end:] + cloud)


def _operation(
    label: Any,
    operator: Any,
    qubits: Qubits,
    core: Factor | None,
    pieces: list[Piece],
    cloud: list[Piece],
) -> Operation:
    """The Operation whose `core` is the product of `pieces`."""
    static = [piece.factor for piece in pieces if piece.is_static_gate]
    is_layer = len(label.components) > 1
    return Operation(
        label=str(label),
        name=str(label.name) if len(label.components) == 1 else str(label),
        targets=_targets(label, qubits),
        core=core,
        cloud=tuple(piece.factor for piece in cloud),
        static=Factor(core.qubits, product(static, core.qubits)) if static and core else None,
        is_all_static=operator.num_params == 0 and len(static) == len(pieces) and not cloud,
        layer=tuple((str(c.name), _targets(c, qubits)) for c in label.components if is_layer),
    )


def _targets(label: Any, qubits: Qubits) -> Qubits | None:
    """The qubits that a label names, which must be the model's; None if it names none."""
    targets = targets_of(label)
    if strangers := [qubit for qubit in targets or () if qubit not in qubits]:
        raise BridgeError(
            f"Gate {label} names the qubit {some_of(strangers)}, but the model's qubits are "
            f"{some_of(qubits)}. Build the model with the same labels as its gates."
        )
    return targets


def _name_unconverted(factories: Mapping[Any, Any], notices: list[str]) -> None:
    """Add a notice of the gates that take an argument."""
    if factories:
        text = (
            f"Not converted: the gate(s) {some_of(list(factories))}, which take an argument. "
            "Add each angle that you need to the model as a gate of its own."
        )
        notices.append(Notice(text, "ignored-input"))
