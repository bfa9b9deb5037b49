"""The `statemeas` command."""

import argparse
import io
import os
import shlex
import sys
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from . import __version__
from .analysis import analyze_file
from .files.atomic import require_folder_writable, require_writable
from .files.saved import read_result, write_json
from .model.errors import ConvergenceError, InputError
from .report.suffixes import require_folder_name, require_html_name, require_json_name
from .result import Result
from .surveys import Survey, survey

_SUCCESS, _OUTPUT_FAILED, _BAD_INPUT, _NOT_CONVERGED, _INTERRUPTED = 0, 1, 2, 3, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal cannot show must not cost the result.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = _parser().parse_args(argv)
        return arguments.run(arguments)
    except InputError as error:
        _tell(f"error: {error}")
        return _BAD_INPUT
    except MemoryError:
        _tell("error: the data or the analysis are too large for the memory that is free.")
        return _BAD_INPUT
    except ConvergenceError as error:
        _tell(f"error: {error}")
        return _NOT_CONVERGED
    except KeyboardInterrupt:
        _tell("interrupted")
        return _INTERRUPTED


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="statemeas", description="Joint state and measurement tomography.")
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    about = "write a first manifest, experiment.toml, for the files in a folder"
    init = commands.add_parser("init", help=about, description=about)
    init.add_argument("folder", nargs="?", default=".", help="by default the present one")
    init.set_defaults(run=_init)

    about = "analyse the lab files that a manifest describes"
    analyze = commands.add_parser("analyze", help=about, description=about)
    analyze.add_argument("manifest", help="a TOML file; the flags override its [analysis]")
    _add_analysis_flags(analyze)
    analyze.set_defaults(run=_analyze)

    about = "show what a data file holds, or what each run of a manifest reads"
    inspect = commands.add_parser("inspect", help=about, description=about)
    inspect.add_argument("files", metavar="FILE", nargs="+", help="a data file or a manifest")
    inspect.set_defaults(run=_inspect)

    about = "print a saved result or survey, and write its report or its figures and tables"
    report = commands.add_parser("report", help=about, description=about)
    report.add_argument("result", help="a JSON file that --json or Result.save wrote")
    _add_output_flags(report)
    report.set_defaults(run=_report, json=None)

    about = "say what a manifest's experiment will tell; its runs need no data"
    planner = commands.add_parser("plan", help=about, description=about)
    _add_plan_flags(planner)
    planner.set_defaults(run=_plan)

    about = "simulate and analyse the paper's two-ion example, and print its Table I"
    demo = commands.add_parser("demo", help=about, description=about)
    _add_analysis_flags(demo)
    demo.set_defaults(run=_demo)
    return parser


def _add_analysis_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", metavar="FILE", help="save the whole result")
    _add_output_flags(parser)
    add("--resamples", metavar="N", type=int, help="bootstrap resamples; 0 for none")
    add("--seed", metavar="N", type=int, help="the seed of all random choices")
    add("--jobs", metavar="N", type=int, help="worker processes; -1 for all cores")
    add("--quiet", action="store_true", help="show no progress; warnings are still shown")


def _add_output_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--report", metavar="FILE", help="write a self-contained HTML page")
    add("--export", metavar="FOLDER", help="write figures as PDF and SVG, tables as CSV and LaTeX")


def _add_plan_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("manifest", help="a TOML file")
    add("--shots", metavar="N", type=int, help="forecast the widths with N shots a run")
    add("--width", metavar="W", type=float, help="find the shots for intervals this wide")
    add("--expected-state", metavar="FILE", help="a vector or density matrix; default: the target")
    add("--expected-fidelity", metavar="F", type=float, help="add white noise down to this")
    add("--expected-leakage", metavar="P", type=float, help="the chance that each qubit leaks")
    readout = parser.add_mutually_exclusive_group().add_argument
    lists: dict[str, Any] = {"type": float, "nargs": "+", "action": "append"}
    about = "with 0, 1, ... bright ions; once for all detectors, or once for each"
    readout("--mean-counts", metavar="M", help=about, **lists)
    about = "of misreading 0 and 1; once for all qubits, or once for each"
    readout("--bit-errors", metavar="P", help=about, **lists)
    readout("--readout-matrix", metavar="FILE", help="a row per outcome and a column per bin")
    add("--bright-state", type=int, choices=(0, 1), default=0, help="the state that fluoresces")
    add("--json", metavar="FILE", help="save the plan")
    add("--seed", metavar="N", type=int, help="the seed of the simulations")
    add("--quiet", action="store_true", help="show no progress")
    parser.set_defaults(report=None, export=None, resamples=None, jobs=None)


