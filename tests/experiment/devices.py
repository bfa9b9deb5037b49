"""Stand-ins for devices, providers and the Runtime service. All run in this process.

Gates are exact and only the readout errs, differently on each qubit, so every truth is known.
"""

import json
from uuid import uuid4

import numpy as np
from qiskit.circuit import Delay, IfElseOp, Measure, Parameter, Reset
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.providers import BackendV2, JobError, JobStatus, JobV1, Options, QubitProperties
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError
from qiskit_ibm_runtime import IBMBackend, RuntimeDecoder, RuntimeJobV2, SamplerV2
from qiskit_ibm_runtime.executor import Executor
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.options_models import ExecutorOptions
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

ERRORS = (0.01, 0.09, 0.03, 0.12, 0.05)


class Device(BackendV2):
    """A line of qubits with IBM's gates. `log` holds the circuits and the shots of each job."""

    def __init__(self, errors=ERRORS, name="device", max_circuits=None):
        super().__init__(name=name)
        self.errors, self.log, self._max_circuits = list(errors), [], max_circuits
        qubits = [(qubit,) for qubit in range(len(errors))]
        pairs = [(qubit, qubit + 1) for qubit in range(len(errors) - 1)]
        self._target = Target(dt=1e-9, qubit_properties=[QubitProperties()] * len(errors))
        timed = InstructionProperties(duration=32e-9, error=0)
        for gate in (RZGate(Parameter("a")), SXGate(), XGate(), Reset()):
            self._target.add_instruction(gate, dict.fromkeys(qubits, timed))
        if pairs:
            both_ways = pairs + [pair[::-1] for pair in pairs]
            self._target.add_instruction(CZGate(), dict.fromkeys(both_ways, timed))
        self._target.add_instruction(Delay(Parameter("t")), dict.fromkeys(qubits))
        self._target.add_instruction(IfElseOp, name="if_else")
        readout = [InstructionProperties(duration=1e-6, error=error) for error in errors]
        self._target.add_instruction(Measure(), dict(zip(qubits, readout, strict=True)))

    @property
    def target(self):
        return self._target

    @property
    def max_circuits(self):
        return self._max_circuits

    @classmethod
    def _default_options(cls):
        return Options(shots=1024, memory=False, seed_simulator=None)

    def run(self, circuits, shots=1024, memory=False, seed_simulator=None, **others):
        assert len(circuits) <= (self.max_circuits or len(circuits))
        self.log.append((circuits, shots))
        self.other_options = others
        noise = NoiseModel()
        for qubit, error in enumerate(self.errors):
            if error:
                noise.add_readout_error(
                    ReadoutError([[1 - error, error], [error, 1 - error]]), [qubit]
                )
        seed = 100_003 * len(self.log) if seed_simulator is None else seed_simulator
        simulator = AerSimulator(noise_model=noise)
        return simulator.run(circuits, shots=shots, memory=memory, seed_simulator=seed)


class BareJob(JobV1):
    """Like those of AQT's provider, it has no backend and keeps no circuits."""

    def __init__(self, result, status=JobStatus.DONE, backend=None):
        super().__init__(backend, str(uuid4()))
        self._result, self._status = result, status

    def submit(self):
        pass

    def status(self):
        return self._status

    def result(self):
        if self._status != JobStatus.DONE:
            raise JobError("the trap lost an ion")
        return self._result


class Provider(Device):
    """With AQT's limit on shots. `endings` says by job number how it ends, or what `run` raises."""

    MAX_SHOTS = 2000

    def __init__(self, *arguments, endings=(), keeps_metadata=True, drift=0.0, **keywords):
        super().__init__(*arguments, **keywords)
        self.endings, self.keeps_metadata, self.drift = dict(endings), keeps_metadata, drift
        self.calls = 0

    def run(self, circuits, shots=1024, **options):
        assert shots <= self.MAX_SHOTS
        ending = self.endings.get(self.calls, JobStatus.DONE)
        self.calls += 1
        if isinstance(ending, BaseException):
            raise ending
        result = super().run(circuits, shots=shots, **options).result()
        self.errors = [error + self.drift for error in self.errors]
        if not self.keeps_metadata:
            for entry in result.results:
                entry.header = {**entry.header, "metadata": {}, "name": ""}
        return BareJob(result, ending)


class Service:
    """Stands for IBM's service: a job's inputs pass through Runtime's own encoder and decoder."""

    def __init__(self):
        self._local, self._stored = {}, {}

    def sampler(self, backend, **options):
        service = self

        class Sampler(SamplerV2):
            def run(self, pubs, *, shots=None):
                return service._keep(super().run(pubs, shots=shots))

        return Sampler(backend, options=options)

    def job(self, job_id):
        local = self._local[job_id]

        class Job(RuntimeJobV2):
            def status(self):
                return "DONE"

            def result(self, *arguments, **keywords):
                return local.result()

        return Job(local.backend(), self, job_id, "executor", service=None)

    def job_get(self, job_id, exclude_params=True):
        """The one call of the API client that a job makes here."""
        return json.loads(self._stored[job_id], cls=RuntimeDecoder)

    def _keep(self, local):
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS[Executor._SCHEMA_VERSION]
        params = converter.encoder(local.inputs, ExecutorOptions()).model_dump(mode="json")
        self._stored[local.job_id()] = json.dumps({"program": {"id": "executor"}, "params": params})
        self._local[local.job_id()] = local
        return self.job(local.job_id())


class Recorder:
    """In place of IBM's service behind a real IBMBackend. It keeps the jobs and runs none."""

    is_local = False

    def __init__(self):
        fake, self.inputs = FakeManilaV2(), []
        self.backend = IBMBackend(fake.configuration(), self, api_client=None)
        self.backend._properties = fake.properties()

    def _run(self, inputs, **others):
        self.inputs.append(inputs)
        return BareJob(None, JobStatus.CANCELLED, self.backend)

    def executions(self):
        programs = [sent["quantum_program"] for sent in self.inputs]
        return [
            program["shots"] * sum(np.prod(item.get("shape") or 1) for item in program["items"])
            for program in programs
        ]


def qubits_read(circuit):
    """The physical qubit that goes into each clbit."""
    steps = [step for step in circuit.data if step.name == "measure"]
    pairs = [[circuit.find_bit(bit).index for bit in (*s.clbits, *s.qubits)] for s in steps]
    return tuple(np.array(sorted(pairs))[:, 1].tolist())
