"""Decoding text, writing atomically, and checked fields. Private."""

from gst_bridge.files._atomic import atomic_writer, write_text
from gst_bridge.files._binary import PICKLE_SUFFIXES, pickle_refusal
from gst_bridge.files._fields import Field
from gst_bridge.files._nesting import check_nesting
from gst_bridge.files._numbers import number_of
from gst_bridge.files._paths import PathLike, as_path, inside, is_same_file, reading
from gst_bridge.files._rows import SEPARATORS, Row, rows_of, uses_decimal_commas
from gst_bridge.files._text import (
    UNKNOWN_CHARACTER,
    decode,
    parse_json,
    read_bytes,
    read_json,
    read_stream,
    read_text,
    tidied,
)
