"""A short seeded run of the fuzzer, all that longer runs have found, and the fuzzer's own parts."""

import re
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pytest

from tests.fuzz import comparison
from tests.fuzz.commands import CHECK, COMMANDS, SPIN
from tests.fuzz.comparison import PROVER, Comparison, Disagreement, Variant
from tests.fuzz.constructs import CONSTRUCTS, constructs_in
from tests.fuzz.coverage import ENGINES, no_counts, print_counts
from tests.fuzz.generators import profiles
from tests.fuzz.generators.profiles import PROFILES, Sources
from tests.fuzz.generators.specs import with_open_limits
from tests.fuzz.generators.systems import SYSTEM_PROFILES
from tests.fuzz.instances import FOUND, Instance, loads
from tests.fuzz.tally import COLUMNS, tally
from tests.system import require_program
from verifier.checking import measuring
from verifier.engines.explicit.deadlines import deadline_plan
from verifier.engines.explicit.plan import plan_for
from verifier.ir.job import Finding, Reduce, Verdict, sizes_of

SPEC = "spec s\nbound steps: moves(r) <= 5\n"
HOP = "model hop\ntiming async\nrule go when entry < 0 { move 0 }\n"
HOPPING = Instance(Sources(HOP, (SPEC,)), ((1,), (0,)), 2)
AIMED = {
    profiles.solo: "solo",
    profiles.decoupled: "decoupled search",
    profiles.deadlines: "deadlines",
    profiles.stored_labels: "labels as data",
    profiles.by_label: "runs without choice",
}

# Runs the fuzzer with an explicit engine that goes wrong on any model that has a `move`.
SABOTAGE = """
import os, sys
from dataclasses import replace
from tests.fuzz import __main__, comparison
load = comparison.load
def sabotaged(job, budget):
    outcome = load(comparison.EngineName.EXPLICIT)(job, budget)
    return {} if "move " in job.model.source else outcome
comparison.load = lambda name: sabotaged if name.value == "explicit" else load(name)
sys.exit(__main__.main())
"""


def fuzz(folder, *arguments, program=("-m", "tests.fuzz")):
    require_program("cc")
    options = "--seed=1", "--processes=1", "--seconds=3000", f"--out={folder}"
    options += tuple(f"--without={each}" for each in (PROVER, *COMMANDS))
    command = sys.executable, *program, *options, *arguments
    return subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)


def counts_of(done):
    rows = re.findall(r"(?m)^ +([\d,]+)  (.+)", done.stdout)
    return {name: int(n.replace(",", "")) for n, name in rows}


def cells_of(output, row, columns):
    cells = re.search(rf"(?m)^([-\d, ]{{20,}})  {row}$", output)[1].split()
    return dict(zip(columns, cells, strict=True))


@pytest.mark.parametrize(
    "models",
    [
        pytest.param(len(PROFILES), marks=pytest.mark.slow),
        pytest.param(200, marks=pytest.mark.exhaustive),
    ],
)
def test_the_engines_agree_on_a_seeded_run(tmp_path, models):
    done = fuzz(tmp_path, f"--models={models}", "--instances=25")
    assert done.returncode == 0, done.stdout + done.stderr
    counts = counts_of(done)
    assert counts["explicit and reference: agree"] > 40 * models
    assert counts["z3 and reference: agree"] > 0
    assert counts["changed explicit and reference: agree"] > 0
    assert counts["changed reference and reference: agree"] > 0
    reductions = ["robot symmetry"]
    if models > len(PROFILES):
        assert counts["any:D and reference: agree"] > 0
        reductions += *AIMED.values(), "graph symmetry"
    assert cells_of(done.stdout, "explicit: decoupled search", COLUMNS)["threads"] != "0"
    for reduction in reductions:
        cells = cells_of(done.stdout, f"explicit: {reduction}", COLUMNS)
        assert "0" not in (cells["saved"], cells["holds"], cells["violated"]), reduction