def _plan(arguments: argparse.Namespace) -> int:
    from .files.manifest import input_files
    from .files.sources import read_array
    from .plans import plan

    files = {name: getattr(arguments, name) for name in ("expected_state", "readout_matrix")}
    files = {name: path for name, path in files.items() if path is not None}
    inputs = {Path(path).resolve() for path in files.values()}
    _check_outputs(arguments, input_files(arguments.manifest) | inputs)
    asked: dict[str, Any] = {name: read_array(path) for name, path in files.items()}
    if counts := arguments.mean_counts:
        asked["mean_counts"] = counts if len(counts) > 1 else counts[0]
    if errors := arguments.bit_errors:
        pairs = [own * 2 if len(own) == 1 else own for own in errors]
        asked["bit_errors"] = pairs if len(pairs) > 1 else pairs[0]
    for name in ("shots", "width", "expected_fidelity", "expected_leakage", "bright_state"):
        asked[name] = getattr(arguments, name)
    found = plan(arguments.manifest, **asked, **_options(arguments))
    saved = arguments.json is None or _attempt(
        arguments.json, lambda path: write_json(found.to_dict(), path)
    )
    shown = _attempt("the plan", lambda _: _show(str(found)))
    return _SUCCESS if saved and shown else _OUTPUT_FAILED


def _analyze(arguments: argparse.Namespace) -> int:
    from .files.manifest import has_copies, input_files

    _check_outputs(arguments, input_files(arguments.manifest))
    analyse = survey if has_copies(arguments.manifest) else analyze_file
    return _deliver(analyse(arguments.manifest, **_options(arguments)), str, arguments)


def _init(arguments: argparse.Namespace) -> int:
    from .files.manifest.document import FILL_IN
    from .files.starter import write_starter

    path = write_starter(Path(arguments.folder))
    open_values = path.read_text(encoding="utf-8").count(f'"{FILL_IN}"')
    _show(f'Wrote {path}. Check its guesses, and replace {open_values} "{FILL_IN}".')
    _show(f"Then run: statemeas analyze {shlex.quote(str(path))} --report report.html")
    return _SUCCESS


def _inspect(arguments: argparse.Namespace) -> int:
    from .files.inspection import inspection

    status = _SUCCESS
    for path in arguments.files:
        try:
            _show("\n".join(inspection(path)))
        except InputError as error:
            _tell(f"error: {error}")
            status = _BAD_INPUT
    return status


def _report(arguments: argparse.Namespace) -> int:
    _check_outputs(arguments, {Path(arguments.result).resolve()})
    saved: Any = read_result(arguments.result, Result, Survey)
    return _deliver(saved, str, arguments, is_saved=True)


def _demo(arguments: argparse.Namespace) -> int:
    _check_outputs(arguments, set())
    from .experiment.demo import paper_table, run_demo

    result = run_demo(**_options(arguments))
    return _deliver(result, lambda found: f"{found}\n\n{paper_table(found)}", arguments)


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Only the flags that were given, so that the others keep the manifest's values."""
    options = {
        "n_resamples": arguments.resamples,
        "seed": arguments.seed,
        "n_jobs": arguments.jobs,
        "progress": False if arguments.quiet else None,
    }
    return {name: value for name, value in options.items() if value is not None}


def _check_outputs(arguments: argparse.Namespace, inputs: set[Path]) -> None:
    """Refuse, before any work is done, what could not be written or would destroy a file."""
    taken = dict.fromkeys(inputs, "an input of this analysis")
    if arguments.export is not None:
        require_folder_name(arguments.export)
        require_folder_writable(arguments.export)
        taken[Path(arguments.export).resolve()] = "the folder of --export"
    for flag, path, require_name in (
        ("--json", arguments.json, require_json_name),
        ("--report", arguments.report, require_html_name),
    ):
        if path is not None:
            require_writable(path)
            if (target := Path(path).resolve()) in taken:
                raise InputError(f"{flag} {path} would overwrite {taken[target]}.")
            require_name(path)
            taken[target] = f"the output of {flag}"


def _deliver(
    result: Result | Survey,
    describe: Callable[[Any], str],
    arguments: argparse.Namespace,
    is_saved: bool = False,
) -> int:
    """Attempt every output, the complete one first, whatever becomes of the others."""
    written = []
    if arguments.json is not None:
        is_saved = _attempt(arguments.json, result.save)
        written.append(is_saved)
    written.append(_attempt("the summary", lambda _: _show(describe(result))))
    for warning in result.warnings:
        _tell(f"warning [{warning.code}]: {warning.message}")
    if arguments.report is not None:
        written.append(_attempt(arguments.report, result.save_report))
    if arguments.export is not None:
        written.append(_attempt(arguments.export, result.export))
    if not all(written) and not is_saved:
        _attempt("a spare copy of the result", lambda _: _rescue(result))
    results = result.results.values() if isinstance(result, Survey) else [result]
    if not any(each.fit.converged for each in results):
        _tell("error: the fit did not converge, so its numbers must not be used.")
        return _NOT_CONVERGED
    return _SUCCESS if all(written) else _OUTPUT_FAILED


def _attempt(output: str, write: Callable[[str], object]) -> bool:
    try:
        write(output)
    except Exception as error:
        _tell(f"error: could not write {output}: {error} ({type(error).__name__}).")
        return False
    return True


def _rescue(result: Result | Survey) -> None:
    path = Path(tempfile.mkdtemp(prefix="statemeas-")) / "result.json"
    result.save(path)
    _tell(f"The result is kept in {path}; {type(result).__name__}.load reads it.")


def _show(text: str) -> None:
    try:
        print(text, flush=True)
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would flush again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _tell(message: str) -> None:
    print(message, file=sys.stderr)
