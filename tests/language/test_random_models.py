"""The random models are worth agreeing on: they use the whole language, and go both ways."""

from collections import Counter
from random import Random
from typing import get_args

from tests.random_models import random_model, random_solo_model
from verifier.engines.interface import Verdict
from verifier.engines.reference.engine import check
from verifier.ir import expressions as e
from verifier.ir.model import Statement
from verifier.ir.spec import Clause, Measure
from verifier.ir.system import MutexPolicy, Timing
from verifier.ir.walk import walk
from verifier.limits.budget import Budget
from verifier.reductions.solo import SOLO


def jobs(draw, count):
    return [draw(Random(seed)).job("path:2", 2) for seed in range(count)]


def test_every_construct_is_drawn():
    drawn = jobs(random_model, 70)
    nodes = list(walk(tuple((job.model, job.specs[0]) for job in drawn)))
    assert {*get_args(e.Expr), *get_args(Statement), *get_args(Clause)} <= set(map(type, nodes))
    choices = e.BinaryOp, e.UnaryOp, e.Sense, e.Size, e.Domain, e.Quantifier, e.Attribute
    for enum in *choices, Measure, MutexPolicy, Timing:
        assert {node for node in nodes if isinstance(node, enum)} == set(enum)


def test_solo_models_meet_the_solo_conditions():
    assert {SOLO.obstacle(job) for job in jobs(random_solo_model, 40)} == {None}


def test_properties_both_hold_and_fail():
    for draw in random_model, random_solo_model:
        findings = [
            each for job in jobs(draw, 40) for each in check(job, Budget()).findings.items()
        ]
        verdicts = Counter((name, found.verdict) for name, found in findings)
        for name in "dispersion", "always", "later", "over", "seen":
            assert min(verdicts[name, Verdict.HOLDS], verdicts[name, Verdict.VIOLATED]) >= 2, name
