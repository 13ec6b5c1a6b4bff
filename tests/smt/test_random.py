"""The three engines on models and specs drawn from the grammar."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.random_models import models, small_jobs, solo_models
from tests.smt.comparison import assert_z3_agrees
from tests.system import require_program
from verifier.engines.explicit import engine as explicit
from verifier.engines.interface import Placements, Ports, Reduce
from verifier.engines.reference import engine as reference

JOBS = st.one_of(
    small_jobs(models(), worst_runs=True),
    small_jobs(models(), most_states=60, ports=Ports.ALL),
    small_jobs(models(), placement=Placements.ROOTED),
    small_jobs(models("async"), most_states=150, reduce=Reduce.NONE),
    small_jobs(solo_models()),
)


@pytest.mark.parametrize("examples", [10, pytest.param(30, marks=pytest.mark.slow)])
def test_the_three_engines_agree(examples):
    require_program("cc")

    @settings(max_examples=examples)
    @given(JOBS)
    def agree(job):
        assert_z3_agrees(job, reference.check, explicit.check)

    agree()
