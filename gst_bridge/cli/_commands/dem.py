"""`gst-bridge dem`."""

import click

from gst_bridge.cli._options import Keywords, circuit_options, output_option, source_options
from gst_bridge.cli._streams import check_output, circuit_at, emit
from gst_bridge.dem._model import detector_error_model
from gst_bridge.readers._load import load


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
@circuit_options
@source_options
def command(
    source: str,
    circuit: str,
    output: str | None,
    coherent: bool,
    decompose: bool,
    placing: Keywords,
    loading: Keywords,
) -> None:
    """Write a circuit's detector error model under a GST result's noise.

    CIRCUIT is a file, or - for standard input.
    """
    check_output(output, source, circuit)
    ideal, noise = circuit_at(circuit), load(source, **loading)
    emit(str(detector_error_model(ideal, noise, coherent, decompose, **placing)), output)
