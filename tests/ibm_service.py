"""A stand-in for IBM's service, behind the SDK's own backend, batch, job and wire formats."""

import typing
from collections import Counter
from unittest import mock

import dimod
import numpy as np
from ibm_quantum_schemas.executor import version_2_0 as schema
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import IBMBackend, QiskitRuntimeService, RuntimeJobV2, exceptions
from qiskit_ibm_runtime.fake_provider import FakeManilaV2
from qiskit_ibm_runtime.quantum_program.params_converters import QUANTUM_PROGRAM_PARAMS_CONVERTERS

MODEL = dimod.BQM({0: -1, 1: 0.5, 2: -0.3}, {(0, 1): 1, (0, 2): 0.4}, 0, "SPIN")


class Service(QiskitRuntimeService):
    """Stands in for QiskitRuntimeService and its API client. A job's id is its number."""

    is_local = rejecting = is_queueing = False

    def __init__(self):
        self.tags, self.shots, self.answers, self.limits = [], [], [], []
        self.states, self.refusals, self.lost_replies, self.hidden = {}, 0, 0, False
        self.price, self.delay, self.asked, self.programs = None, 0, Counter(), []
        self.batches = []

    def backend(self, name=None, **options):
        fake = FakeManilaV2()
        backend = IBMBackend(fake.configuration(), self, mock.Mock(), instance="mine", **options)
        backend._properties = fake.properties()
        return backend

    def _run(self, program_id, options, inputs, session_id=None, **_):
        if self.refusals:
            self.refusals -= 1
            raise exceptions.IBMRuntimeError("Failed to run program: '429 Client Error'")
        converter = QUANTUM_PROGRAM_PARAMS_CONVERTERS["v2.0"]
        program, _ = converter.decoder(converter.model.model_validate(inputs))
        self.programs.append(program)
        if self.rejecting:
            raise exceptions.IBMRuntimeError("Failed to run program: '400 Client Error'")
        circuit, seed = program.items[0].circuit, len(self.answers)
        job = AerSimulator().run(circuit, shots=program.shots, memory=True, seed_simulator=seed)
        bits = np.array([list(shot[::-1]) for shot in job.result().get_memory()]) == "1"
        item = schema.QuantumProgramResultItemModel
        tensor = typing.get_args(item.model_fields["results"].annotation)[1]
        answer = schema.QuantumProgramResultModel(
            data=[item(results={circuit.cregs[0].name: tensor.from_numpy(bits)}, metadata={})],
            metadata={"chunk_timing": []},
            **{
                key: inputs["quantum_program"][key] for key in ("passthrough_data", "semantic_role")
            },
        )
        self.tags.append(options["job_tags"])
        self.limits.append(options["max_execution_time"])
        self.shots.append(program.shots)
        self.answers.append(answer.model_dump_json())
        if self.is_queueing:
            self.states[seed] = "Queued"
        if session_id is not None:
            assert self.batches[int(session_id)]["is_open"]
            self.batches[int(session_id)]["jobs"].append(seed)
        if self.lost_replies:
            self.lost_replies -= 1
            raise exceptions.IBMRuntimeError("Failed to run program: '504 Server Error'")
        return self.job(str(seed))

    def job(self, job_id):
        if self.hidden:
            raise exceptions.RuntimeJobNotFound(job_id)
        return RuntimeJobV2(None, self, job_id, "executor", self)

    def jobs(self, job_tags, instance):
        return [self.job(str(i)) for i, tags in enumerate(self.tags) if tags == job_tags][::-1]

    def job_get(self, job_id, **_):
        return {"state": {"status": self.states.get(int(job_id), "Completed")}}

    def job_results(self, job_id):
        return self.answers[int(job_id)]

    def job_metadata(self, job_id):
        """With a ``price``, a job's usage is final once it has been asked for ``delay`` times."""
        self.asked[job_id] += 1
        if self.price is None or self.asked[job_id] <= self.delay:
            return {"usage": {"status": "pending"}}
        return {"usage": {"status": "completed", "qpu_charge_time_seconds": self.price}}

    def job_cancel(self, job_id):
        assert self.states[int(job_id)] in ("Queued", "Running")
        self.states[int(job_id)] = "Cancelled"

    def _get_api_client(self, instance):
        return self

    def create_session(self, backend, instance, max_time, mode):
        self.batches.append({"mode": mode, "jobs": [], "is_open": True})
        return {"id": str(len(self.batches) - 1)}

    def close_session(self, session_id):
        self.batches[int(session_id)]["is_open"] = False

    def release(self):
        self.states = {job: state for job, state in self.states.items() if state == "Cancelled"}
