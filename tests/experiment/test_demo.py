import pytest

from qiskit_statemeas import InputError
from qiskit_statemeas.experiment.demo import paper_table, run_demo


def test_the_papers_example():
    result = run_demo(n_resamples=20, progress=False)
    fidelity, second_ion = result.states["bell"].quantities.values()
    assert fidelity.value == pytest.approx(0.9925, abs=3 * 0.0022)
    assert fidelity.identifiable
    assert not second_ion.identifiable
    assert second_ion.interval[0] <= 0.0025 <= second_ion.interval[1]
    assert len(result.edges[0]) == 4
    assert sum(run.counts.sum() for run in result.runs) + result.binning.training_shots == 40_000

    lines = paper_table(result).splitlines()
    assert lines[1].split()[-2:] == ["0.99250", "0.00250"]
    assert lines[2].index(f"{fidelity.value:.5f}") == lines[0].index("O_1")
    assert f"{fidelity.bootstrap_basic[0]:.5f}" in lines[4]


def test_edges_replace_the_bins_and_missing_intervals_say_so():
    result = run_demo(edges=[[9, 29]], n_resamples=0, seed=None)
    assert result.edges == [[9, 29]]
    assert paper_table(result).count("not computed") == 4
    with pytest.raises(InputError, match="Did you mean 'bins'"):
        run_demo(bin=5)
