import math

import pytest

import gst_bridge as gb
from tests.models import notices_of


def read(tmp_path, text):
    (tmp_path / "table.csv").write_text(text)
    return notices_of(gb.read_calibration, tmp_path / "table.csv")


@pytest.mark.parametrize(
    "text",
    [
        "qubit,T1 (us),T2 (us)\n3,50,70\n",
        "T2 [ms],Qubit,T1 [µs]\n0.07,Q3,50\n",
        "qubit,T1,T2\n3,50 us,70000ns\n",
        "qubit\tt1_us\tt2_s\n3\t50\t7e-5\n",
    ],
)
def test_units_in_the_header_or_the_cells(tmp_path, text):
    ((qubit, times),) = read(tmp_path, text)[0].items()
    assert (qubit, times.t1, times.t2) == pytest.approx((3, 50e-6, 70e-6))


def test_no_unit_is_guessed(tmp_path):
    with pytest.raises(gb.BridgeError, match="unit"):
        read(tmp_path, "qubit,T1,T2\n0,50,70\n")


def test_an_impossible_t2_is_capped_by_name(tmp_path):
    table, notices = read(tmp_path, "qubit,T1 (us),T2 (us)\n4,50,70\n17,50,130\n")
    assert table[17].t2 == pytest.approx(100e-6)
    assert "17" in notices


def test_a_table_alone_is_a_source(tmp_path):
    read(tmp_path, "qubit,T1 (us),T2 (us)\n0,50,70\n")
    noisy = gb.add_noise("I 0", tmp_path / "table.csv", durations={"idle": 1e-6})
    assert noisy[-1].gate_args_copy()[0] == pytest.approx(-math.expm1(-1 / 50) / 4)


def test_ibm_s_downloads(shared):
    torino, notices = notices_of(gb.read_calibration, shared / "tables/ibm-torino-2025.csv")
    assert len(torino) == 133
    assert sum(times.t2 == 2 * times.t1 for times in torino.values()) == 9
    assert "capped" in notices
    casablanca = gb.read_calibration(shared / "tables/ibm-casablanca-2021.csv")
    assert list(casablanca) == list(range(7))
    assert all(2e-5 < times.t1 < 3e-4 for times in casablanca.values())
