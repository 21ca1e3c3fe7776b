"""Program: a SignedTape as the flat arrays that the kernel reads."""

from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array
from gst_bridge.dem import CX, NOISE, PROBE, RECORD, RESET, Channels, Rotations, S, SignedTape

# A step is (code, row, argument). The row is a wire's X, and the wire's Z is that row ^ 1.
STEP_CX = 0  # The argument is the target's row.
STEP_S = 1
STEP_RESET = 2  # X is cleared, and Z is random.
STEP_RECORD = 3  # X is the next result's flip. The argument, unless 0, is a fresh wire's copy.
STEP_PROBE = 4  # X flips the observable that the argument names.
STEP_SAVE = 5  # X and Z go to the history, from the row that the argument names.
STEP_SITE = 6  # In place of a row, the site's number; its sources end before the argument.

CHANNEL, ROTATION, BIAS = range(3)
# A source is certain once it has this many candidates a shot, to the last digit of a double.
_MOST_CANDIDATES = 37.0

SOURCE = np.dtype(
    [
        ("kind", "i2"),
        ("pauli", "i2"),  # the one that a class applies; for a channel, the length of a table's row
        ("count", "i4"),  # a class's terms; for a channel, 1 if its table has a row for each frame
        ("start", "i8"),  # in `terms` or `tables`
        ("bound", "f8"),  # on its probability
        ("real", "f4"),  # the sums of the sizes of its terms' real and imaginary parts
        ("imag", "f4"),
    ]
)
TERM = np.dtype(
    [
        ("saved", "i4"),  # where its site's rows start in the history
        ("looks", "i4"),  # a bit for each of those rows that negates it
        ("real", "f4"),
        ("imag", "f4"),
    ]
)


class Program(NamedTuple):
    """The steps of a block of shots, and the errors that they may meet."""

    steps: Array  # (steps, 3)
    site_rows: Array  # (sites, widest) the X row of each wire, the last wire first; then −1
    sources: Array  # (sources,) of SOURCE, in the order of time
    reach: Array  # (sources + 1,) the mean candidates in a shot, summed over the sources before
    terms: Array  # (terms,) of TERM, class by class and the largest first
    tables: Array  # the channels' tables, summed along each row, and concatenated
    symptoms: Array  # the detectors and observables that each result is part of, concatenated
    symptom_starts: Array  # (results + 1,)
    num_detectors: int
    num_observables: int
    num_rows: int  # of the frame
    history_rows: int  # a power of two: the history is a ring that holds frames while needed


class _Classes(NamedTuple):
    """The rotations' share of a Program."""

    sources: Array  # (classes,) of SOURCE
    sites: Array  # (classes,) where each fires
    terms: Array  # (terms,) of TERM
    saved: Array  # (sites,) where each starts in the history, or −1 if it is not kept
    history_rows: int


def program_of(signed: SignedTape) -> Program:
    """The program. Pauli gates and H do nothing to a frame's rows, so they have no step."""
    tape = signed.tape
    times = np.flatnonzero(tape.ops[:, 0] == NOISE)
    widths = tape.coefficients.widths[tape.ops[times, 2]]
    places = np.arange(widths.max(initial=1))
    # The operations that name a site's wires come just before it.
    touches, is_wire = times[:, None] - 1 - places, places < widths[:, None]
    classes = _classes(signed.rotations, widths)
    channels, tables = _channel_sources(signed.channels)
    can_fire = np.flatnonzero(channels["bound"])
    sites = np.concatenate([classes.sites, can_fire])
    sources = np.concatenate([classes.sources, channels[can_fire]])
    sources = sources[np.argsort(sites, kind="stable")]
    counts = np.bincount(sites, minlength=len(times))

    steps = _gate_steps(signed)
    is_saved = is_wire & (classes.saved >= 0)[:, None]
    steps[touches[is_saved], 0] = STEP_SAVE
    steps[touches[is_saved], 2] = (classes.saved[:, None] + 2 * places)[is_saved]
    steps[times, 0] = np.where(counts > 0, STEP_SITE, -1)
    steps[times, 1], steps[times, 2] = np.arange(len(times)), np.cumsum(counts)
    with np.errstate(divide="ignore"):
        candidates = np.minimum(-np.log1p(-sources["bound"]), _MOST_CANDIDATES)
    return Program(
        steps=steps[steps[:, 0] >= 0],
        site_rows=np.where(is_wire, signed.x_rows[touches * is_wire, 0], np.int32(-1)),
        sources=sources,
        reach=np.concatenate([[0.0], np.cumsum(candidates)]),
        terms=classes.terms,
        tables=tables,
        symptoms=tape.symptoms,
        symptom_starts=tape.symptom_starts,
        num_detectors=tape.num_detectors,
        num_observables=tape.declarations.num_observables,
        num_rows=2 * tape.num_wires,
        history_rows=classes.history_rows,
    )


