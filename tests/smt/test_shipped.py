"""Z3 against the explicit engine, on every shipped model and mutant and every graph of up to four
nodes. A seeded sample is quick, and `make z3-comparison` runs the rest."""

from random import Random

import pytest

from tests.jobs import job
from tests.mutants import MUTANTS
from tests.smt.comparison import assert_z3_agrees
from tests.system import require_program
from verifier.engine.interface import Ports
from verifier.explicit import engine as explicit
from verifier.graphs.load import load_graphs
from verifier.library import shipped_models

MODELS = {name: name for name in shipped_models()} | {str(each): each.source for each in MUTANTS}
GRAPHS = [graph for n in range(1, 5) for graph in load_graphs(f"connected:{n}", notify=print)]


def instances():
    """Each model gets one quick instance, of two or three robots."""
    for name, model in MODELS.items():
        sizes = [(graph, k) for graph in GRAPHS for k in range(1, graph.n + 1)]
        cases = [(*size, Ports.GIVEN) for size in sizes]
        cases += [(graph, k, Ports.ALL) for graph, k in sizes if k == 3]
        quick = Random(name).choice([case for case in cases if case[1] in (2, 3)])
        for graph, k, ports in cases:
            marks = () if (graph, k, ports) == quick else pytest.mark.slow
            title = f"{name}-{graph.name}-k{k}-{ports.value}"
            yield pytest.param(model, graph, k, ports, id=title, marks=marks)


@pytest.mark.parametrize(("model", "graph", "k", "ports"), list(instances()))
def test_z3_agrees_with_the_explicit_engine(model, graph, k, ports):
    require_program("cc")
    assert_z3_agrees(job(model, graph, k, ports=ports, worst_runs=True), explicit.check)
