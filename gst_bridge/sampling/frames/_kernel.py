"""The compiled loops: running a Program on a block of shots, and turning its rows into shots."""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from gst_bridge.base import Array, compiled_in_place
from gst_bridge.sampling._intrinsics import LANES, copy_lanes, fill_random, trade_bits, xor_lanes
from gst_bridge.sampling.frames._program import (
    BIAS,
    CHANNEL,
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
_RANDOM_WORDS = 256
_UNIT = 2.0**-53
# sin²√x rises up to this x.
_QUARTER_TURN_SQUARED = (math.pi / 2) ** 2


class Workspace(NamedTuple):
    """One thread's memory. Each array of rows has the shape (rows, LANES)."""

    frame: Array  # rows
    history: Array  # rows of the frame, as they were at recent sites
    flips: Array  # a row for each detector, and then for each observable
    tile: Array  # 64 rows that are being transposed
    random: Array  # (_RANDOM_WORDS,)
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
    random, last_sources = np.zeros(_RANDOM_WORDS, np.uint64), np.zeros(BLOCK_SHOTS, np.int64)
    return Workspace(frame, history, flips_rows, tile, random, last_sources)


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

    Candidates are the points of one Poisson process along `program.reach`, each in a random shot.
    """
    frame, history = np.int64(space.frame.ctypes.data), np.int64(space.history.ctypes.data)
    flips, random = np.int64(space.flips.ctypes.data), space.random
    for row in range(len(space.flips)):
        xor_lanes(flips + row * _ROW_BYTES, flips + row * _ROW_BYTES)
    for shot in range(BLOCK_SHOTS):
        space.last_sources[shot] = -1
    fill_random(state, random.ctypes.data, _RANDOM_WORDS)
    position, used, source, result = _gap(random[0]), 2, 0, 0
    for step in range(len(program.steps)):
        code, row, argument = program.steps[step, 0], program.steps[step, 1], program.steps[step, 2]
        x, z = frame + row * _ROW_BYTES, frame + (row ^ 1) * _ROW_BYTES
        if code == STEP_SAVE:
            saved = history + (argument & (program.history_rows - 1)) * _ROW_BYTES
            copy_lanes(saved, x)
            copy_lanes(saved + _ROW_BYTES, z)
        elif code == STEP_SITE:
            while position < program.reach[np.uint64(argument)]:
                while position >= program.reach[np.uint64(source + 1)]:
                    source += 1
                if used == _RANDOM_WORDS:
                    fill_random(state, random.ctypes.data, _RANDOM_WORDS)
                    used = 0
                shot = np.int64(random[used]) & (BLOCK_SHOTS - 1)
                if space.last_sources[shot] != source:
                    space.last_sources[shot] = source
                    _try_candidate(program, space, row, source, shot, _uniform(random[used + 1]))
                position += _gap(random[used])
                used += 2
            source = argument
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
def _uniform(word: np.uint64) -> float:
    """A number from 0 to just under 1, from the word's top 53 bits. The rest can pick a shot."""
    return np.int64(word >> np.uint64(11)) * _UNIT


@compiled_in_place
def _gap(word: np.uint64) -> float:
    """The distance to the next candidate of any shot in the block."""
    return math.log(1 - _uniform(word)) * (-1 / BLOCK_SHOTS)


@compiled_in_place
def _try_candidate(
    program: Program, space: Workspace, site: int, number: int, shot: int, uniform: float
) -> None:
    """Multiplies a Pauli into the shot's frame, if source `number` fires there."""
    source, frame, word, bit = program.sources[number], space.frame, shot >> 6, shot & 63
    threshold, pauli = uniform * source.bound, np.int64(source.pauli)
    if source.kind == CHANNEL:
        size, start, here = pauli, source.start, 0
        for place in range(program.site_rows.shape[1] * source.count):
            row = program.site_rows[site, place]
            if row >= 0:
                letter = (frame[row, word] >> bit & 1) ^ 3 * (frame[row ^ 1, word] >> bit & 1)
                here |= letter << 2 * place
        pauli = 0
        for column in range(start + here * size, start + (here + 1) * size):
            pauli += program.tables[np.uint64(column)] <= threshold
        pauli &= size - 1
    elif not _rotation_fires(program, space.history, number, shot, threshold):
        return
    place = 0
    while pauli:
        row = program.site_rows[site, place]
        frame[row, word] ^= ((pauli ^ pauli >> 1) & 1) << bit
        frame[row ^ 1, word] ^= (pauli >> 1 & 1) << bit
        pauli, place = pauli >> 2, place + 1


@compiled_in_place
def _rotation_fires(
    program: Program, history: Array, number: int, shot: int, threshold: float
) -> bool:
    """Whether the class's probability in this shot is above the threshold.

    Terms are added only until those that are left cannot change the answer.
    """
    source, ring, word = program.sources[number], program.history_rows - 1, np.uint64(shot >> 6)
    real = imag = 0.0
    real_left, imag_left = np.float64(source.real), np.float64(source.imag)
    for place in range(source.start, source.start + source.count):
        term = program.terms[np.uint64(place)]
        looks, negated = np.int64(term.looks), 0
        while looks:
            negated ^= history[np.uint64((term.saved + trailing_zeros(looks)) & ring), word]
            looks &= looks - 1
        sign = 1 - 2 * (negated >> (shot & 63) & 1)
        real, imag = real + sign * term.real, imag + sign * term.imag
        real_left, imag_left = real_left - abs(term.real), imag_left - abs(term.imag)
        if source.kind != BIAS:
            most = (abs(real) + real_left) ** 2 + (abs(imag) + imag_left) ** 2
            least = max(abs(real) - real_left, 0.0) ** 2 + max(abs(imag) - imag_left, 0.0) ** 2
            # x − x²/3 ≤ sin²√x ≤ x
            if most < threshold:
                return False
            if least - least * least * (1 / 3) > threshold and most < _QUARTER_TURN_SQUARED:
                return True
    if source.kind == BIAS:
        return math.sin(-2 * imag) > threshold
    return math.sin(math.sqrt(real * real + imag * imag)) ** 2 > threshold
