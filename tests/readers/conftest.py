import shutil
import types
import warnings

import pygsti
import pytest
from pygsti.modelpacks import smq1Q_XY


@pytest.fixture(scope="session")
def fit(tmp_path_factory):
    """A short GST run on simulated counts, with its folder and its checkpoints."""
    home = tmp_path_factory.mktemp("fit")
    design = smq1Q_XY.create_gst_experiment_design(2)
    truth = smq1Q_XY.target_model("full TP").depolarize(0.02, 0.02).rotate((0.04, 0.01, 0.02))
    counts = pygsti.data.simulate_data(truth, design.all_circuits_needing_data, 2000, seed=1)
    protocol = pygsti.protocols.StandardGST(
        ("full TP", "H+S", "Target"), optimizer={"maxiter": 20}, verbosity=0
    )
    with warnings.catch_warnings(action="ignore"):
        results = protocol.run(
            pygsti.protocols.ProtocolData(design, counts),
            checkpoint_path=str(home / "checkpoints" / "run"),
        )
        results.write(home / "experiment")
    return types.SimpleNamespace(
        results=results, folder=home / "experiment", checkpoints=home / "checkpoints"
    )


@pytest.fixture
def folder(fit, tmp_path):
    """A copy of the results to damage."""
    return shutil.copytree(fit.folder, tmp_path / "résultats du labo")
