"""The compiled loops: running a Program on a block of shots, and turning its rows into shots."""

import math
from typing import NamedTuple

import numpy as np

from gst_bridge.base import Array, compiled_in_place, inlined
from gst_bridge.sampling._intrinsics import (
    LANES,
    bit_at,
    copy_lanes,
    fill_random,
    flip_bit,
    trade_bits,
    xor_lanes,
)
from gst_bridge.sampling.frames._program import (
    STEP_CX,
    STEP_PROBE,
    STEP_RECORD,
    STEP_RESET,
    STEP_S,
    STEP_SAVE,
    STEP_SITE,
    Program,
)

BLOCK_SHOTS = 64 * LANES
_ROW_BYTES = 8 * LANES
_CANDIDATES = 128  # drawn at a time
_ONE, _ROOT_OF_HALF = np.float64(1).view(np.uint64), np.sqrt(0.5).view(np.int64)  # as bits
# numba tests a signed index for being negative.
_index = np.uint64
# sin²√x rises up to this x.
_QUARTER_TURN_SQUARED = (math.pi / 2) ** 2


class Workspace(NamedTuple):
    """One thread's memory. Each array of rows has the shape (rows, LANES)."""

    frame: Array  # rows
    history: Array  # rows of the frame, as they were at recent sites
    flips: Array  # a row for each detector, and then for each observable
    tile: Array  # 64 rows that are being transposed
    random: Array  # (2·_CANDIDATES,) words
    gaps: Array  # (_CANDIDATES,) the distance from each candidate to the next
    last_sources: Array  # (BLOCK_SHOTS,) the latest that each shot was a candidate of


def aligned_rows(count: int) -> Array:
    """(count, LANES) zeros, with each row in one cache line."""
    words = np.zeros((count + 1) * LANES, np.int64)
    start = -words.ctypes.data % _ROW_BYTES // 8
    return words[start : start + count * LANES].reshape(count, LANES)


def workspace_for(program: Program) -> Workspace:
    flips = program.num_detectors + program.num_observables
    rows = map(aligned_rows, (program.num_rows, program.history_rows, flips, 64))
    frame, history, flips_rows, tile = rows
    random, gaps = np.zeros(2 * _CANDIDATES, np.uint64), np.zeros(_CANDIDATES)
    return Workspace(frame, history, flips_rows, tile, random, gaps, np.zeros(BLOCK_SHOTS, "i4"))


@compiled_in_place
def run_blocks(
    program: Program,
    space: Workspace,
    states: Array,
    records: Array,
    detectors: Array,
    observables: Array,
) -> None:
    """Makes a block of shots for each random state in the (blocks, 4·LANES) `states`.

    `detectors` and `observables` are (shots, bytes), and may end within the last block. `records`
    gets the rows of the results' flips, block after block, unless it is empty.
    """
    results, count = len(program.symptom_starts) - 1, program.num_detectors
    for block in range(len(states)):
        rows = records[block * results : (block + 1) * results]
        _run_block(program, space, np.int64(states[block].ctypes.data), rows)
        shots = slice(block * BLOCK_SHOTS, (block + 1) * BLOCK_SHOTS)
        transpose(space.flips[:count], space.tile, detectors[shots])
        transpose(space.flips[count:], space.tile, observables[shots])


@compiled_in_place
def transpose(rows: Array, tile: Array, out: Array) -> None:
    """Writes a block's rows to the (shots, bytes) `out`, as packed shots."""
    source, corner = np.int64(rows.ctypes.data), np.int64(tile.ctypes.data)
    for first in range(0, len(rows), 64):
        for row in range(64):
            own = corner + row * _ROW_BYTES
            if first + row < len(rows):
                copy_lanes(own, source + (first + row) * _ROW_BYTES)
            else:
                xor_lanes(own, own)
        # A 64 × 64 transpose in each lane: swap the off-diagonal halves of ever smaller squares.
        size, mask = 32, 0xFFFFFFFF
        while size:
            for pair in range(32):
                own = corner + (pair + (pair & -size)) * _ROW_BYTES
                trade_bits(own, own + size * _ROW_BYTES, size, mask)
            size >>= 1
            mask ^= mask << size
        start = np.uint64(first >> 3)
        left = out.shape[1] - (first >> 3)
        for shot in range(len(out)):
            word = tile[shot & 63, shot >> 6]
            # A loop of fixed length becomes one store.
            if left >= 8:
                for byte in range(8):
                    out[shot, start + np.uint64(byte)] = word >> 8 * byte
            else:
                for byte in range(left):
                    out[shot, start + np.uint64(byte)] = word >> 8 * byte


