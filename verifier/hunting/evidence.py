"""Turns a violation that the C has seen into a confirmed trace, and a command that checks it."""

import os
import shlex
import time
from contextlib import suppress
from dataclasses import replace

from verifier import library
from verifier.engines.explicit.batches import Aim, Violation, steps_of
from verifier.engines.interface import Finding, Job, Verdict, sizes_of
from verifier.engines.reference.judge import judge
from verifier.engines.run import Run
from verifier.errors import InputError
from verifier.graphs.graph import Graph
from verifier.graphs.named import kind_of, name_by_ports
from verifier.hunting.ground import Ground
from verifier.ir.ranges import counter_caps
from verifier.limits.budget import Budget
from verifier.traces.confirm import Unconfirmed, confirm
from verifier.traces.trace import Trace

GRACE_SECONDS = 5
_LONGEST_NAME = 20_000  # of a graph on a command line


def run_of(ground: Ground, clause: int, violation: Violation) -> Run:
    job, (prop, stated) = ground.job_of(violation.trial), ground.clauses[clause]
    assert isinstance(job.graph, Graph)
    batch = replace(ground.blank, roles=violation.roles).starting_from(
        violation.trial, Aim.VARY, clause
    )
    steps = tuple(steps_of(job, batch, violation.length, Budget()))
    run = Run(job.graph, violation.trial.placement, steps, violation.loop)
    caps = counter_caps(job.model, sizes_of(job.graph, job.k), [stated])
    laps = max(caps.moves, caps.rounds)
    if run.loop is None or not laps or judge(job, prop, run):
        return run
    # The interpreter may follow a counter further than the C did, before it calls a loop closed.
    lap = steps[run.loop :]
    return replace(run, steps=steps + lap * laps, loop=run.loop + len(lap) * laps)


def confirmed(ground: Ground, clause: int, violation: Violation, budget: Budget) -> Trace:
    """A limit or Ctrl-C leaves a few seconds for this. After those it raises Unconfirmed."""
    job, prop = ground.job_of(violation.trial), ground.clauses[clause][0]

    def within(limits: Budget) -> Trace:
        finding = Finding(Verdict.VIOLATED, run_of(ground, clause, violation))
        trace = confirm(job, prop, finding, limits)
        assert trace
        return trace

    try:
        with suppress(Unconfirmed):
            return within(budget)
    except KeyboardInterrupt:
        budget.interrupted.set()
    return within(Budget(deadline=time.monotonic() + GRACE_SECONDS))


def command_for(ground: Ground, trace: Trace) -> str:
    """The check of the trace's own graph, labelling and placement, on every schedule."""
    job: Job = trace.job
    graph, nodes = trace.run.graph, trace.run.placement
    by_ports = name_by_ports(graph.ports)
    has_name = kind_of(graph.name) or os.path.isfile(graph.name)
    is_own = graph in ground.graphs
    if has_name and (is_own or len(by_ports) > _LONGEST_NAME) and graph.name != by_ports:
        where, names = [graph.name, *([] if is_own else ["--ports", "all"])], graph.node_names
    else:
        where, names = [by_ports], tuple(map(str, range(graph.n)))
    words = ["verify", "--model", _argument(job.model.origin)]
    if ground.specs != _claimed(ground):
        words += [word for spec in ground.specs for word in ("--spec", _argument(spec.origin))]
    words += ["--graph", _argument(where[0]), *where[1:], "--k", str(job.k)]
    placement = ",".join(_cell(names[node]) for node in nodes)
    words += [f"--placement={placement}"] if placement[0] == "-" else ["--placement", placement]
    if ground.overrides.mutex:
        words += ["--mutex", ground.overrides.mutex.value]
    if ground.overrides.crashes is not None:
        words += ["--crashes", str(min(ground.overrides.crashes, job.k))]
    return shlex.join(words)


def _claimed(ground: Ground) -> object:
    with suppress(InputError):
        return library.load_specs(ground.model)
    return None


def _argument(path: str) -> str:
    return f"./{path}" if path.startswith("-") else path


def _cell(name: str) -> str:
    """As `--placement` reads it: a row of CSV."""
    return '"' + name.replace('"', '""') + '"' if {",", '"'} & set(name) else name
