"""Parquet and Feather, through pandas. They need pyarrow, which is an optional extra."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...model.arrays import Array
from ...model.errors import InputError
from ..limits import require_values_fit
from ..table import Table
from .base import DataFile


class ArrowFile(DataFile):
    description = "a Parquet or Feather table"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return start.startswith((b"PAR1", b"ARROW1", b"FEA1"))

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with open(path, "rb") as file:
            kind = "Parquet" if file.read(4) == b"PAR1" else "Feather"
            if find_spec("pyarrow") is None:
                raise InputError(
                    f"it is a {kind} file, which needs pyarrow: "
                    'pip install "qiskit-statemeas[arrow]".'
                )
            try:
                frame = _parquet(file) if kind == "Parquet" else pd.read_feather(file)
            except InputError:
                raise
            except (OSError, ValueError) as error:
                raise InputError(f"this {kind} file cannot be read ({error}).") from None
        has_labels = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
        self._content = _content(frame.reset_index() if has_labels else frame)

    def find(self, dataset: str | None) -> tuple[Any, str]:
        if dataset is not None and isinstance(self._content, Table):
            raise InputError("this file holds one table. Pick from it with `columns`.")
        return self._content, dataset or ""


def _parquet(file: Any) -> pd.DataFrame:
    from pyarrow.parquet import read_metadata

    about = read_metadata(file)
    require_values_fit(about.num_rows * about.num_columns)
    return pd.read_parquet(file)


def _content(frame: pd.DataFrame) -> Any:
    """A table or, if its cells hold lists, records as in JSON."""
    if any(isinstance(cell, np.ndarray | dict) for cell in frame.head(1).to_numpy(object).flat):
        return frame.map(_listed).to_dict("records")
    values = np.full(frame.shape, np.nan)
    numeric = [at for at, kind in enumerate(frame.dtypes) if pd.api.types.is_numeric_dtype(kind)]
    values[:, numeric] = frame.iloc[:, numeric].to_numpy(float, na_value=np.nan)

    def texts() -> Array:
        return frame.astype(object).where(frame.notna(), "").map(str).to_numpy(object)

    has_text = len(numeric) < frame.shape[1]
    return Table(values, [*map(str, frame.columns)], read_texts=texts if has_text else None)


def _listed(cell: Any) -> Any:
    return [_listed(item) for item in cell.tolist()] if isinstance(cell, np.ndarray) else cell