@compiled_in_place
def _run_block(program: Program, space: Workspace, state: int, records: Array) -> None:
    """Fills `space.flips`, and `records` unless it is empty. `state` is a random state's address.

    Candidates are the points of two Poisson processes, each point in a random shot. One runs along
    the reach of the channels, and the other along that of the classes.
    """
    frame, history = np.int64(space.frame.ctypes.data), np.int64(space.history.ctypes.data)
    flips = np.int64(space.flips.ctypes.data)
    for row in range(len(space.flips)):
        xor_lanes(flips + row * _ROW_BYTES, flips + row * _ROW_BYTES)
    for shot in range(BLOCK_SHOTS):
        space.last_sources[shot] = -1
    _draw_candidates(space.random, space.gaps, state)
    next_channel, next_class, used = space.gaps[0], space.gaps[1], 2
    number = result = 0
    for step in range(len(program.steps)):
        code, row, argument = program.steps[step, 0], program.steps[step, 1], program.steps[step, 2]
        x, z = frame + row * _ROW_BYTES, frame + (row ^ 1) * _ROW_BYTES
        if code == STEP_SAVE:
            copy_lanes(history + argument * _ROW_BYTES, x)
            copy_lanes(history + (argument + 1) * _ROW_BYTES, z)
        elif code == STEP_SITE:
            site = program.sites[_index(row)]
            while next_class < site.class_reach:
                while next_class >= program.classes[_index(number)].reach:
                    number += 1
                shot, uniform = _candidate(space, used)
                if _is_new(space, shot, 2 * number + 1):
                    pauli = _class_pauli(program, history, number, shot, uniform)
                    _multiply(program, frame, row, shot, pauli)
                next_class += space.gaps[_index(used)]
                used = _next(space, state, used)
            number = argument
            while next_channel < site.reach:
                shot, uniform = _candidate(space, used)
                if _is_new(space, shot, 2 * row):
                    pauli = _channel_pauli(program, frame, row, shot, uniform)
                    _multiply(program, frame, row, shot, pauli)
                next_channel += space.gaps[_index(used)]
                used = _next(space, state, used)
        elif code == STEP_CX:
            xor_lanes(frame + argument * _ROW_BYTES, x)
            xor_lanes(z, frame + (argument ^ 1) * _ROW_BYTES)
        elif code == STEP_RESET:
            xor_lanes(x, x)
            fill_random(state, z, LANES)
        elif code == STEP_RECORD:
            for place in range(program.symptom_starts[result], program.symptom_starts[result + 1]):
                xor_lanes(flips + program.symptoms[place] * _ROW_BYTES, x)
            if len(records):
                copy_lanes(np.int64(records.ctypes.data) + result * _ROW_BYTES, x)
            if argument:
                copy_lanes(frame + argument * _ROW_BYTES, x)
            result += 1
        elif code == STEP_S:
            xor_lanes(z, x)
        elif code == STEP_PROBE:
            xor_lanes(flips + (program.num_detectors + argument) * _ROW_BYTES, x)


@compiled_in_place
def _draw_candidates(random: Array, gaps: Array, state: int) -> None:
    """Fills those arrays of a Workspace. The logarithm is written out, so that it vectorises."""
    fill_random(state, random.ctypes.data, 2 * _CANDIDATES)
    for place in range(_CANDIDATES):
        # A uniform number in (0, 1] is 2^exponent times a number between √½ and √2.
        above_one = np.uint64(_ONE | random[_CANDIDATES + place] >> np.uint64(12))
        bits = np.float64(2 - above_one.view(np.float64)).view(np.int64)
        exponent = (bits - _ROOT_OF_HALF) >> 52
        near_one = np.int64(bits - (exponent << 52)).view(np.float64)
        ratio, series = (near_one - 1) / (near_one + 1), 0.0
        for power in range(17, 0, -2):
            series = series * (ratio * ratio) + 2 / power
        gaps[place] = (np.int32(exponent) * math.log(2) + series * ratio) * (-1 / BLOCK_SHOTS)


