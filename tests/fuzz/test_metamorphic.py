"""The changes that must change no verdict: that they are made, and that they catch a fault."""

from collections import Counter
from dataclasses import replace
from random import Random

import pytest

from tests.fuzz import metamorphic
from tests.fuzz.comparison import Comparison, Disagreement, Variant
from tests.fuzz.generators.profiles import PROFILES, Sources
from tests.fuzz.instances import Instance, dumps, loads
from tests.fuzz.metamorphic import changed, generate_changes
from tests.fuzz.test_fuzz import fuzz
from tests.system import require_program
from verifier.analysis import reductions
from verifier.ir.job import Reduction

PULSE = """model pulse
timing async
mutex none
var phase: 0..2 = 0
function raised = occupied and host.phase == 1
rule settle when me == 1 and phase == 0 { phase := 1; dock }
docked rule lower when phase == 1 { phase := 2 }
rule notice when me == 2 and phase == 0 and raised { phase := 1 }
rule leave when me == 2 and phase == 1 and raised {
  phase := 2; move 0
}
"""
PULSING = Instance(Sources(PULSE, ("spec s\nbound t: time <= 2\n",)), ((1,), (0,)), 2)
READS_HERE = metamorphic.RULE, "rule never when false and (exists j in here: true) { }"

# Runs the fuzzer with a mistake that all engines share: only the first two rules are kept.
SABOTAGE = """
import sys
from tests.fuzz import __main__
from verifier.language import models
Model = models.Model
models.Model = lambda rules, **rest: Model(rules=rules[:2], **rest)
sys.exit(__main__.main())
"""


def test_a_shortcut_that_all_engines_share_is_caught(monkeypatch):
    require_program("cc")
    variant, counts = Variant("explicit", "auto"), Counter()
    Comparison(PULSING, counts, interpreted=500).compare_changed(variant, (READS_HERE,))
    assert counts["changes", "rule that cannot fire: agree"] == 2

    def whatever_the_spec(job):
        return Reduction("merged moves", "here" not in job.model.source, "")

    monkeypatch.setattr(reductions, "merged_moves", whatever_the_spec)
    compared = Comparison(PULSING, counts, interpreted=500)
    compared.compare(variant)
    with pytest.raises(Disagreement, match=r"(?s)verdict after a change.*t: violated"):
        compared.compare_changed(variant, (READS_HERE,))


def test_every_kind_of_change_is_drawn_and_saved():
    kinds = set()
    for number, profile in enumerate(PROFILES):
        instance = replace(PULSING, sources=profile(Random(number)))
        instance = replace(instance, changes=generate_changes(Random(number), instance))
        assert loads(dumps(instance, "")) == instance
        assert changed(instance).requested_job("auto").k == 2
        kinds.update(dict(instance.changes))
    assert kinds == set(metamorphic.KINDS)


def test_renumbering_keeps_the_ports_and_moves_the_robots_along():
    path = replace(PULSING, graph=((1,), (2, 0), (1,)), placement=(0, 1))
    made = {changed(replace(path, changes=((metamorphic.NODE_ORDER, s),))) for s in "0123456789"}
    assert len(made) > 3
    for each in made:
        end, middle = each.placement
        assert each.graph[end] == (middle,)
        assert each.graph[middle] == (3 - end - middle, end)


def test_reordering_moves_whole_rules():
    model = changed(replace(PULSING, changes=((metamorphic.RULE_ORDER, "1"),))).sources.model
    assert model != PULSE
    assert sorted(model.splitlines()) == sorted(PULSE.splitlines())
    assert "raised {\n  phase := 2; move 0\n}\n" in model


def test_a_function_is_written_out_without_capturing_a_name():
    model = "function f(a: int) = sum j in ports: j * a\nrule r { move sum j in ports: f(f(j)) }\n"
    instance = replace(PULSING, sources=Sources(model, ()), changes=((metamorphic.INLINING, ""),))
    assert changed(instance).sources.model == (
        "rule r { move sum j in ports: "
        "(sum bound1 in ports: bound1 * ((sum bound0 in ports: bound0 * (j)))) }\n"
    )


@pytest.mark.slow
def test_a_fault_is_shrunk_to_the_one_change_that_shows_it(tmp_path):
    done = fuzz(tmp_path, "--models=20", "--instances=10", "--failures=1", program=("-c", SABOTAGE))
    assert done.returncode == 1, done.stderr
    (saved,) = (loads(path.read_text(encoding="utf-8")) for path in tmp_path.iterdir())
    assert [kind for kind, _ in saved.changes] == [metamorphic.RULE_ORDER]
