"""A notice has the same fields after a file has held it as a plain sentence."""

import numpy as np
import pytest
from pygsti.modelpacks import smq1Q_XY

import gst_bridge as gb
from gst_bridge.model.saved._notices import notice_of
from tests.models import explicit_model, pauli_ptm


def odd_models(folder):
    errors = {
        "Gxpi2:0": np.diag([1, 1.01, 0.98, 0.98]),
        "Gypi2:0": pauli_ptm({"X": 0.3}),
        "Gzpi2:0": np.diag([0.99, 2, 2, 2]),
    }
    odd = gb.load(explicit_model([0], errors, [1.01, -0.01], [[0.1, 0.8], [0.9, 0.2]]))
    yield odd
    yield gb.combine({0: odd, (0, 1): explicit_model([0, 1], {"Gxpi2:0": np.eye(16)})}, default=odd)
    yield odd.with_spam(0, read_1_given_0=0, read_0_given_1=0)
    yield gb.load(smq1Q_XY.target_model().depolarize(op_noise=0.01), optimize_gauge=True)
    yield gb.load(np.eye(16) * 0.999, target="II", transpose=True, make_trace_preserving=True)
    (folder / "table.csv").write_text("qubit,T1 (us),T2 (us)\nQ0,50,120\nQ1,,3\n")
    yield gb.load(folder / "table.csv")


def test_kinds_survive_saving(tmp_path):
    seen = set()
    for noise in odd_models(tmp_path):
        noise.save(tmp_path / "noise.json")
        for old, new in zip(noise.notices, gb.load(tmp_path / "noise.json").notices, strict=True):
            assert new.kind == old.kind != "other", old
            assert new.subject in (old.subject, ""), old
            assert (new.size or 0) == pytest.approx(old.size or 0, rel=0.05), old
            seen.add(new.kind)
    assert len(seen) >= 15


@pytest.mark.parametrize(
    ("text", "fields"),
    [
        (
            "Run (0, 'a: b'), the default: Poor fit: the model misses its data by 12σ.",
            ("poor-fit", "", 12),
        ),
        ("Gate Gx:0 is far from its ideal (infidelity 0.5).", ("far-from-ideal", "Gx:0", 0.5)),
        ("The model has no readout, so circuits get none.", ("missing-errors", "readout", None)),
        ("Run (1,): Error bars: there are none.", ("error-bars", "", None)),
        ("A remark that someone added by hand.", ("other", "", None)),
    ],
)
def test_fields_are_read_from_a_sentence(text, fields):
    notice = notice_of(text)
    assert (notice, notice.kind, notice.subject, notice.size) == (text, *fields)