def _gate_steps(signed: SignedTape) -> Array:
    """A step for each operation of the tape. All but gates, resets and results have the code −1."""
    ops = signed.tape.ops
    steps = np.column_stack([np.full(len(ops), -1, np.int32), signed.x_rows])
    codes = {CX: STEP_CX, S: STEP_S, RESET: STEP_RESET, RECORD: STEP_RECORD, PROBE: STEP_PROBE}
    for operation, code in codes.items():
        steps[ops[:, 0] == operation, 0] = code
    steps[ops[:, 0] == PROBE, 2] = ops[ops[:, 0] == PROBE, 2]
    return steps


def _channel_sources(channels: Channels) -> tuple[Array, Array]:
    """The (sites,) source of each site's channel, and a Program's `tables`."""
    sums = [np.minimum(np.cumsum(table, axis=1), 1) for table in channels.tables]
    sources = np.zeros(len(sums), SOURCE)
    sources["kind"] = CHANNEL
    sources["pauli"] = [table.shape[1] for table in sums]
    sources["count"] = [len(table) > 1 for table in sums]
    sources["start"] = np.cumsum([0, *(table.size for table in sums)])[:-1]
    sources["bound"] = [table.max() for table in sums]
    return sources[channels.of_sites], np.concatenate([np.empty(0), *map(np.ravel, sums)])


def _classes(rotations: Rotations, widths: Array) -> _Classes:
    """`widths` has the number of wires of each site."""
    latest = np.zeros(rotations.classes.max(initial=0) + 1, np.int64)
    np.maximum.at(latest, rotations.classes, np.arange(len(rotations.classes)))
    order = np.lexsort((-np.abs(rotations.amplitudes), latest[rotations.classes]))
    chosen, starts, counts = np.unique(
        latest[rotations.classes[order]], return_index=True, return_counts=True
    )
    sites, amplitudes = rotations.sites[order], rotations.amplitudes[order]
    is_bias = rotations.is_bias[chosen]
    # The sign of a lone term makes no difference to its size.
    needs_sign = np.repeat((counts > 1) | is_bias, counts)
    is_kept = np.bincount(sites[needs_sign], minlength=len(widths)) > 0
    ends = np.cumsum(2 * widths * is_kept)
    firsts = ends - 2 * widths
    ages = (np.repeat(ends[rotations.sites[chosen]], counts) - firsts[sites])[needs_sign]
    history_rows = 1 << int(ages.max(initial=2) - 1).bit_length()

    terms = np.zeros(len(order), TERM)
    terms["saved"] = firsts[sites] % history_rows
    # X anticommutes with the frame's Z row (2), Y with both rows (3), and Z with the X row (1).
    low, high = (rotations.paulis[order] >> shift & 0x55555555 for shift in (0, 1))
    terms["looks"] = (high | (low ^ high) << 1) * needs_sign
    terms["real"], terms["imag"] = amplitudes.real, amplitudes.imag
    sources = np.zeros(len(chosen), SOURCE)
    sources["kind"], sources["pauli"] = np.where(is_bias, BIAS, ROTATION), rotations.paulis[chosen]
    sources["start"], sources["count"] = starts, counts
    for part in ("real", "imag"):
        sources[part] = np.add.reduceat(np.abs(terms[part]).astype(float), starts)
    angles = np.hypot(sources["real"], sources["imag"], dtype=float) * (1 + is_bias)
    sources["bound"] = np.sin(np.minimum(angles, np.pi / 2)) ** (2 - is_bias)
    saved = np.where(is_kept, firsts % history_rows, -1)
    return _Classes(sources, rotations.sites[chosen], terms, saved, history_rows)
