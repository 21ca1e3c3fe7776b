"""Simulated calibrations in each vendor's layout. No figure is a real device's."""

import json

import gst_bridge as gb

T1 = [100, 60, 150, 80]
T2 = [80, 110, 40, 90]
UP = [0.01, 0.02, 0.005, 0.03]  # P(1|0)
DOWN = [0.03, 0.05, 0.015, 0.04]  # P(0|1)
SX = [4e-4, 6e-4, 8e-4, 5e-4]
# The error and nanoseconds of each pair's gate, in its native direction.
PAIRS = {(1, 0): (0.008, 300), (1, 2): (0.012, 400), (2, 3): (1, 300)}


def stated(name, value, unit=""):
    return {"date": "2024-01-01T00:00:00Z", "name": name, "unit": unit, "value": value}


def ibm_gate(name, qubits, error, nanoseconds):
    parameters = [stated("gate_length", nanoseconds, "ns")]
    parameters += [] if error is None else [stated("gate_error", error)]
    return {"gate": name, "qubits": list(qubits), "parameters": parameters}


def ibm_properties(entangler="ecr"):
    qubits = [
        [
            stated("T1", T1[q], "us"),
            stated("T2", T2[q] * 1000, "ns"),
            stated("readout_error", (UP[q] + DOWN[q]) / 2),
            stated("prob_meas0_prep1", DOWN[q]),
            stated("prob_meas1_prep0", UP[q]),
            stated("readout_length", 1200, "ns"),
        ]
        for q in range(4)
    ]
    gates = [ibm_gate(name, [q], SX[q], 40) for name in ("id", "sx", "x", "rx") for q in range(4)]
    gates += [ibm_gate("rz", [q], 0, 0) for q in range(4)]
    gates += [ibm_gate("reset", [q], None, 1240) for q in range(4)]
    gates += [ibm_gate(entangler, pair, *figures) for pair, figures in PAIRS.items()]
    general = [stated("zz_01", -5e-5, "GHz")]
    return {"backend_name": "simulated", "qubits": qubits, "gates": gates, "general": general}


def ibm_table(entry="{a}_{b}:{value}"):
    lines = [
        "Qubit,T1 (us),T2 (us),Readout assignment error ,Prob meas0 prep1 ,Prob meas1 prep0 ,"
        "Readout length (ns),Single-qubit gate length (ns),√x (sx) error ,Pauli-X error ,"
        "ECR error ,Gate time (ns),Operational"
    ]
    for q in range(4):
        errors, lengths = (
            ";".join(entry.format(a=a, b=b, value=v[i]) for (a, b), v in PAIRS.items() if a == q)
            for i in (0, 1)
        )
        readout = f"{(UP[q] + DOWN[q]) / 2},{DOWN[q]},{UP[q]},1200"
        lines.append(f"{q},{T1[q]},{T2[q]},{readout},40,{SX[q]},{SX[q]},{errors},{lengths},true")
    return "\n".join(lines) + "\n"


def google_calibration(cycle=0.006, theta=0.03, phi=-0.05):
    of_qubits = {
        "idle_t1_micros": (70, 50),
        "p00_error": (0.004, 0.002),
        "p11_error": (0.01, 0.02),
        "rb_pauli_error_per_gate": (6e-4, 9e-4),
        "rb_incoherent_error_per_gate": (3e-4, 1e-4),
    }
    pair = ["4_9", "4_10"]
    rows = [
        (f"single_qubit_{name}", [qubit], value)
        for name, values in of_qubits.items()
        for qubit, value in zip(pair, values, strict=True)
    ]
    of_pair = {"pauli": cycle, "entangler_theta": theta, "entangler_phi": phi}
    stem = "two_qubit_parallel_cz_gate_xeb"
    rows += [(f"{stem}_{name}_error_per_cycle", pair, value) for name, value in of_pair.items()]
    metrics = [{"name": n, "targets": t, "values": [{"doubleVal": v}]} for n, t, v in rows]
    return {"cirq_type": "Calibration", "metrics": {"metrics": metrics}}


def loaded(content, folder, encoding="utf-8"):
    """The device in a file with this table or JSON."""
    is_table = isinstance(content, str)
    path = folder / ("device.csv" if is_table else "device.json")
    path.write_bytes((content if is_table else json.dumps(content)).encode(encoding, "replace"))
    return gb.load(path)


def notice(noise, kind):
    (found,) = [notice for notice in noise.notices if notice.kind == kind]
    return found


def errors_of(noise):
    return {label: gate.error_ptm.tolist() for label, gate in noise.gates.items()}
