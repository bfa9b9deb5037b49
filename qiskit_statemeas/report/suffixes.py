"""Refusing an output whose name promises another format than it would hold."""

from os import PathLike
from pathlib import Path

from ..model.errors import InputError

# A name such as "run_0.5" or "/dev/stdout" promises nothing, so only known suffixes are refused.
_PAGES = {".html", ".htm", ".xhtml"}
_DOCUMENTS = {".pdf", ".ps", ".tex", ".md", ".rst", ".txt", ".rtf", ".doc", ".docx", ".odt"}
_PICTURES = {".svg", ".eps", ".png", ".jpg", ".jpeg", ".gif", ".tif", ".tiff", ".pptx"}
_TABLES = {".csv", ".tsv", ".xls", ".xlsx", ".ods", ".parquet"}
_ARRAYS = {".npy", ".npz", ".h5", ".hdf5", ".mat", ".nc", ".pkl", ".pickle"}
_OTHERS = {".json", ".toml", ".yaml", ".yml", ".xml", ".py", ".ipynb", ".zip", ".gz", ".tar"}
_KNOWN = _PAGES | _DOCUMENTS | _PICTURES | _TABLES | _ARRAYS | _OTHERS
_EXPORT = "Export to a folder for figures as PDF and SVG, and tables as CSV and LaTeX."


def require_html_name(path: str | PathLike[str]) -> None:
    _refuse_others(path, _PAGES, "the report is HTML, so its name must end in .html")


def require_json_name(path: str | PathLike[str]) -> None:
    _refuse_others(path, {".json"}, "a result is saved as JSON, so its name must end in .json")


def require_folder_name(path: str | PathLike[str]) -> None:
    if Path(path).suffix.lower() in _KNOWN and not Path(path).is_dir():
        raise InputError(
            f"cannot export to {path}: that names a file, and an export is a folder of figures "
            f"and tables. Give a folder, such as {Path(path).with_suffix('')}."
        )


def _refuse_others(path: str | PathLike[str], allowed: set[str], rule: str) -> None:
    suffix = Path(path).suffix.lower()
    if suffix in _KNOWN - allowed:
        raise InputError(f"cannot write {path}: {rule}, not in {suffix}. {_EXPORT}")
