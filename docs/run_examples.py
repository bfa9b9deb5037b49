"""Run the examples of the Markdown pages, and check or renew the output that they show.

    python docs/run_examples.py [--update] [PAGE ...]

Each page runs from top to bottom in an empty folder. The contributing guide says how to write one.
"""

import argparse
import io
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from difflib import unified_diff
from pathlib import Path

DOCS = Path(__file__).resolve().parent
# Their commands take too long, or set up an environment.
NOT_RUN = ("_build", "benchmarks", "contributing.md")

STEP = re.compile(
    r"^<!-- setup: (?P<setup>\S+) -->$"
    r"|^(?:<!-- (?:file: (?P<file>\S+)|(?P<not_run>not run): [^\n]+) -->\n+)?"
    r"```(?P<language>[^\n]*)\n(?P<body>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
OUTPUT = re.compile(r"\n+```text\n.*?^```$", re.MULTILINE | re.DOTALL)
IMAGE = re.compile(r"!\[[^\]]*\]\(([^)]+)\)")
NUMBER = re.compile(r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?")


def pages():
    found = sorted(DOCS.rglob("*.md"))
    manual = [page for page in found if page.relative_to(DOCS).parts[0] not in NOT_RUN]
    return [DOCS.parent / "README.md", *manual]


def with_fresh_output(page):
    """The page's text with what its examples print, when run in the working folder."""
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "example"}
    pieces, position = [], 0
    while step := STEP.search(text, position):
        pieces.append(text[position : step.start()])
        position, shown = step.end(), step[0]
        if step["setup"]:
            run_python((page.parent / step["setup"]).read_text(encoding="utf-8"), namespace)
        elif step["file"]:
            Path(step["file"]).write_text(step["body"], encoding="utf-8")
        elif step["not_run"]:
            pass
        elif step["language"] == "console":
            shown = f"```console\n{run_commands(step['body'])}```"
        elif step["language"] == "python":
            if printed := run_python(step["body"], namespace):
                shown += f"\n\n```text\n{printed}```"
            if old_output := OUTPUT.match(text, position):
                position = old_output.end()
        pieces.append(shown)
    return "".join(pieces) + text[position:]


def run_python(code, namespace):
    with redirect_stdout(io.StringIO()) as printed:
        exec(code, namespace)
    return tidy(printed.getvalue())


def run_commands(block):
    """Each `$ command` with its standard output. One that shows its errors by 2>&1 may fail."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    transcript = ""
    for command in re.findall(r"^\$ (.*)", block, re.MULTILINE):
        done = subprocess.run(
            ["bash", "-c", command], env={**os.environ, "PATH": path}, capture_output=True
        )
        if done.returncode and "2>&1" not in command:
            raise RuntimeError(f"{command} failed:\n{done.stderr.decode()}")
        transcript += f"$ {command}\n{tidy(done.stdout.decode())}"
    return transcript


def tidy(output):
    return "".join(line.rstrip() + "\n" for line in output.rstrip().splitlines())


def agree(shown, fresh):
    """The same words, and numbers as close as other versions of the libraries may leave them."""
    if NUMBER.sub("#", shown).split() != NUMBER.sub("#", fresh).split():
        return False
    old, new = ([float(n.replace(",", "")) for n in NUMBER.findall(t)] for t in (shown, fresh))
    pairs = zip(old, new, strict=True)
    return all(math.isclose(a, b, rel_tol=0.01, abs_tol=0.005) for a, b in pairs)


def check(page, update):
    """Whether the page shows what its examples give. With `update`, make it so."""
    shown = page.read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        fresh = with_fresh_output(page)
        if update:
            page.write_text(fresh, encoding="utf-8")
            for link in IMAGE.findall(fresh):
                if Path(Path(link).name).exists():
                    shutil.copyfile(Path(link).name, page.parent / link)
    if update or agree(shown, fresh):
        return True
    lines = [text.splitlines(keepends=True) for text in (shown, fresh)]
    sys.stdout.writelines(unified_diff(*lines, str(page), "what it gives"))
    return False


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pages", nargs="*", type=Path, help="by default all")
    parser.add_argument("--update", action="store_true", help="write output and figures in")
    arguments = parser.parse_args()
    chosen = [page.resolve() for page in arguments.pages] or pages()
    outdated = [page for page in chosen if not check(page, arguments.update)]
    if outdated:
        sys.exit(f"{len(outdated)} page(s) show other output. If it is right, run with --update.")


if __name__ == "__main__":
    main()
