"""pyGSTi on Sandia's repeated pulse, for its time and its error per gate.

    python benchmarks/pygsti_pulse.py      (in an environment of its own, with pygsti)

It fits what this package does: one trace-preserving gate and the readout, between trusted pulses,
from short sequences to long ones. Its error bar is from the Hessian.
"""

import csv
from pathlib import Path
from time import process_time

import numpy as np
import pygsti
from pygsti.circuits import Circuit
from pygsti.modelmembers.operations import FullTPOp, StaticArbitraryOp
from pygsti.modelmembers.povms import TPPOVM
from pygsti.modelmembers.states import StaticState
from pygsti.protocols import GateSetTomography, GateSetTomographyDesign, ProtocolData
from scipy.spatial.transform import Rotation

RUNS = Path(__file__).parents[2] / "shared/cases/sandia_repeated_pulse/runs.csv"


def transfer_matrix(theta_deg, phi_deg):
    axis = np.array([np.cos(np.radians(phi_deg)), np.sin(np.radians(phi_deg)), 0])
    matrix = np.eye(4)
    matrix[1:, 1:] = Rotation.from_rotvec(theta_deg * axis, degrees=True).as_matrix()
    return matrix


def error_per_gate(model):
    found, ideal = map(np.linalg.eigvals, (model["Gx"].to_dense(), transfer_matrix(90, 0)))
    return (1 - np.outer(found, ideal.conj()).real.max(axis=1).mean()) * 2 / 3


def main():
    start, zero, one = process_time(), *np.array([[1, 0, 0, 1], [1, 0, 0, -1]]) / np.sqrt(2)
    model = pygsti.models.ExplicitOpModel(["Q0"], "pp")
    model.preps["rho0"] = StaticState(zero, "pp")
    model.povms["Mdefault"] = TPPOVM({"0": zero, "1": one}, evotype="default")
    model.operations["Gx"] = FullTPOp(transfer_matrix(90, 0))
    data, repeats, pulses = pygsti.data.DataSet(outcome_labels=["0", "1"]), {}, {}
    for row in list(csv.reader(RUNS.read_text().splitlines()))[1:]:
        theta, phi, count, last_theta, last_phi, zeros, ones = map(int, row)
        ends = [
            pulses.setdefault(angles, f"Gp{len(pulses)}")
            for angles in ((theta, phi), (last_theta, last_phi))
        ]
        circuit = Circuit([ends[0], *["Gx"] * count, ends[1]])
        data.add_count_dict(circuit, {"0": zeros, "1": ones})
        repeats[circuit] = count
    data.done_adding_data()
    for angles, name in pulses.items():
        model.operations[name] = StaticArbitraryOp(transfer_matrix(*angles))
    # The "matrix" simulator takes minutes to lay out such long sequences.
    model.sim = "map"

    lengths = sorted(set(repeats.values()) - {0})
    lists = [[each for each in repeats if repeats[each] <= length] for length in lengths]
    design = GateSetTomographyDesign(None, lists, qubit_labels=("Q0",))
    protocol = GateSetTomography(model, gaugeopt_suite=None, verbosity=0)
    results = protocol.run(ProtocolData(design, data), disable_checkpointing=True)
    fitted = results.estimates["GateSetTomography"].models["final iteration estimate"]
    print(f"{process_time() - start:.1f} s for the fit", flush=True)

    covariance = np.linalg.pinv(-pygsti.tools.logl_hessian(fitted, data))
    best, value, slopes = fitted.to_vector().copy(), error_per_gate(fitted), []
    for step in 1e-9 * np.eye(len(best)):
        fitted.from_vector(best + step)
        slopes.append((error_per_gate(fitted) - value) / 1e-9)
    error = np.sqrt(slopes @ covariance @ slopes)
    print(f"pyGSTi {pygsti.__version__}: {value:.2e} with a standard error of {error:.1e}")
    print(f"{process_time() - start:.1f} s with the error")


if __name__ == "__main__":
    main()
