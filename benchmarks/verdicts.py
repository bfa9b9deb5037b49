"""Whether the fidelity's interval covers, or its status says not to rely on it.

python -m benchmarks.verdicts [--datasets 200] [--only PATTERN] [--first-seed 0]
"""

import argparse
import re
from time import process_time

import numpy as np

from benchmarks.verdict_rows import ROWS, Row
from qiskit_statemeas import analyze

# Rows that take longer than a second a data set get fewer of them.
_SECONDS_A_DATASET = 1


def outcome(row: Row, seed: int) -> list[float]:
    """A stated systematic error is added to the interval."""
    result = analyze(row.make(seed), seed=seed, n_resamples=0, progress=False, **row.options)
    (state,) = result.states.values()
    fidelity = state.quantities["fidelity"]
    low, high = np.add(fidelity.interval or (np.nan, np.nan), fidelity.systematic or 0)
    covers, doubtful = low <= row.truth <= high, fidelity.status == "doubtful"
    is_met = covers or doubtful if row.aim == "safe" else covers and not doubtful
    return [covers, fidelity.status == "widened", doubtful, is_met, high - low]


def line(name: str, row: Row, seeds: range) -> str:
    start, outcomes = process_time(), []
    for seed in seeds:
        outcomes.append(outcome(row, seed))
        if process_time() - start > _SECONDS_A_DATASET * len(seeds):
            break
    table = np.array(outcomes)
    shares = [f"{share:.1%}".replace(".0%", "%") for share in table[:, :4].mean(axis=0)]
    cells = [name, str(len(table)), *shares, f"{np.nanmedian(table[:, 4]):.2g}"]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", type=int, default=200)
    parser.add_argument("--only", default="", help="a pattern in the names of rows or groups")
    parser.add_argument("--first-seed", type=int, default=0)
    arguments = parser.parse_args()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.datasets)
    print(
        "| Data | Data sets | Covers | Widened | Doubtful | Aim met | Width |\n" + "|---" * 7 + "|"
    )
    for group, rows in ROWS.items():
        chosen = [name for name in rows if re.search(arguments.only, f"{group}: {name}")]
        if chosen:
            print(f"| **{group}** " + "| " * 6 + "|")
        for name in chosen:
            print(line(name, rows[name], seeds), flush=True)


if __name__ == "__main__":
    main()
