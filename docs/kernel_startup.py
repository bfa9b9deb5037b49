"""Runs first in the kernel of each executed page."""

import subprocess
import sys

from IPython.core.magic import register_cell_magic


@register_cell_magic
def bash(line, cell):
    """IPython's own prints in pieces, which myst-nb joins with line breaks in mid-word."""
    done = subprocess.run(["bash", "-ec", cell], capture_output=True, text=True, check=False)
    print(done.stdout, end="")
    print(done.stderr, end="", file=sys.stderr)
    done.check_returncode()