@inlined
def _next(space: Workspace, state: int, used: int) -> int:
    """The place of the candidate after this one."""
    if used + 1 < _CANDIDATES:
        return used + 1
    _draw_candidates(space.random, space.gaps, state)
    return 0


@inlined
def _candidate(space: Workspace, place: int) -> tuple[int, float]:
    """Its shot, and a number from 0 to just under 1."""
    word = space.random[_index(place)]
    return int(np.int64(word)) & (BLOCK_SHOTS - 1), np.int64(word >> np.uint64(11)) * 2.0**-53


@inlined
def _is_new(space: Workspace, shot: int, source: int) -> bool:
    """Whether this is the shot's first candidate of the source. Only that one counts."""
    last, space.last_sources[_index(shot)] = space.last_sources[_index(shot)], source
    return last != source


@inlined
def _multiply(program: Program, frame: int, site: int, shot: int, pauli: int) -> None:
    """Multiplies one of the site's Paulis into the shot's frame."""
    for place in range(program.site_rows.shape[1]):
        row, letter = program.site_rows[_index(site), place], pauli >> 2 * place
        flip_bit(frame + row * _ROW_BYTES, shot, (letter ^ letter >> 1) & 1)
        flip_bit(frame + (row ^ 1) * _ROW_BYTES, shot, letter >> 1 & 1)


@inlined
def _channel_pauli(program: Program, frame: int, number: int, shot: int, uniform: float) -> int:
    """The Pauli that a candidate of this site's channel turns out to be. It may be the identity."""
    site, here = program.sites[_index(number)], 0
    if site.frames > 1:
        for place in range(program.site_rows.shape[1]):
            row = program.site_rows[_index(number), place]
            x = bit_at(frame + row * _ROW_BYTES, shot)
            here |= (x ^ 3 * bit_at(frame + (row ^ 1) * _ROW_BYTES, shot)) << 2 * place
    start = site.table + (here & (site.frames - 1)) * site.paulis
    # A search in base 4, with no branch that depends on the random number.
    at, step = start, site.paulis >> 2
    while step:
        below = np.int64(program.tables[_index(at + step)] <= uniform)
        below += program.tables[_index(at + 2 * step)] <= uniform
        below += program.tables[_index(at + 3 * step)] <= uniform
        at, step = at + below * step, step >> 2
    return at - start


@inlined
def _class_pauli(program: Program, history: int, number: int, shot: int, uniform: float) -> int:
    """The class's representative if it fires in this shot, or else the identity.

    Terms are added only until those that are left cannot change the answer.
    """
    own, real, imag = program.classes[_index(number)], 0.0, 0.0
    threshold, real_left, imag_left = (
        uniform * own.bound,
        np.float64(own.real),
        np.float64(own.imag),
    )
    for place in range(own.start, own.start + own.count):
        term = program.terms[_index(place)]
        saved, looks, negated = np.int64(term.saved), np.int64(term.looks), 0
        while True:
            # Row 0 is empty. Reading it is quicker than a branch.
            for row in range(4):
                negated ^= bit_at(
                    history + ((saved + row) & -(looks >> row & 1)) * _ROW_BYTES, shot
                )
            saved, looks = saved + 4, looks >> 4
            if not looks:
                break
        real, imag = real + (1 - 2 * negated) * term.real, imag + (1 - 2 * negated) * term.imag
        real_left, imag_left = real_left - abs(term.real), imag_left - abs(term.imag)
        most = (abs(real) + real_left) ** 2 + (abs(imag) + imag_left) ** 2
        least = max(abs(real) - real_left, 0.0) ** 2 + max(abs(imag) - imag_left, 0.0) ** 2
        # x − x²/3 ≤ sin²√x ≤ x
        fires = (least - least * least * (1 / 3) > threshold) & (most < _QUARTER_TURN_SQUARED)
        if (fires | (most < threshold)) & (not own.is_bias):
            return own.pauli * fires
    if own.is_bias:
        return own.pauli * (math.sin(-2 * imag) > threshold)
    return own.pauli * (math.sin(math.sqrt(real * real + imag * imag)) ** 2 > threshold)
