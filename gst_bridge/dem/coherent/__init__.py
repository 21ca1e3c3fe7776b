"""The detector error model that keeps the interference of coherent errors.

The method is that of Hines et al., arXiv:2603.18457. `_analysis.py` shows its passes in order:
1. `_tape.py` writes a Schedule out as a few kinds of operation, with each error's coefficients.
2. `_events.py` goes backward, to find the detectors and observables that each error term flips.
3. `_amplitudes.py` goes forward, to find the terms that interfere and add their amplitudes.

The words used throughout:
- wire: a qubit of the circuit, or an extra one that holds a result.
- site: one use of an error, at one time and on particular wires.
- term: one Pauli of one site. Terms are numbered in the order of time.
- entry: one Pauli of one distinct error. All sites of that error share its coefficients.
- symptom: a detector's number, or the number of detectors plus an observable's.
- event: a set of symptoms that are flipped together. It becomes one line of the model.
- class: the H terms that take the error-free state to one same state, up to a phase.
"""
