"""Write samples of all that a release lets a user store, and a snapshot of its interface.

Run it on a released commit, from the top of the checkout:

    python -m tests.released.make_samples

It adds the folder samples/VERSION. The samples of a release stand for its users' files, so they
are never made again or edited: if one no longer opens, the package is at fault.
"""

import dataclasses
import gzip
import inspect
import json
import pickle
import re
import warnings

import h5py
import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RGate
from qiskit.quantum_info import SparsePauliOp
from qiskit_experiments.framework import ExperimentEncoder
from scipy.linalg import expm

import qiskit_statemeas as sm
from tests.released import helpers

FOLDER = helpers.SAMPLES / sm.__version__
RNG = np.random.default_rng(1)
QUICK = {"n_resamples": 20, "progress": False}
BELL = np.array([1, 0, 0, 1]) / np.sqrt(2)
NOISY_BELL = 0.88 * np.outer(BELL, BELL) + 0.03 * np.eye(4)
PARITY_SCAN = [(0, 0), *((90, phi) for phi in range(0, 180, 30))]
AXES = [(0, 0), (90, 0), (90, 90)]

MANIFEST = """\
qubits = 2
detectors = [[0], [1]]
signal = "scalar"
initial_state = { "00" = 1 }

[states.bell]
target = { "00" = 1, "11" = "1+0j" }

[states.untargeted]

[observables]
parity = { pauli = { ZZ = 1 } }
dark = { projector = { "00" = 1 } }
lowest = { matrix = { file = "arrays.npz", dataset = "observable" } }

[analysis]
edges = [[0.5], [0.5]]
response = "independent"
state_space = "dense"
solver = "auto"
state_threshold = 0.2
response_threshold = 0.2
max_iterations = 300
sdp_solver = "CLARABEL"
confidence_level = 0.9
n_resamples = 20
resampling = "nonparametric"
seed = 3
n_jobs = 1
progress = false

[[runs]]
prepare = "00"
name = "dark"
counts = { "00" = 94, "01" = 3, "10" = 3 }

[[runs]]
prepare = "11"
counts = "counts.json"

[[runs]]
prepare = "01"
histogram = { "1 0" = 93, "0 0" = 4, "1 1" = 3 }

[[runs]]
prepare = { real = [0, 0, 1, 0], imag = [0, 0, 0, 0] }
histogram = { file = "histogram.txt", delimiter = ";", decimal = ",", skip_rows = 1 }

[[runs]]
prepare = "bell"
scan = { rotate_deg = [[0, 0], [90, 0], [90, 90]], each_qubit = true }
shots = { file = "arrays.npz", dataset = "pauli", index = "{i}::{n}" }

[[runs]]
prepare = "bell"
scan = { rotate = [[0, 0], [3.141592653589793, 0]], name = ["plain", "flipped"], i = 1 }
shots = { file = "shots_{i:02}.csv", columns = ["first", "second"] }

[[runs]]
prepare = "untargeted"
unitary = [[0, "1j"], ["1j", 0]]
shots = { file = "rows.npy", transpose = true }

[[runs]]
prepare = "untargeted"
shots = { file = "shots.h5", dataset = ["pmt/first", "pmt/second"] }
"""

POVM_MANIFEST = """\
povm = { file = "qutrit.npz", dataset = "povm" }
initial_state = [[0.99, 0, 0], [0, 0.01, 0], [0, 0, 0]]

[states.psi]
target = { "0" = 1, "1" = "1j", "2" = -1 }

[analysis]
bins = 3
binning = "greedy"
training_fraction = 0.2
n_resamples = 0

[[runs]]
scan.i = [0, 1]
unitary = { file = "qutrit.npz", dataset = "unitaries", index = "{i}" }
shots = { file = "qutrit.npz", dataset = "counts", index = "{i}" }

[[runs]]
prepare = "psi"
scan.i = [2, 3, 4, 5, 6, 7, 8, 9, 10]
unitary = { file = "qutrit.npz", dataset = "unitaries", index = "{i}" }
shots = { file = "qutrit.npz", dataset = "counts", index = "{i}" }
"""


def write(name, content):
    path = FOLDER / name
    path.parent.mkdir(exist_ok=True)
    content = content.encode() if isinstance(content, str) else content
    path.write_bytes(gzip.compress(content, mtime=0) if path.suffix == ".gz" else content)


