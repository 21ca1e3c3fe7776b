"""How often the 95% intervals hold the true value, over simulated one-qubit GST experiments.

Run `python benchmarks/error_bars.py [tp|cptp|bootstrap]`. Each is seeded, and takes up to four
minutes of CPU. This file cannot be called coverage.py: numba would import it.
"""

import argparse
import concurrent.futures
import functools
import multiprocessing
import os
import warnings

import numpy as np
import pandas as pd
import pygsti
from pygsti.modelpacks import smq1Q_XYI as pack
from scipy.linalg import expm
from tqdm import tqdm

import gst_bridge as gb

SHOTS, MAX_LENGTH, REFITS = 2000, 32, 10
DESIGN = pack.create_gst_experiment_design(MAX_LENGTH)
# Each study's titles, and its number of devices. Each device is measured twice.
STUDIES = {
    "tp": (["region, full TP", "the same, preparation pinned", "the same, pyGSTi's gauge"], 40),
    "cptp": (["region, CPTPLND"], 3),
    "bootstrap": ([f"{REFITS} bootstrap models, full TP"], 3),
}
GROUPS = {
    "infidelities": "quantity == 'infidelity'",
    "Pauli probabilities": "kind == 'gate' and quantity != 'infidelity'",
    "rotations": "kind == 'rotation'",
    "SPAM": "kind == 'spam'",
}


def random_model(rng):
    """Each gate has its own over-rotation, Pauli errors and damping."""
    model = pack.target_model("full TP")
    for label, gate in list(model.operations.items()):
        damping = rng.uniform(0, 2e-4)
        terms = {("H", p): rng.normal(0, 0.005) for p in "XYZ"} | {("A", "X", "Y"): -damping}
        terms |= {("S", p): 10 ** rng.uniform(-4, -3) + damping * (p != "Z") for p in "XYZ"}
        generator = pygsti.modelmembers.operations.LindbladErrorgen.from_elementary_errorgens(
            terms, parameterization="GLND", state_space=1, evotype="densitymx"
        )
        model.operations[label] = expm(generator.to_dense()) @ gate.to_dense()
    zero, one = (effect.to_dense() for effect in model.povms["Mdefault"].values())
    flip, up, down = rng.uniform(0.005, 0.03, 3)
    model.preps["rho0"] = (1 - flip) * zero + flip * one
    effects = {"0": (1 - up) * zero + down * one, "1": up * zero + (1 - down) * one}
    model.povms["Mdefault"] = pygsti.modelmembers.povms.TPPOVM(effects, evotype="densitymx")
    return model


def counts_of(source, rng):
    """A model's simulated counts, or a dataset's resampled ones."""
    seed = int(rng.integers(2**31))
    return pygsti.data.simulate_data(source, DESIGN.all_circuits_needing_data, SHOTS, seed=seed)


def fit(counts, mode="full TP"):
    start = pack.target_model(mode)
    start.sim = "map"
    protocol = pygsti.protocols.GateSetTomography(
        start, name=mode, badfit_options={"actions": ()}, verbosity=0
    )
    return protocol.run(pygsti.protocols.ProtocolData(DESIGN, counts), disable_checkpointing=True)


def refit(start, counts):
    """Starting from the estimate, a resample needs only the last stage of the fit."""
    circuits = DESIGN.circuit_lists[-1]
    return pygsti.algorithms.run_gst_fit_simple(counts, start.copy(), circuits, None, "logl", None)[
        1
    ]


def estimates(study, model, gauges, rng):
    """One experiment's noise, in each of the gauges."""
    counts = counts_of(model, rng)
    results = fit(counts, "CPTPLND" if study == "cptp" else "full TP")
    if study == "bootstrap":
        start = results.estimates["full TP"].models["final iteration estimate"]
        refits = [refit(start, counts_of(counts, rng)) for _ in range(REFITS)]
        return [gb.load(results, bootstrap=refits)]
    return [gb.load(results, error_bars=True, **gauge) for gauge in gauges]


def share_held(noise, truth):
    table = noise.to_dataframe()
    table["held"] = truth.to_dataframe().raw.between(table.low - 1e-12, table.high + 1e-12)
    return {group: table.query(rows).held.mean() for group, rows in GROUPS.items()}


def device(study, index):
    """The shares held in two experiments on one device, and whether `diff` raised an alarm."""
    warnings.simplefilter("ignore")
    rng = np.random.default_rng([2026, index])
    model = random_model(rng)
    titles, simulated = STUDIES[study][0], gb.load(model)
    gauges = [
        {"optimize_gauge": "gates"},
        {"preparation_flip": simulated.spam[0].preparation_flip},
        {"optimize_gauge": "full"},
    ][: len(titles)]
    experiments = [estimates(study, model, gauges, rng) for _ in range(2)]
    rows = []
    for title, options, *pair in zip(titles, gauges, *experiments, strict=True):
        alarm = bool(gb.diff(*pair).significant)
        truths = {"in that gauge": gb.load(model, **options), "as simulated": simulated}
        for gauge, truth in truths.items():
            shares = (share_held(noise, truth) for noise in pair)
            rows += [{"title": title, "truth": gauge, "alarm": alarm, **s} for s in shares]
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="?", choices=STUDIES, default="tp")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    devices = STUDIES[arguments.study][1]
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    context = multiprocessing.get_context("spawn")
    with concurrent.futures.ProcessPoolExecutor(arguments.workers, context) as pool:
        jobs = pool.map(functools.partial(device, arguments.study), range(devices))
        table = pd.DataFrame(row for rows in tqdm(jobs, total=devices, leave=False) for row in rows)
    print("| error bars | true model | experiments |", " | ".join(GROUPS), "| false alarms |")
    print("|---" * (4 + len(GROUPS)) + "|")
    for (title, gauge), rows in table.groupby(["title", "truth"], sort=False):
        cells = [f"{100 * rows[g].mean():.0f} ± {100 * rows[g].sem():.0f}%" for g in GROUPS]
        alarms = f"{rows.alarm.sum() // 2} of {devices}" if gauge == "in that gauge" else ""
        print(f"| {title} | {gauge} | {len(rows)} |", " | ".join(cells), f"| {alarms} |")


if __name__ == "__main__":
    main()
