"""`gst-bridge convert`."""

import warnings

import click

from gst_bridge.cli._options import Keywords, json_option, source_options
from gst_bridge.cli._streams import check_output, emit, emit_json
from gst_bridge.errors import BridgeWarning, _warn
from gst_bridge.model._summary import summary, summary_text
from gst_bridge.readers._load import load


@click.command("convert")
@click.argument("source")
@click.option("-o", "--output", metavar="FILE", help="Also save the noise model, as JSON.")
@json_option
@source_options
def command(source: str, output: str | None, as_json: bool, loading: Keywords) -> None:
    """Show a GST result as Pauli noise, and save it."""
    check_output(output, source)
    # The notices come last, where they are not scrolled away.
    with warnings.catch_warnings(action="ignore", category=BridgeWarning):
        noise = load(source, **loading)
    if output is not None:
        emit(noise._json(), output)
    if output != "-" and as_json:
        emit_json(summary(noise))
    elif output != "-":
        emit(summary_text(noise, notices=False))
    _warn(noise.notices)