def expect(name, content):
    write(f"expected/{name}.json.gz", json.dumps(content))


def encode(name, value):
    write(f"encoded/{name}.json.gz", json.dumps(value, cls=ExperimentEncoder))


def save(name, result):
    scratch = FOLDER / "result.json"
    result.save(scratch)
    write(f"results/{name}.json.gz", scratch.read_bytes())
    scratch.unlink()


def outcomes(state, *rotations_deg, shots=200):
    """The qubits' values in each shot, given one rotation per qubit."""
    unitary = np.eye(1)
    for rotation in rotations_deg:
        unitary = np.kron(RGate(*np.radians(rotation)).to_matrix(), unitary)
    chances = np.abs(np.diag(unitary @ state @ unitary.conj().T))
    drawn = RNG.choice(len(chances), shots, p=chances / chances.sum())
    return (drawn[:, None] >> np.arange(len(rotations_deg))) & 1


def misread(values):
    return values ^ (RNG.random(values.shape) < 0.03)


def two_qubits(references, detect, **system):
    runs = [
        sm.Run(bits, rotate_deg=turn, shots=detect(outcomes(state, turn, turn)))
        for bits, turn in references
        for state in [np.diag(np.eye(4)[int(bits, 2)])]
    ]
    runs += [
        sm.Run("bell", rotate_deg=turn, shots=detect(outcomes(NOISY_BELL, turn, turn)))
        for turn in PARITY_SCAN
    ]
    return sm.Dataset(runs, qubits=2, states={"bell": BELL}, observables={"zz": "ZZ"}, **system)


def iq_points():
    def points(state, turn):
        noise = RNG.normal(0, 0.4, (200, 2)) @ [1, 1j]
        return (outcomes(state, turn)[:, 0] * (1 + 1j) + noise).round(3)

    runs = [sm.Run(str(bit), shots=points(np.diag(np.eye(2)[bit]), (0, 0))) for bit in (0, 1)]
    plus = np.array([[0.5, 0.42], [0.42, 0.5]])
    runs += [sm.Run("plus", rotate_deg=turn, shots=points(plus, turn)) for turn in AXES]
    return sm.Dataset(runs, qubits=1, states={"plus": [1, 1]})


def qutrit():
    def pulse(level, theta_deg, phi_deg=0):
        coupling = np.zeros((3, 3), complex)
        coupling[level, 0] = np.exp(1j * np.radians(phi_deg))
        return expm(-0.5j * np.radians(theta_deg) * (coupling + coupling.conj().T))

    def run(name, state, unitary):
        bright = RNG.random(200) < (unitary @ state @ unitary.conj().T)[0, 0].real
        return sm.Run(name, unitary=unitary, shots=RNG.poisson(np.where(bright, 9, 1)))

    probes = [np.eye(3), pulse(1, 180), pulse(2, 180)]
    for phi in (0, 90):
        probes += [pulse(1, 90, phi), pulse(2, 90, phi), pulse(2, 90, phi) @ pulse(1, 180)]
    initial, target = np.diag([0.99, 0.01, 0]), np.array([1, 1j, -1]) / np.sqrt(3)
    state = 0.85 * np.outer(target, target.conj()) + 0.05 * np.eye(3)
    runs = [run(None, initial, u) for u in probes[:2]] + [run("psi", state, u) for u in probes]
    povm = [np.diag([1, 0, 0]), np.diag([0, 1, 1])]
    np.savez_compressed(
        FOLDER / "manifests/qutrit.npz",
        povm=povm,
        unitaries=[own.unitary for own in runs],
        counts=[own.shots for own in runs],
    )
    return sm.Dataset(
        runs,
        povm=povm,
        initial_state=initial,
        states={"psi": target},
        observables={"level_2": np.diag([0, 0, 1])},
    )


