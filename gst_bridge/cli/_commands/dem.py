"""`gst-bridge dem`."""

import dataclasses

import click

from gst_bridge.circuits import Placing
from gst_bridge.cli._options import circuit_options, output_option, source_options
from gst_bridge.cli._source import SourceOptions
from gst_bridge.cli._streams import check_output, circuit_at, emit, emit_json, emit_table
from gst_bridge.dem import compare_with_twirl, detector_error_model


@click.command("dem")
@click.argument("source")
@click.argument("circuit")
@output_option
@click.option("--coherent", is_flag=True, help="Keep the interference of coherent errors.")
@click.option(
    "--decompose/--no-decompose",
    default=True,
    help="Split errors into edges, for matching. Default: yes.",
)
@click.option(
    "--compare", is_flag=True, help="List what interference changes most, in place of the model."
)
@click.option(
    "--top", type=click.IntRange(min=1), help="With --compare, how many rows. Default: 10."
)
@click.option("--json", "as_json", is_flag=True, help="With --compare, print JSON.")
@circuit_options
@source_options
def command(
    source: str,
    circuit: str,
    output: str | None,
    coherent: bool,
    decompose: bool,
    compare: bool,
    top: int | None,
    as_json: bool,
    placing: Placing,
    reading: SourceOptions,
) -> None:
    """Write a circuit's detector error model under a GST result's noise.

    CIRCUIT is a file, or - for standard input.
    """
    if (as_json or top) and not compare:
        raise click.UsageError("--json and --top go with --compare; a model is stim's own text.")
    check_output(output, source, circuit)
    ideal, noise = circuit_at(circuit), reading.load(source, placing)
    if not compare:
        emit(str(detector_error_model(ideal, noise, coherent, decompose, **placing)), output)
        return
    comparison = compare_with_twirl(ideal, noise, top=top or 10, **placing)
    if as_json:
        emit_json(dataclasses.asdict(comparison), output)
    else:
        emit_table(repr(comparison), output)
