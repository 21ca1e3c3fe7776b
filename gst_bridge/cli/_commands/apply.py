"""`gst-bridge apply`."""

import click

from gst_bridge.circuits import Placing, add_noise, native_words
from gst_bridge.cli._options import circuit_options, output_option, source_options
from gst_bridge.cli._source import SourceOptions
from gst_bridge.cli._streams import check_output, circuit_at, emit, emit_json, emit_table
from gst_bridge.display import text_table
from gst_bridge.exports import circuit_text


@click.command("apply")
@click.argument("source")
@click.argument("circuit")
@output_option
@click.option("--independent", is_flag=True, help="Write channels that stim analyses exactly.")
@click.option("--list-words", is_flag=True, help="List the model gates behind each gate instead.")
@click.option("--json", "as_json", is_flag=True, help="With --list-words, print JSON.")
@circuit_options
@source_options
def command(
    source: str,
    circuit: str,
    output: str | None,
    independent: bool,
    list_words: bool,
    as_json: bool,
    placing: Placing,
    reading: SourceOptions,
) -> None:
    """Add a GST result's noise to a stim circuit.

    CIRCUIT is a file, or - for standard input.
    """
    if as_json and not list_words:
        raise click.UsageError("--json goes with --list-words; a circuit is written as stim text.")
    check_output(output, source, circuit)
    ideal, noise = circuit_at(circuit), reading.load(source, placing)
    if not list_words:
        emit(circuit_text(add_noise(ideal, noise, independent=independent, **placing)), output)
    elif as_json:
        emit_json(native_words(ideal, noise, **placing), output)
    else:
        rows = [(gate, " ".join(w)) for gate, w in native_words(ideal, noise, **placing).items()]
        emit_table(text_table(["gate", "word"], rows), output)
