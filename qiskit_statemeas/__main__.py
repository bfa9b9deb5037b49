"""`python -m qiskit_statemeas`, the same as `statemeas`."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
