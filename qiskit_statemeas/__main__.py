"""The start of `statemeas`, and of `python -m qiskit_statemeas`."""

import os
import signal
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    """Load the command and run it. Ctrl-C ends it alike during either."""
    is_interruptible = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_interruptible:
        signal.signal(signal.SIGINT, _leave)
    try:
        from . import cli
    finally:
        if is_interruptible:
            signal.signal(signal.SIGINT, signal.default_int_handler)
    return cli.main(argv)


def _leave(*_: object) -> None:
    # A library that is being imported may swallow a KeyboardInterrupt, or call it an ImportError.
    os.write(2, b"interrupted\n")
    os._exit(128 + signal.SIGINT)


if __name__ == "__main__":
    raise SystemExit(main())