def many_qubits(qubits=7):
    """A GHZ state with too many qubits for a density matrix."""
    ghz = np.zeros(2**qubits)
    ghz[[0, -1]] = np.sqrt(0.5)
    state = 0.9 * np.outer(ghz, ghz) + 0.1 * np.eye(2**qubits) / 2**qubits
    runs = [sm.Run(str(bit) * qubits, shots=misread(np.full((400, qubits), bit))) for bit in (0, 1)]
    for turn in [(0, 0), *((90, 180 * step / (qubits + 1)) for step in range(qubits + 1))]:
        shots = misread(outcomes(state, *[turn] * qubits))
        runs.append(sm.Run("ghz", rotate_deg=turn, shots=shots))
    return sm.Dataset(runs, qubits=qubits, states={"ghz": {"0" * qubits: 1, "1" * qubits: 1}})


def results_and_datasets():
    bits = two_qubits([(own, (0, 0)) for own in ("00", "01", "10", "11")], misread)
    photons = two_qubits(
        [("00", (theta, 0)) for theta in (0, 60, 90, 120, 180)],
        lambda values: RNG.poisson(2 + 15 * (1 - values).sum(axis=1)),
        detectors=[[0, 1]],
    )
    datasets = {"bits": bits, "photons": photons, "iq": iq_points(), "qutrit": qutrit()}
    datasets["many_qubits"] = many_qubits()
    measures = ["population", "contrast", "phase", "phase_free_fidelity"]
    sums = {"sum": {"bell": {"fidelity": 1, "zz": -0.5}}}
    analyses = {
        "bits_independent": (bits, {"response": "independent"}),
        "photons_spin_free": (photons, {"response": "free", "state_space": "spin"}),
        "fluorescence": (photons, {"response": "fluorescence"}),
        "iq": (datasets["iq"], {}),
        "qutrit": (datasets["qutrit"], {}),
        "mixed_target": (datasets["iq"], {"target": np.array([[0.5, 0.4], [0.4, 0.5]])}),
        "systematic": (bits, {"preparation_error": 0.005, "pulse_area_error": 0.01}),
        "not_identifiable": (photons, {"observables": {"first": "IZ"}}),
        "no_bootstrap": (bits, {"n_resamples": 0}),
        "not_converged": (photons, {"max_iterations": 1}),
        "known_response": (bits, {"response": 0.92 * np.eye(4) + 0.02, "n_resamples": 0}),
        "measures": (bits, {"measures": [*measures, "purity"], "combinations": sums}),
        "warm_and_leaky": (photons, {"initial_excitation": 0.002, "leakage": "1"}),
        "many_qubits": (datasets["many_qubits"], {"measures": measures}),
    }
    results = {name: sm.analyze(data, **QUICK | own) for name, (data, own) in analyses.items()}
    assert not results["not_converged"].fit.converged
    assert not results["not_identifiable"].states["bell"].quantities["first"].identifiable
    assert results["systematic"].states["bell"].quantities["fidelity"].systematic
    assert results["photons_spin_free"].states["bell"].spin_blocks
    for name, result in results.items():
        save(name, result)
    for name in ("fluorescence", "iq", "not_identifiable", "measures", "many_qubits"):
        encode(f"result_{name}", results[name])
        write(f"pickled/result_{name}.pickle.gz", pickle.dumps(results[name]))
    for name, dataset in datasets.items():
        write(f"pickled/dataset_{name}.pickle.gz", pickle.dumps(dataset))
        found = sm.analyze(dataset, n_resamples=0, progress=False).to_dict()
        expect(f"dataset_{name}", {"runs": helpers.run_contents(dataset), "result": found})

    observables = {"zz": "ZZ", "tilted": "XZ"}
    plan = sm.plan(
        bits, shots=200, width=0.1, bit_errors=0.03, observables=observables, progress=False
    )
    write("pickled/plan.pickle.gz", pickle.dumps(plan))
    expect("plan", plan.to_dict())
    return list(results.values()), plan


def experiment():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    backend = sm.FluorescenceBackend(2, seed=1)
    tomography = sm.JointTomography(
        {"bell": circuit}, backend, target="default", observables={"zz": SparsePauliOp("ZZ")}
    )
    tomography.set_run_options(shots=150)
    options = {"n_resamples": 0, "confidence_level": 0.9, "seed": 5, "plot": False}
    tomography.analysis.set_options(**options, progress=False)
    encode("experiment_config", tomography.config())
    encode("analysis_config", tomography.analysis.config())
    encode("experiment", tomography)
    data = tomography.run().block_for_results()
    encode("experiment_data", data)
    expect(
        "experiment",
        {
            "circuits": helpers.circuit_settings(tomography),
            "run_options": {"shots": 150},
            "analysis_options": options,
            "rows": sorted(data.analysis_results(dataframe=True)["name"]),
            "memory": [np.asarray(datum["memory"]).tolist() for datum in data.data()],
            "result": data.artifacts("result").data.to_dict(),
        },
    )


