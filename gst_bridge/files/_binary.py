"""Files that are not text, recognised so that the message can say what to do."""

import re

from gst_bridge.errors import BridgeError

PICKLE_SUFFIXES = (".pkl", ".pickle")

_KINDS = (
    (rb"PK\x03\x04", "a zip archive, a workbook or an .npz file. Unpack it, or save it as CSV"),
    (rb"\x1f\x8b|BZh[1-9]1AY|\xfd7zXZ|\x28\xb5\x2f\xfd", "compressed. Unpack it first"),
    (rb"\xd0\xcf\x11\xe0", "an Excel workbook. Save it as CSV"),
    (rb"%PDF-", "a PDF. Pass the results that it was made from"),
    (rb"\x89HDF|MATLAB \d", "an HDF5 or MATLAB file. Save the matrix as CSV or .npy"),
    (rb"\x93NUMPY", "a NumPy array, where text is needed. Check the order of the arguments"),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer, not the file itself. Fetch that with `git lfs pull`",
    ),
)


def refuse_known_binary(data: bytes, *, name: str) -> None:
    """Refuse data that begin as a known kind of file that is not text."""
    if re.match(rb"\x80[\x02-\x05]", data):
        raise pickle_refusal(name)
    for signature, kind in _KINDS:
        if re.match(signature, data):
            raise BridgeError(f"{name} is {kind}.")


def pickle_refusal(name: str) -> BridgeError:
    """The error to raise for a pickle, which says how to export its content."""
    return BridgeError(
        f"{name} is a pickle. Reading one can run any code, so gst_bridge never does. If you "
        "trust it, unpickle it with the pyGSTi that wrote it, export it with "
        "results.write('folder') or model.write('model.json') (before pyGSTi 0.9.11: "
        "pygsti.io.write_model(model, 'model.txt')), and pass that."
    )
