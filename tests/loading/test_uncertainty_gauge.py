"""Error bars of fits that are not in the gauge of a full TP fit, or are not final fits."""

import numpy as np
import pygsti
import pytest
from pygsti.models.gaugegroup import FullGaugeGroupElement, UnitaryGaugeGroup
from pygsti.protocols.estimate import Estimate

import gst_bridge as gb
from tests import fits
from tests.models import notices_of


def as_lindblad_fit(stretch):
    """The usual fit, left in a non-unitary gauge as a CPTPLND fit is."""
    results = fits.results()
    models = dict(results.estimates["full TP"].models)
    model = models["stdgaugeopt"] = models["stdgaugeopt"].copy()
    model.convert_members_inplace("full")
    model.transform_inplace(FullGaugeGroupElement(np.diag([1, 1 + stretch, 1, 1])))
    model.default_gauge_group = UnitaryGaugeGroup(model.state_space, "pp")
    other = pygsti.protocols.ModelEstimateResults(results.data, results.protocol)
    other.add_estimate(Estimate(other, models), "CPTPLND")
    return other


def as_stored(results):
    return gb.load(results, error_bars=True, optimize_gauge=False)


def test_the_default_gauge_forgets_a_stray_one():
    result = gb.diff(as_lindblad_fit(0.01), fits.results(), error_bars=True)
    assert not result.above(1e-10)
    assert "gauge" not in {notice.kind for notice in result.notices}
    mixed = gb.diff(fits.measured(), as_stored(fits.results()))
    assert "Only some of the runs are in the gates-first gauge" in "".join(mixed.notices)


def test_a_stray_gauge_widens_the_bars_and_is_no_drift():
    sharp = as_stored(fits.results()).to_dataframe()
    runs = [as_stored(as_lindblad_fit(stretch)) for stretch in (0.01, -0.01)]
    for noise in runs:
        table = noise.to_dataframe()
        assert ((table.raw - sharp.raw) / sharp.stderr).abs().max() > 8
        assert sharp.raw.between(table.low, table.high).all()
        assert "--gates-gauge" in "".join(noise.notices)
    result = gb.diff(*runs)
    assert not result.significant
    assert "keeps some gauge freedom" in "".join(result.notices)
    assert "--gates-gauge" not in "".join(fits.measured().notices)


def test_the_full_gauge_gives_the_numbers_and_bars_of_a_tp_fit(run, tmp_path):
    sharp = as_stored(fits.results()).to_dataframe()
    noise = gb.load(as_lindblad_fit(0.01), error_bars=True, optimize_gauge="full")
    table = noise.to_dataframe()
    assert ((table.raw - sharp.raw) / sharp.stderr).abs().max() < 0.2
    assert table.stderr.tolist() == pytest.approx(sharp.stderr.tolist(), rel=0.02)
    assert not gb.diff(noise, noise).notices

    as_lindblad_fit(0.01).estimates["CPTPLND"].models["stdgaugeopt"].write(tmp_path / "fit.json")
    assert run("convert", tmp_path / "fit.json", "--full-gauge", "-o", tmp_path / "n").status == 0
    assert not gb.diff(noise, tmp_path / "n").above(1e-5)
    device = '[[run]]\nsource = "fit.json"\nqubits = [0]\noptimize_gauge = "full"'
    (tmp_path / "device.toml").write_text(device)
    assert not gb.diff(noise, tmp_path / "device.toml").above(1e-5)
    with pytest.raises(gb.BridgeError, match="True, False or 'full'"):
        gb.load(tmp_path / "fit.json", optimize_gauge="yes")


def test_only_a_final_likelihood_fit_has_a_confidence_region():
    results = fits.results()
    tested = pygsti.protocols.ModelTest(fits.true_model(), verbosity=0).run(
        results.data, disable_checkpointing=True
    )
    for source, model in ((results, "iteration 0 estimate"), (results, "target"), (tested, None)):
        with pytest.raises(gb.BridgeError, match="that of the final likelihood fit"):
            gb.load(source, model=model, error_bars=True)


def test_bootstrap_results_give_the_model_of_the_same_name():
    refits, name = [fits.results(seed) for seed in (2, 3, 4)], "final iteration estimate"
    noise, _ = notices_of(gb.load, fits.results(), model=name, bootstrap=refits)
    values = [gb.load(refit, model=name).to_dataframe().raw for refit in refits]
    assert noise.to_dataframe().stderr.tolist() == pytest.approx(np.std(values, axis=0, ddof=1))
