"""The fourth pass: every operation and every wait, with its errors, in the order of time."""

from collections.abc import Mapping

from gst_bridge.circuits._notes import Note, gather_notices
from gst_bridge.circuits._options import Options
from gst_bridge.circuits._placement import Placement
from gst_bridge.circuits.layers._joins import Joins
from gst_bridge.circuits.layers._line_units import LineUnits
from gst_bridge.circuits.layers._loops import write_steps
from gst_bridge.circuits.layers._writer import LayerRules
from gst_bridge.circuits.operations._clock import Clock
from gst_bridge.circuits.operations._gates import GateEffects
from gst_bridge.circuits.operations._idles import IdleErrors
from gst_bridge.circuits.operations._spam import SpamEffects
from gst_bridge.circuits.parsing._program import Program, with_last_measurements
from gst_bridge.circuits.words._word import Words
from gst_bridge.schedule import Schedule


def lay_out(program: Program, placement: Placement, words: Words, options: Options) -> Schedule:
    """The Schedule, with the notices of every pass."""
    notes: list[Note] = []
    if options.relaxation is None and options.durations:
        sentence = "The durations change nothing without relaxation= (--calibration)."
        notes.append(Note("unused-option", sentence))
    if options.idle and not program.has_layers and program.first_lines:
        sentence = "The circuit has no TICK, so it has no layers and gets no idle errors."
        notes.append(Note("no-layers", sentence))
    idle_mode = placement.noise._idle_mode if options.idle and program.has_layers else None

    # Each of these asks only those above it, and adds what it assumes to the notes.
    clock = Clock(placement, options, notes)
    idles = IdleErrors(placement, idle_mode, notes)
    gates = GateEffects(placement, words, options.fallback, clock, idles, notes)
    spam = SpamEffects(placement, clock, gates, notes)
    is_uniform = words.is_uniform and not isinstance(options.relaxation, Mapping)
    units = LineUnits(gates, spam, is_uniform=is_uniform)
    rules = LayerRules(clock, idles, units, Joins(gates, spam))

    never_reset = [q for q, line in program.first_lines.items() if line.name[0] != "R"]
    nodes = with_last_measurements(program.nodes, spam.qubits_whose_end_matters())
    steps = write_steps(nodes, spam.preparations(never_reset), rules)
    notices = gather_notices([*notes, *clock.unused_durations(), *words.notes])
    return Schedule(steps, (*placement.notices, *program.notices, *notices), words.labels)
