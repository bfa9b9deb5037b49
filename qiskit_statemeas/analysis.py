"""The analysis of a dataset, or of the files that a manifest describes."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

from .inference.findings import Caveat
from .inference.options import Options, overridden
from .model.dataset import Dataset
from .model.errors import InputError, reject_unknown
from .result import Result


def analyze(
    dataset: Dataset,
    *,
    target: Any = None,
    observables: Mapping[str, Any] | None = None,
    **options: Any,
) -> Result:
    """Fit states and detector response together, and bound every requested quantity.

    An option set to ``None`` takes its default.

    Args:
        dataset: The reference and probe runs.
        target: Replaces the dataset's targets: one for all states, or a dict by state name.
        observables: Replace the dataset's observables.

    Keyword Args:
        method: What gives each ``value`` and ``interval``: the joint fit (``"likelihood"``), the
            ``"direct"`` estimate, or ``"auto"`` (default), which chooses by design and shots.
        measures: Further quantities of every state, out of ``"population"``, ``"contrast"``,
            ``"phase"``, ``"phase_free_fidelity"``, ``"purity"``, ``"concurrence"`` and
            ``"negativity"``.
        combinations: Weighted sums of fidelities and observables over states, as
            ``{name: {state: {quantity: weight}}}``. They come back in ``Result.combinations``.
        curves: Models to fit through scans, as ``{name: {"quantity": ..., "model": ...}}``. A model
            is ``"linear"``, ``"quadratic"``, ``"exponential"``, ``"gaussian"``, ``"oscillation"``
            or a function ``f(x, a, b=2.0)``, whose defaults are where the fit starts. Further keys
            are ``"floor"``, which is otherwise fitted, the scanned ``"state"`` or gate if it is
            not `name`, and the ``"label"`` of the axis. They come back in ``Result.curves``.
        bins: Bins per detector, one number or a list. By default chosen from the data.
        binning: ``"optimal"`` (default) or the paper's ``"greedy"``. Above six separately read
            qubits, the default is even steps across the peaks.
        training_fraction: Sets this share of the reference shots aside, at random, to choose the
            edges, as the paper does. By default none are, and the edges come from a smooth outline
            of all of them; with ``binning="greedy"`` it is 0.1.
        edges: Inner edges per detector, in place of `bins`. A value equal to an edge falls
            in the upper bin, the outer bins are open, and no shots are set aside.
        response: ``"auto"`` (default), ``"free"``, ``"independent"``, ``"fluorescence"``,
            ``"ideal"``, a known (outcomes, bins) matrix whose rows sum to one, or a list of
            such matrices, detector 0 first. Their printed digits may be rounded.
        state_space: ``"auto"`` (default), ``"dense"`` or ``"spin"``.
        solver: ``"auto"`` (default), which goes to the joint maximum, or the paper's
            ``"alternating"``.
        state_threshold: The stopping bound for the states, in log-likelihood; 0.3.
        response_threshold: The stopping bound for the response; 0.25.
        max_iterations: Steps after which the fit gives up. The default suits the solver.
        sdp_solver: ``"CLARABEL"`` (default), ``"SCS"`` or another that CVXPY has. Large
            SDPs and those of resamples take a built-in interior-point method first.
        confidence_level: Of all intervals; 0.95.
        n_resamples: Bootstrap resamples. By default up to 1000, in at most about the time of
            the rest of the analysis and three seconds.
            0 drops the bootstrap's outputs and the p-value, and keeps ``interval``.
        resampling: ``"parametric"`` (default) or ``"nonparametric"``.
        initial_excitation: The known probability that a qubit starts flipped: one number, or one
            per qubit. It corrects the values. ``"fit"`` learns it from the references' photon
            counts, and puts its uncertainty into the intervals.
        leakage: Gives each qubit a third level that rotations leave alone. It reads as ``"0"``
            or ``"1"``, or has its ``"own"`` signal, which references such as ``"02"`` show.
        preparation_error: How far that probability may be off, in either direction.
            Gives each quantity a ``systematic`` range.
        pulse_area_error: The largest relative error of the rotation angles. Likewise.
            ``"fit"`` learns the error from references such as pulses of 270 and 450 degrees,
            corrects for it, and puts its uncertainty into the intervals.
        seed: Of all random choices; 0. One seed gives one result whatever `n_jobs` is.
        n_jobs: joblib workers for the resamples; -1 uses all cores. By default one, or what
            an enclosing ``joblib.parallel_config`` says.
        progress: Whether long work shows a progress bar on standard error; true.

    Raises:
        InputError: The data, the design or an option cannot be used.
        ConvergenceError: A worker was lost, so the resamples are incomplete.
    """
    from .inference.pipeline import run_analysis

    if not isinstance(dataset, Dataset):
        raise InputError(f"`dataset` must be a Dataset, got {type(dataset).__name__}.")
    options["response"] = dataset.response_as_read(options.get("response"))
    findings = run_analysis(dataset.asking(target, observables), Options.from_mapping(options))
    noticed_in_reading = [Caveat(**vars(note)) for note in dataset.notes]
    warnings = [*noticed_in_reading, *findings.warnings]
    return replace(Result(**vars(findings)), warnings=warnings, share_kept=dataset.share_kept)


def analyze_file(manifest_path: str | PathLike[str], **options: Any) -> Result:
    """Analyse the experiment that a TOML manifest describes.

    Args:
        manifest_path: The manifest. Paths in it are relative to its folder.
        options: Those of :func:`analyze`, `target` and `observables` included. They override
            the manifest's: `bins` drops its `edges`, `edges` drops its `bins`, and ``None``
            restores a default.

    Raises:
        InputError: The manifest, a file or an option cannot be used.
        ConvergenceError: As for :func:`analyze`.
    """
    # The readers take a while to import, and arrays do not need them.
    from .files.manifest import in_manifest, read_experiment

    questions = {name: options.pop(name, None) for name in ("target", "observables")}
    reject_unknown(options, [*Options.names(), *questions], "option")
    Options.from_mapping(options)
    experiment = read_experiment(manifest_path)
    with in_manifest(manifest_path):
        return analyze(experiment.dataset, **questions, **overridden(experiment.options, options))
