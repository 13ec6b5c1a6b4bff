"""Carries out a request, for the commands and the API: plans it, warns, runs it, saves traces."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from verifier.checking.options import HuntRequest, ProofRequest, Request, SimulationRequest
from verifier.checking.plan import Notify, plan
from verifier.checking.reachable import pooled
from verifier.checking.report import Report, by_model
from verifier.checking.sweep import Sweeper, executors, open_sweeper
from verifier.checking.task import Task
from verifier.checking.values import parse_budget
from verifier.checking.work_queue import Advance
from verifier.environment.budget import Budget, LimitReached, enforced_with_grace
from verifier.environment.errors import InputError
from verifier.ir.job import Job, Verdict
from verifier.reports.saving import AnyReport, save_traces
from verifier.traces import files

if TYPE_CHECKING:  # a check starts sooner without what only the other commands need
    from verifier.checking.grading import Graded
    from verifier.checking.hunting.result import GradedHunt, HuntReport
    from verifier.checking.proving import GradedProof, ProofReport, ProofTask
    from verifier.checking.simulation import Simulation, Simulator

USUAL_SECONDS = 60  # of a hunt that is given no limit

_Plan = TypeVar("_Plan")


def budget_of(given: Mapping[str, Any]) -> Budget:
    """From values by their options' names. The clock starts now."""
    seconds = given["max_seconds"]
    if seconds is None and "runs" in given and given["runs"] is None:
        seconds = USUAL_SECONDS
    return parse_budget(given["threads"], seconds, given["max_memory"])


@dataclass
class Driver:
    budget: Budget
    notify: Notify
    out: Path | None  # the folder for traces; None saves none
    advance: Advance = lambda done, total, title: None
    resume: Path | None = None
    cluster: str | None = None
    before_running: Callable[[Sequence[Job]], None] = lambda jobs: None
    failure: InputError | None = None  # why a trace was not saved; the verdicts still stand

    def check(self, request: Request) -> Report:
        planned = self._plan(plan, request)
        if isinstance(planned, LimitReached):
            return Report((), abandoned=str(planned))
        self.before_running([task.job for task in planned.tasks])
        with self._sweeper() as sweeper:
            report = sweeper.run(planned.tasks, request.first)
        return self._saved(pooled(replace(report, left_out=planned.left_out)))

    def hunt(self, request: HuntRequest) -> HuntReport:
        from verifier.checking.hunting.hunt import hunt_all
        from verifier.checking.hunting.instances import plan_hunt
        from verifier.checking.hunting.result import HuntReport

        spaces = self._plan(plan_hunt, request)
        if isinstance(spaces, LimitReached):
            return HuntReport((), abandoned=str(spaces))
        self.before_running([space.template for space in spaces])
        with executors(self.cluster, self.notify) as make_executor:
            report = hunt_all(spaces, self.budget, make_executor, self.advance)
        return self._saved(report)

    def prove(self, request: ProofRequest, smt2: Path | None = None) -> ProofReport:
        from verifier.checking.proving import ProofReport, plan_proofs, write_queries

        tasks = self._plan(plan_proofs, request)
        if isinstance(tasks, LimitReached):
            return ProofReport((), abandoned=str(tasks))
        report = self._proved(tasks)
        try:
            if smt2:
                for task in tasks:
                    write_queries(task.prover, smt2)
        except InputError as error:
            self.failure = self.failure or error
        return report

    def _proved(self, tasks: Sequence[ProofTask]) -> ProofReport:
        from verifier.checking.proving import ProofReport, prove

        return ProofReport(
            tuple(prove(it, self._refute, self.budget, self.advance) for it in tasks)
        )

    def _refute(self, request: Request) -> Report:
        """Only each property's smallest counterexample is saved."""
        report = replace(self, out=None, resume=None, cluster=None).check(request)
        shown = [it.example for model in by_model(report) for it in model.properties]
        kept = (each for each in report.results if any(each is it for it in shown))
        return self._saved(replace(report, results=tuple(kept)))

    def simulate(
        self, simulator: Simulator, request: SimulationRequest
    ) -> tuple[list[Simulation], str | None]:
        """Also gives the limit that was reached before anything ran, if one was."""
        tasks = self._plan(simulator.plan, request)
        if isinstance(tasks, LimitReached):
            return [], str(tasks)
        simulations: list[Simulation] = []
        problems: list[str] = []
        for done, task in enumerate(tasks):
            self.advance(done, len(tasks), task.title)
            simulations.append(self._simulate(simulator, task, request.save, problems))
        self.failure = InputError("; ".join(dict.fromkeys(problems))) if problems else None
        return simulations, None

    def suite(self, path: Path) -> list[Graded | GradedHunt | GradedProof]:
        """Raises LimitReached if nothing was checked."""
        from verifier.checking.grading import grade_check, grade_hunt, grade_proof
        from verifier.checking.hunting.hunt import hunt_all
        from verifier.checking.suite import read_check, read_entries, read_hunt, read_proof

        with enforced_with_grace(self.budget):
            # All are planned before any runs, so that a slip in the last one shows at once.
            entries, notify = read_entries(path, self.notify), self.notify
            checks = [
                (it, read_check(it, notify, self.cluster)) for it in entries if it.kind == "check"
            ]
            hunts = [(it, read_hunt(it, notify)) for it in entries if it.kind == "hunt"]
            proofs = [
                (it, read_proof(it, notify, self.budget)) for it in entries if it.kind == "proof"
            ]
        hunters = executors(self.cluster if hunts else None, notify)
        with self._sweeper() as sweeper, hunters as make_executor:
            swept = sweeper.run([task for _, planned in checks for task in planned.tasks])
            hunted = [hunt_all(it, self.budget, make_executor, self.advance) for _, it in hunts]
        results = iter(self._saved(swept).results)
        graded: list[Graded | GradedHunt | GradedProof] = []
        for entry, (tasks, left_out) in checks:
            own = Report(tuple(islice(results, len(tasks))), left_out=left_out)
            graded.append(grade_check(entry, pooled(own)))
        for (entry, _), report in zip(hunts, hunted, strict=True):
            graded.append(grade_hunt(entry, self._saved(report)))
        return graded + [grade_proof(entry, self._proved(tasks)) for entry, tasks in proofs]

    def _plan(self, planner: Callable[..., _Plan], request: object) -> _Plan | LimitReached:
        try:
            with enforced_with_grace(self.budget) as lenient:
                return planner(request, self.notify, lenient)
        except LimitReached as limit:
            return limit.with_traceback(None)  # which frees what was planned so far

    def _sweeper(self) -> AbstractContextManager[Sweeper]:
        return open_sweeper(self.budget, self.notify, self.advance, self.resume, self.cluster)

    def _saved(self, report: AnyReport) -> AnyReport:
        if self.out is not None:
            report, failure = save_traces(report, self.out)
            self.failure = self.failure or failure
        return report

    def _simulate(
        self, simulator: Simulator, task: Task, save_all: bool, problems: list[str]
    ) -> Simulation:
        """A trace that cannot be written adds to `problems`."""
        simulation = simulator.confirmed(task, simulator.run(task))
        if self.out is None:
            return simulation
        report, failure = save_traces(Report((simulation.result,)), self.out)
        simulation = replace(simulation, result=report.results[0])
        if failure:
            problems.append(str(failure))
        elif save_all and report.verdict is not Verdict.VIOLATED:  # else the violation's is saved
            try:
                path = files.save(simulator.whole_run(task, simulation.walk), self.out)
                return replace(simulation, saved_as=path)
            except InputError as error:
                problems.append(str(error))
        return simulation