def manifests():
    def shots(first=(0, 0), second=(0, 0)):
        return misread(outcomes(NOISY_BELL, first, second, shots=100))

    folder = FOLDER / "manifests"
    write("manifests/qubits.toml", MANIFEST)
    write("manifests/qutrit.toml", POVM_MANIFEST)
    write("manifests/counts.json", '{"11": 93, "01": 4, "10": 3}\n')
    write("manifests/histogram.txt", "0;1;2\n0,0;1,0;94\n0,0;0,0;3\n1,0;1,0;3\n")
    for number, turn in ((1, (0, 0)), (2, (180, 0))):
        rows = [f"{i},{first},{second}\n" for i, (first, second) in enumerate(shots(turn, turn))]
        write(f"manifests/shots_{number:02}.csv", "shot,first,second\n" + "".join(rows))
    interleaved = np.stack([shots(first, second) for second in AXES for first in AXES], axis=1)
    np.savez_compressed(
        folder / "arrays.npz", pauli=interleaved.reshape(-1, 2), observable=np.diag([1, 1, 0, 0])
    )
    np.save(folder / "rows.npy", shots((180, 0), (180, 0)).T.astype(np.uint8))
    with h5py.File(folder / "shots.h5", "w") as file:
        file["pmt/first"], file["pmt/second"] = shots().T.astype(np.uint8)
    for name in ("qubits", "qutrit"):
        path = folder / f"{name}.toml"
        runs = helpers.run_contents(sm.read_dataset(path))
        expect(f"manifest_{name}", {"runs": runs, "result": sm.analyze_file(path).to_dict()})


def interface(results, plan):
    names = {}
    for name in sm.__all__:
        item = getattr(sm, name)
        names[name] = own = {}
        if inspect.isclass(item):
            bases = [base for base in item.__mro__[1:] if "statemeas" not in base.__module__]
            own["bases"] = [base.__name__ for base in bases]
            # The reference documents all of a dataset but `runs` as private.
            own["members"] = {} if item is sm.Dataset else helpers.own_members(item)
        if not (inspect.isclass(item) and issubclass(item, Exception)):
            own["parameters"] = helpers.parameters(item)
    roots = [*((result, "Result") for result in results), (plan, "Plan"), (sm.Run(), "Run")]
    records = {
        place: {
            "fields": [field.name for field in dataclasses.fields(record)],
            "members": helpers.own_members(type(record)),
        }
        for root in roots
        for place, record in helpers.records(*root)
    }
    commands = re.findall(r"^    (\w+)  ", helpers.help_text(), re.MULTILINE)
    source = [
        "file",
        "dataset",
        "where",
        "columns",
        "index",
        "transpose",
        "missing",
        "delimiter",
        "decimal",
        "skip_rows",
        "skip_footer",
    ]
    setting = ["prepare", "rotate", "rotate_deg", "unitary", "basis", "drawn", "name", "total"]
    system = ["qubits", "detectors", "signal", "bit_order", "povm", "initial_state"]
    analysis = [*results[0].provenance.options, "n_jobs", "progress"]
    snapshot = {
        "names": names,
        "records": records,
        "options": {**helpers.option_names(), "analyze": analysis},
        "manifest": {
            "top": [*system, "states", "observables", "analysis", "defaults", "runs"],
            "analysis": analysis,
            "state": ["target"],
            "run": [*setting, "shots", "histogram", "counts", "scan"],
            "scan": [*setting, "i", "each_qubit", "states", "s"],
            "source": source,
        },
        "commands": {name: helpers.flags(*name.split()) for name in ["", *commands]},
    }
    write("interface.json", json.dumps(snapshot, indent=1) + "\n")


def main():
    FOLDER.mkdir(parents=True)
    (FOLDER / "manifests").mkdir()
    warnings.simplefilter("ignore", UserWarning)
    results, plan = results_and_datasets()
    experiment()
    manifests()
    interface(results, plan)


if __name__ == "__main__":
    main()
