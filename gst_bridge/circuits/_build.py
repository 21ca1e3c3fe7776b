"""From a circuit, a noise model and options to a Schedule."""

import itertools
from typing import Unpack

from gst_bridge.circuits._effects import Ledger
from gst_bridge.circuits._gate_errors import GateErrors
from gst_bridge.circuits._options import Options, Placing, options_for
from gst_bridge.circuits._placement import Placement
from gst_bridge.circuits._spam_errors import SpamErrors
from gst_bridge.circuits.layers._clock import Clock
from gst_bridge.circuits.layers._idle_errors import IdleErrors
from gst_bridge.circuits.layers._joins import Joins
from gst_bridge.circuits.layers._layers import LayerWriter
from gst_bridge.circuits.layers._line_effects import LineEffects
from gst_bridge.circuits.layers._loops import LoopWriter
from gst_bridge.circuits.parsing._input import CircuitLike, as_program
from gst_bridge.circuits.parsing._last_measurements import with_last_measurements
from gst_bridge.circuits.parsing._program import Line, Node, Program
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.loading import Source, as_noise
from gst_bridge.model import RELAX
from gst_bridge.schedule import Schedule


def build_schedule(circuit: CircuitLike, noise: Source, **keywords: Unpack[Placing]) -> Schedule:
    """The keywords are those of `Options`. The caller issues the schedule's notices."""
    noise = as_noise(noise)
    options = options_for(noise, keywords)
    program = as_program(circuit, noise, options)
    placement = Placement(noise, program.first_lines, options)
    ledger = Ledger()
    idle_mode = noise._idle_mode if options.idle and program.has_layers else None
    _check_timing(program, options, ledger)

    clock = Clock(placement, options, ledger)
    idles = IdleErrors(placement, clock, ledger)
    gates = GateErrors(placement, options, clock, idles, ledger)
    gates.idles_are_implied = idle_mode not in (None, "waiting")
    spam = SpamErrors(placement, options, clock, gates, ledger)
    effects, joins = LineEffects(options, gates, spam, ledger), Joins(placement, gates, spam)
    writer = LayerWriter(placement, clock, effects, joins, idles, idle_mode)
    loops = LoopWriter(writer)

    nodes = with_last_measurements(program.nodes, spam.qubits_whose_end_matters())
    header = tuple(itertools.takewhile(_is_header, nodes))
    steps = loops.steps(header)
    never_reset = [q for q, line in program.first_lines.items() if line.name[0] != "R"]
    writer.add_errors(spam.preparations(never_reset))
    steps += loops.steps(nodes[len(header) :], top=True)
    writer.end_layer(only_if_used=True)
    steps += writer.take_steps(())

    clock.note_unused()
    for key in gates.words.unused_overrides():
        ledger.note("The circuit has no use for the word(s) given for {}.", key)
    notices = (*placement.notices, *program.notices, *ledger.notices())
    typed = tuple(n if isinstance(n, Notice) else Notice(n) for n in notices)
    return Schedule(tuple(steps), typed, gates.chosen)


def _is_header(node: Node) -> bool:
    return isinstance(node, Line) and node.name == "QUBIT_COORDS"


def _check_timing(program: Program, options: Options, ledger: Ledger) -> None:
    if options.relaxation is None and options.fallback == RELAX:
        raise BridgeError(
            f"fallback={RELAX!r} needs T1 and T2. Give them with relaxation= (--calibration)."
        )
    if options.relaxation is None and options.durations:
        ledger.note("The durations change nothing without relaxation= (--calibration).")
    if options.idle and not program.has_layers and program.first_lines:
        ledger.note("The circuit has no TICK, so it has no layers and gets no idle errors.")