@pytest.mark.parametrize(
    ("models", "instances"),
    [
        pytest.param(len(SYSTEM_PROFILES), 6, marks=pytest.mark.slow),
        pytest.param(90, 25, marks=pytest.mark.exhaustive),
    ],
)
def test_the_engines_agree_under_the_later_system_models(tmp_path, models, instances):
    only = (f"--profile={each.__name__}" for each in SYSTEM_PROFILES)
    done = fuzz(tmp_path, f"--models={models}", f"--instances={instances}", *only)
    assert done.returncode == 0, done.stdout + done.stderr
    counts = counts_of(done)
    for each in "boards", "missing", "oriented", "byzantine", "coins":
        assert cells_of(done.stdout, each, ENGINES)["explicit"] != "0", each
    assert counts["explicit and reference: agree"] > 8 * models
    assert counts["explicit: states that agree"] > 15 * models


@pytest.mark.parametrize("path", sorted(FOUND.glob("*.toml")), ids=lambda path: path.stem)
def test_the_engines_agree_on_what_the_fuzzer_once_found(path):
    require_program("cc")
    text = path.read_text(encoding="utf-8")
    compared, heading = Comparison(loads(text), Counter(), interpreted=5000), text.split("\n")[0]
    for reduce in Reduce:
        for threads in 1, 3:
            assert (
                compared.compare(Variant("explicit", reduce.value, threads)).rules_fired is not None
            )
        if changes := compared.instance.changes:
            for engine in "explicit", "reference":
                compared.compare_changed(Variant(engine, reduce.value), changes)
        if "z3" in heading:
            compared.compare(Variant("z3", reduce.value))
    for name in (each for each in COMMANDS if f": {each} (" in heading):
        compared.compare(Variant(name, "auto"))
    compared.compare(comparison.GROWN)


@pytest.mark.slow
def test_every_construct_is_drawn():
    missing = set(CONSTRUCTS)
    for number in range(600):
        for kinds in PROFILES, SYSTEM_PROFILES:
            sources = kinds[number % len(kinds)](random := Random(number))
            missing -= constructs_in(with_open_limits(random, sources))
        if not missing:
            break
    assert not missing


@pytest.mark.parametrize(("profile", "reduction"), AIMED.items(), ids=AIMED.values())
def test_a_profile_switches_its_reduction_on(profile, reduction):
    jobs = [profile(Random(number)).job("path:3", 3) for number in range(8)]
    plans = (deadline_plan(j, j.graph)[0] or plan_for(j, sizes_of(j.graph, j.k)) for j in jobs)
    assert sum(it.used and it.name == reduction for plan in plans for it in plan.reductions) >= 3


@pytest.mark.parametrize("reduction", ["solo", "decoupled search", "robot symmetry"])
def test_procedures_are_drawn_that_leave_a_reduction_on(reduction):
    jobs = (profiles.searching_procedures(Random(n)).job("path:3", 3) for n in range(30))
    plans = (plan_for(job, sizes_of(job.graph, job.k)) for job in jobs)
    assert any(it.used and it.name == reduction for plan in plans for it in plan.reductions)


def test_the_counts_say_what_each_engine_has_had_and_what_none_has(capsys):
    counts = no_counts()
    tally(Comparison(replace(HOPPING, crashes=1), counts, interpreted=100), counts)
    print_counts(counts)
    output = capsys.readouterr().out
    crashes = cells_of(output, "crashes", ENGINES)
    assert [crashes[each] for each in ("reference", "explicit", "z3", PROVER)] == [*"110-"]
    missed = output.partition("not covered")[2].split()
    assert {"crashes/z3", "byzantine/hunt", "explicit:_solo/crashes"} <= set(missed)
    assert not {"crashes/explicit", "crashes/prover"} & set(missed)


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_is_held_against_the_baseline(name):
    require_program("spin" if name == SPIN else "cc")
    spec = "spec s\nmeasure steps: moves(r)\nbound none: moves(r) <= F + D - L + 1\n"
    compared = Comparison(replace(HOPPING, sources=Sources(HOP, (spec,))), Counter(), 100)
    assert compared.compare(Variant(name, "auto")).findings["steps"].worst == 1
    found = compared.truth.findings
    for wrong in {"steps": replace(found["steps"], worst=0)}, {"none": Finding(Verdict.HOLDS)}:
        compared.outcomes[compared.baseline] = replace(compared.truth, findings={**found, **wrong})
        with pytest.raises(Disagreement, match=next(iter(wrong))):
            compared.compare(Variant(name, "auto"))


