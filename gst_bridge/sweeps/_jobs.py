"""Job: one point of a sweep, holding all that a worker needs and all that identifies it."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from typing import Any

import stim

from gst_bridge.base import printable, some_of
from gst_bridge.dem import analysed, lost_coherence, model_of_schedule
from gst_bridge.display import progress
from gst_bridge.errors import BridgeError
from gst_bridge.exports import circuit_text, export
from gst_bridge.schedule import Operation, Schedule, each_step
from gst_bridge.sweeps._cases import Case
from gst_bridge.sweeps._scaling import everywhere
from gst_bridge.sweeps._setting import Setting, digest
from gst_bridge.sweeps._splitting import split_like
from gst_bridge.sweeps.budget._slopes import Slopes, slopes_of

TWIRLED, COHERENT = "twirled", "coherent"
# The keys of a job's metadata that say which point it is.
PLACE = ("circuit", "d", "rounds", "scale", "model")

_FIGURES = re.compile(r"-?\d+(\.\d+(e-\d+)?|e-\d+)|\d+(?= e(vent|rror))")


@dataclasses.dataclass(frozen=True, eq=False)
class Job:
    """Circuits and models are text, because pickling a stim circuit rounds its arguments.

    Shots come from `slopes` or `noisy` if there is one, and else from the decoder's own `dem`.
    """

    strong_id: str
    metadata: dict[str, Any]
    decoder: str
    dem: str
    noisy: str | None
    slopes: Slopes | None
    family: str
    num_observables: int

    @property
    def place(self) -> list[Any]:
        return [self.metadata[key] for key in PLACE]


def build_jobs(
    setting: Setting,
    cases: Sequence[Case],
    scales: Sequence[float],
    models: Sequence[str],
    *,
    decoder: str,
    budget: bool,
) -> tuple[list[Job], list[str]]:
    """A job for each case, scale and model, and their notices."""
    fingerprint = setting.fingerprint()
    jobs, notices = [], []
    total = len(cases) * len(scales) * len(models)
    with progress(label="Building models", total=total, unit="point") as bar:
        for case, scale, scaled, schedule in _schedules(setting, cases, scales):
            described = (case.family, _num_observables(schedule))
            for model, (dem, noisy, found) in _analyses(schedule, models, case).items():
                slopes = None
                if budget:
                    slopes, more = slopes_of(
                        scaled, case.circuit, schedule, coherent=model == COHERENT
                    )
                    noisy, found = None, found + more
                place = (case.name, case.distance, case.rounds, scale, model)
                metadata = dict(zip(PLACE, place, strict=True))
                metadata |= {"noise": fingerprint[:12], "budget": budget}
                content = (circuit_text(case.circuit), dem, noisy, slopes and slopes.sources)
                identity = digest(metadata, fingerprint, decoder, content)
                jobs.append(Job(identity, metadata, decoder, dem, noisy, slopes, *described))
                notices += [(notice, scale) for notice in found]
                bar.update()
    lost = lost_coherence(setting.noise) if COHERENT in models else ()
    return jobs, [*_one_of_each_kind(notices, scales), *lost]


def _num_observables(schedule: Schedule) -> int:
    """stim's own count takes in every index below the highest, used or not."""
    own = (step.instruction for step in each_step(schedule.steps) if isinstance(step, Operation))
    return len({line.gate_args_copy()[0] for line in own if line.name == "OBSERVABLE_INCLUDE"})


def _schedules(
    setting: Setting, cases: Sequence[Case], scales: Sequence[float]
) -> Iterator[tuple[Case, float, Setting, Schedule]]:
    settings = {scale: setting.scaled(everywhere(scale)) for scale in scales}
    for case in cases:
        measured = setting.schedule(case.circuit)
        for scale in scales:
            scaled, schedule = settings[scale].with_words_of(measured), measured
            if scale != 1:
                schedule = scaled.schedule(case.circuit)
                # Those of choosing the words are not made again; those with figures are.
                kept = (notice for notice in measured.notices if not _FIGURES.search(notice))
                notices = (*kept, *schedule.notices, *_unscaled(setting, case))
                schedule = dataclasses.replace(schedule, notices=notices)
            yield case, scale, scaled, schedule


def _unscaled(setting: Setting, case: Case) -> Iterator[str]:
    if setting.has_own_noise(case.circuit):
        yield "The circuit's own noise is not scaled. Remove it with replace_noise=True."


def _analyses(
    schedule: Schedule, models: Sequence[str], case: Case
) -> dict[str, tuple[str, str | None, list[str]]]:
    """For each model: its text, the noisy circuit if shots come from that, and notices."""
    found: dict[str, tuple[str, str | None, list[str]]] = {}
    try:
        noisy, notices = export(schedule)
        twirled = _twirled(noisy, is_needed=TWIRLED in models)
        if TWIRLED in models:
            found[TWIRLED] = str(twirled), circuit_text(noisy), notices
        if COHERENT in models:
            dem, notices = model_of_schedule(schedule, coherent=True, decompose=True)
            text = str(dem) if twirled is None else split_like(dem, twirled)
            found[COHERENT] = text, None, notices
        return found
    except BridgeError as error:
        cause, advice, _ = str(error).partition(" Pass decompose=False")
        instead = " Sweeps decode by matching. Give this code's error model to another decoder."
        raise BridgeError(f"{printable(case.name)}: {cause}{instead * bool(advice)}") from None


def _twirled(noisy: stim.Circuit, *, is_needed: bool) -> stim.DetectorErrorModel | None:
    """The coherent model can do without it, and keep its own splitting."""
    try:
        return analysed(noisy, decompose=True)
    except BridgeError:
        if is_needed:
            raise
        return None


def _one_of_each_kind(notices: list[tuple[str, float]], scales: Sequence[float]) -> Iterator[str]:
    """Of notices that differ only in their figures, that of the largest scale."""
    kinds: dict[str, dict[float, str]] = {}
    for notice, scale in notices:
        kinds.setdefault(_FIGURES.sub("", notice), {})[scale] = notice
    for texts in kinds.values():
        text = texts[max(texts)]
        if len(texts) < len(scales):
            text += f" This concerns scale(s) {some_of([f'{s:g}' for s in sorted(texts)])}."
        if len({*texts.values()}) > 1:
            text += f" The figures are for scale {max(texts):g}."
        yield text
