"""Results that Qiskit Runtime's encoder saved: a list with the registers of each PUB.

Qiskit's own decoder imports and builds whatever classes a file names, so it is not used.
"""

import base64
import io
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...model.arrays import Array
from ...model.errors import InputError
from ..limits import MAX_UNPACKED_BYTES, require_unpacked_fits
from ..table import Table
from .base import Part
from .json_file import JsonFile


class QiskitResultFile(JsonFile):
    description = "a Qiskit result; `index` picks the PUB, and `dataset` the register"

    @staticmethod
    def recognizes(path: Path, start: bytes) -> bool:
        return JsonFile.mentions(path, start, b'"__type__"')

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._unpacked_bytes = 0
        self.content = self._decoded(self.content)

    def outline(self) -> list[str | None]:
        if not isinstance(self.content, list):
            return super().outline()
        return [
            f"{number}/{register}"
            for number, pub in enumerate(self.content)
            for register in (pub if isinstance(pub, dict) else [""])
        ]

    def part(self, source: Any) -> Part:
        part = super().part(source)
        # A job of one PUB needs no `index`.
        if isinstance(part.content, list) and len(part.content) == 1 and not part.index:
            return super().part(
                replace(source, index=f"{source.index}, 0" if source.index else "0")
            )
        return part

    def tables(self, part: Part) -> list[Table]:
        content = part.content
        if isinstance(content, list) and content and isinstance(content[0], dict | np.ndarray):
            raise InputError(f"it holds {len(content)} PUBs. Say which to read with `index`.")
        return super().tables(part)

    def _decoded(self, content: Any) -> Any:
        if isinstance(content, list):
            return [self._decoded(item) for item in content]
        if not isinstance(content, dict):
            return content
        value: Any = content.get("__value__")
        match content.get("__type__"):
            case "PrimitiveResult":
                return self._decoded(value["pub_results"])
            case "SamplerPubResult" | "PubResult":
                return self._decoded(value["data"])
            case "DataBin":
                return self._decoded(value["fields"])
            case "BitArray":
                self.bit_order = "qubit_0_last"
                return self._bitstrings(self._decoded(value["array"]), value["num_bits"])
            case "ndarray" if isinstance(value, str):
                return self._array(value)
            case "ndarray" | "Result":
                return self._decoded(value)
            case "complex":
                return complex(*value)
            case "EstimatorPubResult":
                raise InputError("it holds an estimator's expectation values, not shots.")
        return {key: self._decoded(item) for key, item in content.items()}

    def _array(self, text: str) -> Array:
        room = MAX_UNPACKED_BYTES - self._unpacked_bytes
        stored = zlib.decompressobj().decompress(base64.b64decode(text), room + 1)
        self._count(len(stored))
        return np.load(io.BytesIO(stored), allow_pickle=False)

    def _bitstrings(self, packed: Array, n_bits: int) -> Array:
        """The bytes of each shot are big-endian, with the unused bits in front."""
        if not 8 * packed.shape[-1] - 8 < n_bits <= 8 * packed.shape[-1]:
            raise InputError(f"the file is damaged: {n_bits} bits in {packed.shape[-1]} bytes.")
        self._count(8 * packed.size)
        characters = np.unpackbits(packed, axis=-1)[..., -n_bits:] + np.uint8(ord("0"))
        return np.ascontiguousarray(characters).view(f"S{n_bits}")[..., 0]

    def _count(self, size: int) -> None:
        self._unpacked_bytes += size
        require_unpacked_fits(self._unpacked_bytes)