@pytest.mark.slow
def test_a_measure_above_the_trial_limit_is_checked_too(monkeypatch):
    model = "model far\ntiming async\nvar x: 0..9 = 0\nrule go when x < 9 { x := x + 1; move 0 }\n"
    sources = Sources(model, ("spec s\nmeasure steps: moves(r)\n",))
    compared = Comparison(replace(HOPPING, sources=sources, k=1), Counter(), interpreted=100)
    compared.compare(Variant(CHECK, "auto"))
    monkeypatch.setattr(measuring, "_settled", lambda job, prop, found, *_: found)
    monkeypatch.setattr("verifier.checking.task.confirm", lambda *_: SimpleNamespace())
    with pytest.raises(Disagreement, match="'steps', None, 9"):
        compared.compare(Variant(CHECK, "auto"))


def test_an_inconclusive_side_is_not_agreement(monkeypatch):
    counts = Counter()
    compared = Comparison(HOPPING, counts, interpreted=100)
    unsure = dict.fromkeys(compared.truth.findings, Finding(Verdict.INCONCLUSIVE, reason="none"))
    outcome = replace(compared.truth, findings=unsure, rules_fired=None, final_configurations=None)
    monkeypatch.setattr(comparison, "load", lambda name: lambda job, budget: outcome)
    counts.clear()
    compared.compare(Variant("explicit"))
    compared = {name: n for (section, name), n in counts.items() if section == "comparisons"}
    assert compared == {"explicit and reference: a side is inconclusive": 2}


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        (lambda found: {"steps": replace(found["steps"], worst=0)}, "worst case"),
        (lambda found: {"no_faults": Finding(Verdict.VIOLATED)}, "Error in "),
    ],
)
def test_a_wrong_answer_is_a_disagreement(monkeypatch, change, kind):
    compared = Comparison(HOPPING, Counter(), interpreted=100)
    found = compared.truth.findings
    outcome = replace(compared.truth, findings={**found, **change(found)})
    monkeypatch.setattr(comparison, "load", lambda name: lambda job, budget: outcome)
    with pytest.raises(Disagreement, match=kind):
        compared.compare(Variant("explicit"))


def test_a_run_that_depends_on_the_threads_is_a_disagreement(monkeypatch):
    require_program("cc")
    compared = Comparison(replace(HOPPING, worst_runs=True), Counter(), interpreted=100)
    explicit = comparison.load(comparison.EngineName.EXPLICIT)

    def engine(job, budget):
        return explicit(replace(job, placement=(budget.threads % 2,) * 2), budget)

    monkeypatch.setattr(comparison, "load", lambda name: engine)
    compared.compare(Variant("explicit", "auto", 3))
    with pytest.raises(Disagreement, match="depends on the threads"):
        compared.compare(Variant("explicit", "auto", 2))


def test_a_lasso_need_be_shortest_only_if_no_limit_came(monkeypatch):
    require_program("cc")
    instance = loads((FOUND / "limit-while-shortening.toml").read_text(encoding="utf-8"))
    compared, variant = (
        Comparison(instance, Counter(), interpreted=0),
        Variant("explicit", threads=8),
    )
    assert len(compared.compare(variant).findings["p0"].run.steps) == 18

    def stopping(search, graph, budget):
        budget.interrupted.set()
        budget.check()

    monkeypatch.setattr(comparison.passes, "looping_labellings", stopping)
    assert len(compared.compare(variant).findings["p0"].run.steps) > 18


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "kind"),
    [("os.abort()", "crash"), ("replace(outcome, rules_fired=frozenset('x'))", "rules fired")],
)
def test_a_run_saves_each_fault_and_shrinks_the_first_of_its_kind(tmp_path, fault, kind):
    done = fuzz(tmp_path, "--models=2", program=("-c", SABOTAGE.format(fault)))
    assert done.returncode == 1, done.stderr
    saved, later = (path.read_text(encoding="utf-8") for path in sorted(tmp_path.iterdir()))
    assert "--seed 1 --first 1 --models 1" in later and loads(later).sources.specs
    assert saved.startswith(f"# {kind}: explicit")
    shrunk = loads(saved)
    assert (shrunk.k, len(shrunk.graph), shrunk.sources.specs) == (1, 1, ())
    assert len(shrunk.job().model.rules) == 1
