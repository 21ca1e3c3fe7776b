"""The ways into a calibration: as a source for `load`, or for its T1 and T2 alone."""

from gst_bridge.base import Qubit
from gst_bridge.errors import BridgeError, Notice, _warn
from gst_bridge.files import PathLike, parse_json, read_text
from gst_bridge.model import RELAX, Device, NoiseModel, Relaxation
from gst_bridge.readers._source_file import SourceFile
from gst_bridge.readers.calibration._device import device_from
from gst_bridge.readers.calibration._figures import Figures
from gst_bridge.readers.calibration._google import google_figures
from gst_bridge.readers.calibration._ibm_properties import ibm_figures
from gst_bridge.readers.calibration._ibm_table import table_figures
from gst_bridge.readers.calibration._table import looks_like_table, parse_table

_TIMES_ALONE = (
    "For T1 and T2 alone, use combine({}, relaxation=PATH, fallback='relaxation'), or a device "
    "file with calibration = PATH."
)
# The kinds of notice that bear on T1 and T2.
_OF_TIMES = ("relaxation", "inferred-t2")


def read_calibration(path: PathLike) -> dict[Qubit, Relaxation]:
    """Each qubit's T1 and T2, from a vendor's calibration or a table with columns for the three.

    A table's unit must stand in the header, as in "T1 (us)", or in each cell. A T2 above 2·T1 is
    capped there, with a BridgeWarning that names the qubits. For a vendor's errors too, use `load`.

    Args:
        path: The table, as delimited text, or IBM's or Google's JSON. Times come back in seconds.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "times.csv")
    ...     _ = path.write_text("qubit,T1 (ms),T2 (ms)\\n0,2,1")
    ...     times = read_calibration(path)
    >>> times[0].t1, times[0].t2
    (0.002, 0.001)
    """
    relaxation, notices = parse_calibration(read_text(path), name=str(path))
    _warn(notices)
    return relaxation


def parse_calibration(text: str, *, name: str) -> tuple[dict[Qubit, Relaxation], list[str]]:
    """Each qubit's times in a calibration's text, and the notices. `name` is for messages."""
    is_json = text.lstrip().startswith("{") and not looks_like_table(text)
    if not is_json or (figures := _figures_of(parse_json(text, name=name), name)) is None:
        table = parse_table(text, name=name)
        return table.relaxation, table.notices
    if not figures.relaxation:
        raise BridgeError(f"{name} has no qubit with both T1 and T2. Give a whole calibration.")
    return figures.relaxation, [
        notice
        for notice in figures.notices
        if isinstance(notice, Notice) and (notice.kind in _OF_TIMES or notice.subject == name)
    ]


def read_vendor_json(file: SourceFile) -> NoiseModel | None:
    """The device in IBM's backend properties or Google's calibration."""
    figures = _figures_of(file.json_object, file.name)
    return device_from(figures, file.name) if figures else None


def read_vendor_object(source: object) -> NoiseModel | None:
    """The device in Qiskit's or Cirq's object, or in the parsed JSON of either."""
    name = f"a {type(source).__name__}"
    figures = _figures_of(source, name)
    return device_from(figures, name) if figures else None


def _figures_of(source: object, name: str) -> Figures | None:
    return ibm_figures(source, name) or google_figures(source, name)


def read_calibration_table(file: SourceFile) -> NoiseModel | None:
    """The device in a table. What the table has no error for only relaxes."""
    if not looks_like_table(file.text):
        return None
    table = parse_table(file.text, name=file.name)
    try:
        figures = table_figures(table)
    except BridgeError as error:
        raise BridgeError(f"{error} {_TIMES_ALONE}") from None
    if figures is not None:
        text = (
            "The table's gate and readout errors are used, with its T1 and T2. A gate that it has "
            f"no error for, as on a pair with no coupler, only relaxes. {_TIMES_ALONE}"
        )
        figures.notices.insert(0, Notice(text, "whole-table"))
        return device_from(figures, file.name, RELAX)
    text = (
        "A table holds no GST result, so qubits only relax: gates have no control errors, and "
        "preparation and readout no errors of their own."
    )
    return NoiseModel(
        qubits=tuple(table.relaxation),
        gates={},
        notices=(*table.notices, Notice(text, "missing-errors", file.name)),
        provenance={"source": file.name},
        _device=Device(table.relaxation, fallback=RELAX),
    )
