"""The state into which each measurement projects its ion, drawn by Aer."""

import numpy as np
from qiskit.circuit import Barrier, Gate, QuantumCircuit
from qiskit_aer import AerError, AerSimulator

from ..model.arrays import Array
from ..model.errors import InputError
from .leaks import without_leak_gates

# Shots that drew the same errors share one state vector, which is several times faster.
_BRANCHING = {
    "shot_branching_enable": True,
    "shot_branching_sampling_enable": True,
    "max_memory_mb": 1024,
}


def projected_bits(
    simulator: AerSimulator, circuit: QuantumCircuit, shots: int, rng: np.random.Generator
) -> Array:
    """Zeros and ones (shots, clbits), in random order."""
    circuit = without_leak_gates(circuit)
    try:
        options = _BRANCHING if _may_branch(simulator, circuit) else {}
        seed = int(rng.integers(2**62))
        result = simulator.run(circuit, shots=shots, seed_simulator=seed, **options).result()
        if not result.success:
            raise AerError(result.status)
    except AerError as error:
        raise InputError(
            f"Aer could not run circuit {circuit.name!r}: {error}. "
            "Is it bound and transpiled for this backend?"
        ) from None
    outcomes = sorted((int(key, 16), n) for key, n in result.data(0)["counts"].items())
    clbits = range(circuit.num_clbits)
    rows = [[key >> clbit & 1 for clbit in clbits] for key, _ in outcomes]
    return rng.permutation(np.repeat(rows, [n for _, n in outcomes], axis=0))


def _may_branch(simulator: AerSimulator, circuit: QuantumCircuit) -> bool:
    """Only for many ions under gate noise: Aer's branching gets noisy measurements wrong."""
    noise_model = simulator.options.noise_model
    if noise_model is None or "measure" in noise_model.noise_instructions:
        return False
    gates = circuit.remove_final_measurements(inplace=False).data
    ions = {qubit for gate in gates for qubit in gate.qubits}
    unitary = all(isinstance(gate.operation, Gate | Barrier) for gate in gates)
    return unitary and 8 <= len(ions) <= 22
