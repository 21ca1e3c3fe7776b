import json

import pytest
from pygsti.modelpacks import smq1Q_XYI

import gst_bridge as gb
from gst_bridge.readers.text._circuits import circuit_of_text
from tests.readers.formats import FORMATS, read, sample
from tests.readers.samples import assert_same_gates, written

WAYS_TO_SAVE = [
    lambda text: text.encode("utf-8-sig"),
    lambda text: text.encode("utf-16"),
    lambda text: text.encode("utf-16-be"),
    lambda text: text.encode("utf-32"),
    lambda text: text.replace("\n", "\r\n"),
    lambda text: text.replace("\n", "\r"),
    lambda text: "\n\n" + text.replace("\n", "  \n\n"),
    lambda text: text.rstrip(),
    lambda text: f"```text\n{text}\n```\n",
]
WAYS_TO_SAVE_A_TABLE = [
    lambda text: text.replace(",", ";").replace(".", ","),
    lambda text: text.replace(",", "\t"),
    lambda text: text.replace(",", " , "),
    lambda text: "sep=;\n" + text.replace(",", ";"),
    lambda text: "Cooldown 12, 3 May 2025\n,,\n" + text + ",,\n,,\n",
    lambda text: text.replace("\n", ",,\n"),
    lambda text: '"' + text.strip().replace(",", '","').replace("\n", '"\n"') + '"',
]


@pytest.mark.parametrize("name", FORMATS)
def test_the_result_is_that_of_the_clean_file(name, tmp_path):
    clean = read(name, written(tmp_path / name, sample(name)))
    (odd := tmp_path / "données d'été [2]").mkdir()
    for number, save in enumerate(WAYS_TO_SAVE + WAYS_TO_SAVE_A_TABLE * name.endswith(".csv")):
        assert read(name, written(odd / name, save(sample(name)))) == clean, number


def test_json_with_its_keys_sorted(tmp_path):
    model = smq1Q_XYI.target_model("H+S")
    model.from_vector([0.001 * index for index in range(model.num_params)])
    text = json.dumps(json.loads(model.dumps()), sort_keys=True)
    assert_same_gates(gb.load(written(tmp_path / "model.json", text)), gb.load(model))


def test_a_row_of_units(tmp_path):
    table = written(tmp_path / "times.csv", "qubit,T1,T2\n-,[ms],us\n0,0.1,80\n")
    assert gb.read_calibration(table) == {0: gb.Relaxation(1e-4, 8e-5)}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("qubit\tT1 (us)\tT2 (us)\n0\t1,250\t1,100\n", "separator of thousands"),
        ("1;0;0;0\n0;0,9;0;0\n0;0;0.9;0\n0;0;0;1\n", "'0,9' and '0.9'"),
        (sample("matrix.csv").replace(".", ","), "line 2, has 5 number"),
        (sample("matrix.csv").replace("-0.99", "(0.99)"), r"line 3, has '\(0.99\)'"),
        (sample("matrix.csv").replace("1,0", "1,n/a"), "line 1, has 'n/a'"),
        ("qubit,T1 (us)\n0,100\n1,90\n", "no header with T1 and T2"),
        (b"PK\x03\x04", "workbook"),
        (" \n", "empty"),
        (sample("circuit.stim"), "order of the arguments"),
    ],
)
def test_an_ambiguous_or_mistaken_file_gets_its_cause(content, message, tmp_path):
    with pytest.raises(gb.BridgeError, match=message):
        gb.load(written(tmp_path / "file.csv", content), target=None)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("H[ab", "line 1"),
        ("H 0\nH[ab\\", "line 2"),
        ("H 0\nCNOT 0\n", "line 2"),
        ("REPEAT 2 {\nH 0", "cut off"),
        ("H 0\0", "zero byte"),
        ("H[\udcff] 0", "not text"),
        ("REPEAT 2 {\n" * 101 + "H 0\n" + "}\n" * 101, "100 levels"),
        ("REPEAT[}] 2 { # }\n" * 100_000, "100 levels"),
        ("(" * 100_000 + "Gx" + ")" * 100_000, "100 levels"),
        ("((Gx)^99999)^99999", "1,000,000 gates"),
        ("((Gx)^99999999999)^0", "1,000,000 gates"),
        ("Mdefault^99999999999", "1,000,000 gates"),
        ("Gx\nGy", "lists 2"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_circuit_text_is_refused_before_it_can_crash_a_parser(text, message):
    with pytest.raises(gb.BridgeError, match=message):
        circuit_of_text(text, name="The circuit")


def test_braces_in_tags_and_comments_are_not_nesting():
    assert len(circuit_of_text("H[{] 0 # {\nTICK\n" * 200, name="The circuit")) == 400
