"""The circuits to check where the user lists none."""

from gst_bridge.checks._settings import Settings
from gst_bridge.checks.cases._cases import Case, distinct, spread
from gst_bridge.checks.cases._default_circuits import default_cases
from gst_bridge.checks.cases._experiment import Experiment
from gst_bridge.errors import BridgeError, Notice
from gst_bridge.model import NoiseModel

_EXPERIMENT_CIRCUITS_BY_DEFAULT = 12


def own_cases(
    noise: NoiseModel,
    experiment: Experiment,
    only_fitted: bool,
    settings: Settings,
    notices: list[Notice],
) -> list[Case]:
    if only_fitted:
        if not (cases := experiment.cases()):
            raise BridgeError(
                "This source has no experiment whose circuits stim can run. Give the results "
                "folder with its data, or leave the circuits out to get the default set."
            )
    elif cases := default_cases(noise, settings.max_depth, settings.seed):
        cases = distinct(cases + spread(experiment.cases(), _EXPERIMENT_CIRCUITS_BY_DEFAULT))
    else:
        raise BridgeError(
            "The source has no Clifford gates of its own to make circuits from. Give a small stim "
            "circuit to check."
        )
    if len(cases) > settings.max_circuits:
        text = f"{settings.max_circuits} of {len(cases)} circuits are checked, evenly spread."
        advice = "Raise max_circuits (--max-circuits) for more."
        notices.append(Notice(f"{text} {advice}", "circuits-left-out", size=settings.max_circuits))
    return spread(cases, settings.max_circuits)
