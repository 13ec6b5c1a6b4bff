"""Whatever the prover proves of a drawn model must hold in every check of it.

A drawn spec is mostly false, or not inductive. So the model also gets guesses: clauses that are
true of its runs on two nodes, of which some are true everywhere and some are not.
"""

from dataclasses import replace
from itertools import islice, product
from unittest.mock import patch

from tests.engines.induction.oracles import has_first_state, provable, shown
from tests.fuzz.allowances import budget_of_checks
from tests.fuzz.comparison import PROVER
from tests.fuzz.instances import with_bounds
from tests.fuzz.tally import system_names
from tests.jobs import job
from verifier.engines.induction import engine
from verifier.engines.induction.candidates import Pool, Vocabulary, compiled
from verifier.engines.induction.runs import samples
from verifier.engines.reference.engine import check
from verifier.environment.errors import InputError
from verifier.ir.job import Verdict, sizes_of
from verifier.ir.limits import resolved
from verifier.ir.sizes import check_fits
from verifier.language import compile_spec

_INSTANCES = ("path:1", 1), ("path:2", 2), ("path:3", 2), ("paw", 2), ("ring:3", 3)
_GUESSES = 8
_EFFORT = 40_000  # of a query; most of the time goes on those that fail


def _guesses(problem, random):
    """Lines that suit both a spec and a proof."""
    words, rows = Vocabulary(problem), set()
    for world, state, *_ in islice(samples(words.problem, nodes=2, repeats=2), 40):
        instances = list(product(range(world.k), range(world.k), range(world.n)))
        rows.update(zip(*words.values(world, state, instances), strict=True))
    clauses = sorted(map(sorted, Pool(words, sorted(rows)).clauses)) if rows else []
    random.shuffle(clauses)
    for index, clause in enumerate(sorted(clauses, key=len)):
        line = words.invariant(f"guess_{index}", frozenset(clause))
        try:
            compile_spec(f"spec guess\n{line}", "guess.spec", problem.model)
        except InputError:
            continue
        if random.random() < 0.5:
            yield line


def compare_proofs(sources, random, counts):
    """Raises AssertionError."""
    if not (problem := provable(sources)) or not has_first_state(problem):
        counts["proofs", "models that are refused"] += 1
        return
    if text := "".join(islice(_guesses(problem, random), _GUESSES)):
        guessed = compile_spec(f"spec guesses\n{text}", "guesses.spec", problem.model)
        problem = replace(problem, specs=(*problem.specs, guessed), proof=compiled(problem, text))
    with patch.object(engine, "EFFORT", _EFFORT):
        proved = {each.name for each in shown(problem)}
    violated = set()
    for graph, k in _INSTANCES:
        try:
            small = resolved(replace(job(problem.model, graph, k, []), specs=problem.specs))
            check_fits(problem.model, small.specs, sizes_of(small.graph, k))
        except InputError:
            continue
        found = check(with_bounds(small), budget_of_checks(20)).findings
        violated |= {name for name, it in found.items() if it.verdict is Verdict.VIOLATED}
        assert not proved & violated, f"{proved & violated} on {graph}, k={k}\n{sources}\n{text}"
    counts["proofs", "models"] += 1
    counts.update(("systems", (each, PROVER)) for each in system_names(vars(problem.system)))
    counts["proofs", "properties proved, and violated in no check"] += len(proved)
    counts["proofs", "properties violated, and not proved"] += len(violated)
