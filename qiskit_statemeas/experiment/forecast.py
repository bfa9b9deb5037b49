"""An experiment's plan, with what its backend says about the readout."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..inference.findings import Caveat
from ..inference.options import overridden
from ..model.design import Design
from ..model.imperfections import with_imperfections
from ..planning.records import Plan
from ..plans import READOUT_ARGUMENTS, plan
from ..simulation.backend import FluorescenceBackend
from .conversion import plain_observables
from .designs import Request, Setup


def plan_of(
    request: Request,
    backend: Any,
    qubits: Sequence[int],
    shots: int | None,
    given: Mapping[str, Any],
) -> Plan:
    """`qubits` are the physical ones that are read, and `given` the arguments of `plan`."""
    arguments = dict(given)
    questions = {name: arguments.pop(name, None) for name in ("target", "observables")}
    design = request.design(request.targets).asking(
        request.plain(questions["target"]), plain_observables(questions["observables"], len(qubits))
    )
    if request.target is None and not any(map(design.operators, design.targets)):
        # The plan then says which rotations the default fidelity lacks.
        design = design.asking(request.ideal_states or None)
    arguments, warnings = _with_defaults(request, design, backend, qubits, shots, arguments)
    arguments["expected_state"] = request.plain(arguments.get("expected_state"))
    if arguments.get("shots") is None and arguments.get("width") is None:
        return plan(design, **arguments)

    untargeted = [name for name, target in design.targets.items() if target is None]
    if arguments["expected_state"] is None and untargeted:
        arguments["expected_state"] = {name: request.ideal_state(name) for name in untargeted}
    if any(request.conditions.values()):
        message = (
            "The shots in this plan are those that each conditional state keeps. Divide them by "
            "the share that you expect it to have, to get the shots to run."
        )
        warnings.append(Caveat(code="conditioned", message=message))
    found = plan(design, **arguments)
    return replace(found, warnings=found.warnings + warnings)


def plan_of_gates(
    setup: Setup,
    design: Design,
    backend: Any,
    qubits: Sequence[int],
    shots: int | None,
    given: Mapping[str, Any],
) -> Plan:
    """The same for the design of process tomography."""
    arguments, warnings = _with_defaults(setup, design, backend, qubits, shots, given)
    found = plan(design, **arguments)
    is_forecast = arguments.get("shots") is not None or arguments.get("width") is not None
    return replace(found, warnings=found.warnings + warnings) if is_forecast else found


def _with_defaults(
    setup: Setup,
    design: Design,
    backend: Any,
    qubits: Sequence[int],
    shots: int | None,
    arguments: Mapping[str, Any],
) -> tuple[dict[str, Any], list[Caveat]]:
    """The arguments over the analysis's options and the backend's readout, and what that omits."""
    defaults = dict(vars(setup.options))
    warnings: list[Caveat] = []
    has_readout = any(arguments.get(name) is not None for name in READOUT_ARGUMENTS)
    if not has_readout:
        groups = [[qubits[position] for position in group] for group in setup.detectors]
        options = overridden(defaults, arguments)
        readout = _readout_of(backend, qubits, groups)
        if isinstance(backend, FluorescenceBackend) and options["leakage"] is not None:
            leaky = with_imperfections(design, 0.0, str(options["leakage"])).system
            labels = leaky.outcome_labels() if leaky.leakage == "own" else None
            readout = backend.readout_arguments(groups, labels) | {
                "expected_leakage": backend.leakage
            }
        defaults |= readout
        has_readout = bool(readout)
        warnings += _left_out(backend, groups, options["leakage"] is not None)
    if has_readout:
        defaults["shots"] = shots
    return overridden(defaults, arguments), warnings


def _readout_of(backend: Any, qubits: Sequence[int], groups: list[list[int]]) -> dict[str, Any]:
    """Arguments of `plan`; none if the backend says nothing."""
    if isinstance(backend, FluorescenceBackend):
        return backend.readout_arguments(groups)
    if any(len(group) > 1 for group in groups):
        return {}
    target = getattr(backend, "target", None)
    measures = target["measure"] if target is not None and "measure" in target else {}
    errors = [getattr(measures.get((qubit,)), "error", None) for qubit in qubits]
    return {} if None in errors else {"bit_errors": [(error, error) for error in errors]}


def _left_out(backend: Any, groups: list[list[int]], models_leakage: bool) -> list[Caveat]:
    if not isinstance(backend, FluorescenceBackend):
        return []
    caveats = [
        Caveat(
            code="unequal-ions",
            message=f"The ions {ions} share a detector but differ in brightness. The forecast "
            "takes them as equally bright.",
        )
        for ions in groups
        if not backend.equally_bright(ions)
    ]
    faults = [name for name in backend.faults() if name != "leakage" or not models_leakage]
    if faults:
        message = f"The forecast leaves out the simulator's `{'` and `'.join(faults)}`."
        caveats.append(Caveat(code="left-out", message=message))
    return caveats
