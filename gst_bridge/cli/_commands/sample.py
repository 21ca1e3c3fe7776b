"""`gst-bridge sample`."""

import sys

import click

from gst_bridge.circuits import Placing, add_noise
from gst_bridge.cli._options import circuit_options, output_option, source_options
from gst_bridge.cli._source import SourceOptions
from gst_bridge.cli._streams import check_output, circuit_at, emit_bytes
from gst_bridge.dem import detector_error_model
from gst_bridge.errors import BridgeError
from gst_bridge.sampling import FORMATS, ChannelSampler, formatted_shots
from gst_bridge.sweeps import MODELS, SHOT_SAMPLERS, DetectorShots


@click.command("sample")
@click.argument("source")
@click.argument("circuit")
@output_option
@click.option("--shots", type=click.IntRange(min=0), default=1, help="How many. Default: 1.")
@click.option("--seed", type=click.IntRange(min=0), help="Default: different shots in each run.")
@click.option(
    "--format", "form", type=click.Choice(FORMATS), default="01", help="As in stim. Default: 01."
)
@click.option(
    "--threads", type=click.IntRange(min=1), default=1, help="The shots do not depend on it."
)
@click.option("--sampler", "name", type=click.Choice(MODELS), help="The model. Default: twirled.")
@click.option("--coherent", is_flag=True, help="The same as --sampler coherent.")
@circuit_options
@source_options
def command(
    source: str,
    circuit: str,
    output: str | None,
    shots: int,
    seed: int | None,
    form: str,
    threads: int,
    name: str | None,
    coherent: bool,
    placing: Placing,
    reading: SourceOptions,
) -> None:
    """Sample a circuit's detectors under a GST result's noise.

    CIRCUIT is a file, or - for standard input. Each shot has the detectors and then the
    observables, as from `stim detect --append_observables`.
    """
    check_output(output, source, circuit)
    if coherent and name not in (None, "coherent"):
        raise BridgeError(f"Give either --coherent or --sampler {name}, not both.")
    if form == "b8" and output in (None, "-") and sys.stdout.isatty():
        raise BridgeError("b8 is binary, and would garble the terminal. Give -o FILE, or a pipe.")
    ideal = circuit_at(circuit)
    if not (ideal.num_detectors or ideal.num_observables):
        raise BridgeError(
            "The circuit has no DETECTOR or OBSERVABLE_INCLUDE, so every shot would be empty. "
            "Add some, or for raw measurements pipe `gst-bridge apply` into `stim sample`."
        )
    noise = reading.load(source, placing)
    sampler: ChannelSampler | DetectorShots
    if name in SHOT_SAMPLERS:
        sampler = DetectorShots(SHOT_SAMPLERS[name](ideal, noise, seed=seed, **placing))
    elif coherent or name == "coherent":
        model = detector_error_model(ideal, noise, coherent=True, decompose=False, **placing)
        sampler = ChannelSampler.from_dem(model, seed)
    else:
        sampler = ChannelSampler.from_circuit(add_noise(ideal, noise, **placing), seed)
    emit_bytes(
        formatted_shots(sampler, shots, form=form, threads=threads), output, what="the shots"
    )
