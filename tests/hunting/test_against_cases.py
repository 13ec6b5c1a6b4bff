"""On the tiny instances of the language's cases, a hunt finds all that the exact engines do."""

from dataclasses import replace

import pytest

from tests.docs.pages import ROOT
from tests.language.test_cases import read_cases
from verifier.engines.explicit.batches import Aim
from verifier.engines.interface import Reduce
from verifier.hunting.campaign import Campaign
from verifier.hunting.evidence import confirmed
from verifier.hunting.ground import HuntRequest, plan_hunt
from verifier.hunting.search import Search, Threads
from verifier.limits.budget import Budget

QUICK = {"fair-cycle-of-two-robots-1", "fairness-is-weak-1", "crash-frees-the-node-1"}
CASES = [
    pytest.param(case, id=case.name, marks=() if case.name in QUICK else pytest.mark.slow)
    for path in sorted(ROOT.glob("tests/language/cases/*.model"))
    for case in read_cases(path)
]


@pytest.mark.parametrize("case", CASES)
def test_a_hunt_agrees_with_the_header(case):
    job, settings = case.job(Reduce.NONE), case.settings
    request = HuntRequest(
        models=[case.source],
        specs=[each.source for each in job.specs],
        graphs=[case.graph],
        k=job.k,
        placement=settings.get("from"),
        ports=settings.get("ports", "given"),
        mutex=settings.get("mutex"),
        crashes=settings.get("crashes", 0),
        runs=3000,
    )
    [ground], budget = plan_hunt(request, print), Budget(threads=1)
    # A `reachable` is never violated, so that with one the hunt makes all its runs.
    ground = replace(ground, wanted=frozenset(each.name for each in job.properties))
    campaign = Campaign(ground)
    for violations in Search(campaign, Threads(budget), budget).violations():
        for clause, violation in violations.items():
            assert confirmed(ground, clause, violation, budget)
    seen = {}
    for index, (prop, _) in enumerate(ground.clauses):
        fails = index not in campaign.reached if prop.is_existential else False
        record = campaign.records.get((index, Aim.GREATEST, job.k))
        fails |= prop.name in campaign.violated
        seen[prop.name] = ("violated", None) if fails else ("holds", record and record.amount)
    assert seen == case.expected(job)
