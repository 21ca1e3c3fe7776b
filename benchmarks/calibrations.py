"""How fast a vendor device loads, and how codes do on it. Run `python benchmarks/calibrations.py`.

It needs qiskit-ibm-runtime, qiskit-aer and cirq-google, for their bundled calibrations.
"""

import time
import warnings
from pathlib import Path

import cirq_google
import pymatching
import stim
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime import fake_provider

import gst_bridge as gb

SHOTS = 200_000


def seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def loading():
    backend = fake_provider.FakeFez()
    ours = seconds(gb.load, Path(backend.dirname, backend.props_filename))
    aer = seconds(NoiseModel.from_backend, backend)
    print(f"ibm_fez, {backend.num_qubits} qubits: {ours:.2f} s, {ours / aer:.2f} of Aer's time")


def on_grid(code, row, column):
    """The code's qubits on Google's grid, which is stim's turned by 45°, centred there."""
    places = code.get_final_qubit_coordinates()
    centre = max(x for x, _ in places.values()) / 2
    return {
        qubit: f"{int((x + y) / 2 - centre) + row}_{int((x - y) / 2) + column}"
        for qubit, (x, y) in places.items()
    }


def willow():
    noise = gb.load(cirq_google.engine.load_median_device_calibration("willow_pink"))
    for distance in (3, 5, 7):
        code = stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=10)
        noisy = gb.add_noise(code, noise, qubit_map=on_grid(code, 6, 7))
        model = noisy.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
        events, flips = noisy.compile_detector_sampler(seed=1).sample(
            SHOTS, separate_observables=True
        )
        rate = (pymatching.Matching(model).decode_batch(events) != flips).mean()
        print(f"Willow, d = {distance}: {rate / 10:.1e} a round, {events.mean():.1%} detections")


if __name__ == "__main__":
    warnings.simplefilter("ignore", gb.BridgeWarning)
    loading()
    willow()
