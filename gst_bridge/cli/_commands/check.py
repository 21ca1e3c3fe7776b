"""`gst-bridge check`."""

import sys
from typing import Any, cast

import click

from gst_bridge.checks import MODES, crosscheck, names_a_file
from gst_bridge.circuits import Placing
from gst_bridge.cli._options import (
    circuit_options,
    json_option,
    output_option,
    source_options,
)
from gst_bridge.cli._source import SourceOptions
from gst_bridge.cli._streams import check_output, emit_json, emit_table
from gst_bridge.errors import BridgeError
from gst_bridge.files import read_stream
from gst_bridge.readers import circuits_in_file, circuits_in_text, looks_like_pygsti_circuit


@click.command("check")
@click.argument("source")
@click.argument("circuits", nargs=-1)
@output_option
@json_option
@click.option("--experiment", is_flag=True, help="Check the circuits that were fitted.")
@click.option("--tolerance", type=float, help="Fail if the Pauli approximation loses more.")
@click.option("--mode", type=click.Choice(MODES), help="Of the term simulator. Default: pruned.")
@click.option("--max-order", type=int, help="For taylor-order: 1 or 2. Default: 2.")
@click.option("--desired-perr", type=float, help="Prune down to this gap. Default: 0.0001.")
@click.option("--allowed-perr", type=float, help="The widest bound or estimate. Default: 0.1.")
@click.option("--max-paths-per-outcome", type=int, help="The cap on the term simulator's paths.")
@click.option(
    "--shots",
    type=int,
    help="For each circuit and sampler. Logical rates need 10000. Default: 100000.",
)
@click.option("--seed", type=int, help="Of the circuits and the shots. Default: 0.")
@click.option("--max-depth", type=int, help="Of the default circuits. Default: 64.")
@click.option("--max-circuits", type=int, help="From the default set or experiment. Default: 200.")
@circuit_options
@source_options
def command(
    source: str,
    circuits: tuple[str, ...],
    output: str | None,
    as_json: bool,
    experiment: bool,
    placing: Placing,
    reading: SourceOptions,
    **settings: Any,
) -> int:
    """Test the stim export, and measure what the Pauli approximation loses.

    Each of CIRCUITS is a file of pyGSTi circuits, a small stim file, one pyGSTi circuit written
    out, or - for standard input. With none, a seeded set is used. Exits with 1 if the check fails.
    """
    check_output(output, source, *circuits)
    if experiment and circuits:
        raise BridgeError("Give either circuits or --experiment, not both.")
    if reading.loading.keys() & {"error_bars", "bootstrap"}:
        raise BridgeError("The check uses no error bars. Leave out --error-bars and --bootstrap.")
    listed = [circuit for argument in circuits for circuit in _circuits_at(argument)]
    given = {name: value for name, value in settings.items() if value is not None}
    loaded = reading.open(source)
    reading.warn(loaded.noise, placing)
    chosen = "experiment" if experiment else listed or None
    # crosscheck takes a loaded source too, which its public signature does not show.
    result = crosscheck(cast(Any, loaded), chosen, **given, **placing)
    if as_json:
        emit_json(result._document(), output)
    else:
        emit_table(str(result), output)
    return 0 if result.passed else 1


def _circuits_at(argument: str) -> list[Any]:
    """The circuits of one argument: a file, a pyGSTi circuit written out, or "-"."""
    if argument == "-":
        name = "Standard input"
        return circuits_in_text(read_stream(sys.stdin.buffer, name=name), name=name)
    if looks_like_pygsti_circuit(argument) and not names_a_file(argument):
        return circuits_in_text(argument, name="The circuit")
    return circuits_in_file(argument)
