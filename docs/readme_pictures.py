"""Draw the README's three pictures: `python docs/readme_pictures.py`."""

from math import pi
from pathlib import Path

from qiskit import QuantumCircuit
from qiskit.circuit.library import RXXGate
from qiskit_ibm_runtime.fake_provider import FakeNairobiV2

from qiskit_statemeas import (
    DeviceTomography,
    FluorescenceBackend,
    JointProcessTomography,
    JointTomography,
)


def state():
    ghz = QuantumCircuit(4)
    ghz.h(0)
    ghz.cx(0, [1, 2, 3])
    data = JointTomography(ghz, FluorescenceBackend(4, seed=1)).run(shots=2000)
    return data.block_for_results().artifacts("result").data.plot("fringe", column=True)


def gate():
    ions = FluorescenceBackend(2, detectors=[[0], [1]], seed=1)
    experiment = JointProcessTomography(
        RXXGate(1.65), ions, rotations="pauli", target=RXXGate(pi / 2)
    )
    data = experiment.run(shots=500)
    return data.block_for_results().artifacts("result").data.plot("gate", column=True)


def device():
    data = DeviceTomography(FakeNairobiV2()).run(shots=10_000, seed_simulator=1)
    return data.block_for_results().artifacts("survey").data.plot(column=True)


if __name__ == "__main__":
    for draw in state, gate, device:
        draw().savefig(Path(__file__).parent / "images" / f"{draw.__name__}.png", dpi=170)
