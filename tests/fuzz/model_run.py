"""Generates one model, and compares the engines on many instances of it for each compilation."""

import time
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import cycle
from random import Random

from tests.fuzz.allowances import budget_of_checks
from tests.fuzz.commands import CHECK, COMMANDS, HUNT, SIMULATION, SPIN
from tests.fuzz.comparison import (
    ANY_GRAPH,
    DECOUPLING,
    GROWN,
    PLAIN,
    REFERENCE,
    UNLOWERED,
    Comparison,
    Variant,
    widened,
)
from tests.fuzz.constructs import constructs_in
from tests.fuzz.generators.profiles import PROFILES, Aim, procedures
from tests.fuzz.generators.specs import with_open_limits
from tests.fuzz.generators.systems import ALL_AIMS, ALL_PROFILES, SYSTEM_PROFILES
from tests.fuzz.instances import Instance, generate_instance, generate_overrides, suited
from tests.fuzz.metamorphic import generate_changes
from tests.fuzz.tally import tally
from verifier.analysis.reductions import solo_for_z3
from verifier.checking.task import EngineName, load
from verifier.ir.job import Reduce

INSTANCES = 50  # of each model
_TRIANGLE = (1, 2), (2, 0), (0, 1)

# Each stage has a share of the instances, the states that it aims at, and the most that
# are left to the interpreter. Only the last is shared among threads.
_THREADED = 5000
_STAGES = (0.62, 20, 50), (0.04, 80, 200), (0.32, 400, 0), (0.02, _THREADED, 0)
_SECONDS, _THREADED_SECONDS = 0.2, 1  # of CPU, for one check; waiting threads use it too
_MODEL_SECONDS = 20  # of CPU, so that a slow model ends long before it is taken to hang
_FAMILIES = 3  # the most searches of any:D for one model
_INTERPRETED_CHANGES = 4  # sets of changes for the interpreter, which needs no compilation
_PLAINER = Variant(ANY_GRAPH, "none"), Variant(ANY_GRAPH, "symmetry")
# For each command, the share of the models that it gets, and of their instances. Most compile anew.
_COMMANDS = {CHECK: (0.6, 0.2), HUNT: (0.25, 0.3), SIMULATION: (0.25, 0.2), SPIN: (0.5, 0.04)}


class ModelRun:
    """All that it generates follows from the seed and the number."""

    def __init__(self, seed, number, announce, profiles=ALL_PROFILES, commands=COMMANDS):
        self._random, self._announce = Random(f"{seed}/{number}"), announce
        self._profile = profiles[number % len(profiles)]
        # The middle level is a part of the strongest, and may need a compilation of its own.
        self._levels = list(Reduce) if number % 3 == 2 else [Reduce.AUTO, Reduce.NONE]
        self._used = defaultdict(list)  # the sets of reductions that each `--reduce` has used
        self._threads = cycle((1, 2, *[1] * 12, 3, *[1] * 12, 8, *[1] * 22))
        self._more_threads = cycle((2, 3, 2, 8))
        self._has_z3_solo = False
        self._reach = 8.0  # the greatest `size` that is likely to keep to the stage's states
        self._growth, self._families = None, set()
        self._changing = Random(f"{seed}/{number}/changes")
        self._suiting = Random(f"{seed}/{number}/system")
        # An adversary makes a large instance slow, so the first models, which CI runs, get none.
        self._may_override = self._profile in SYSTEM_PROFILES or number >= len(PROFILES)
        self._compiled_changes, self._interpreted_changes = None, []
        self._commanding = random = Random(f"{seed}/{number}/commands")
        drawn = [name for name, (share, _) in _COMMANDS.items() if random.random() < share]
        self._commands = [name for name in drawn if name in commands]
        self.counts = Counter()

    def run(self, instances=INSTANCES):
        """Raises Disagreement."""
        random, sources = self._random, with_open_limits(self._commanding, self._lively_model())
        end = time.process_time() + _MODEL_SECONDS
        self.counts["totals", "models"] += 1
        self.counts["profiles", self._profile.__name__] += 1
        self.counts.update(("constructs", each) for each in constructs_in(sources))
        aim = ALL_AIMS.get(self._profile, Aim())
        # Each of these is a compilation of its own, so one choice serves all instances.
        ports = "all" if random.random() < aim.all_ports else "given"
        may_crash = random.random() < aim.crashes
        self._growth = random.random() < aim.any_graph and random.choice((GROWN, GROWN, *_PLAINER))
        drawn = (
            generate_instance(random, sources, aim, ports, may_crash) for _ in range(6 * instances)
        )
        overrides = generate_overrides(self._suiting, sources) if self._may_override else {}
        pool = list(dict.fromkeys(suited(self._suiting, replace(it, **overrides)) for it in drawn))
        # Z3 is slow, so it gets most where robots come and go, which is hardest to encode.
        is_lively = may_crash or "undock" in sources.model
        z3_checks = 2 if is_lively else random.random() < 0.35
        z3_at = {random.randrange(instances * 2 // 3 or 1) for _ in range(z3_checks)}
        for share, states, interpreted in _STAGES:
            seconds = _SECONDS if states < _THREADED else _THREADED_SECONDS
            for _ in range(min(round(share * instances), len(pool))):
                if time.process_time() > end:
                    self.counts["instances", "left out, as their model was slow"] += 1
                    continue
                instance = self._take(pool)
                self._announce((instance, REFERENCE))
                comparison = Comparison(instance, self.counts, interpreted, self._announce, seconds)
                threads = next(self._threads) if states < _THREADED else random.choice((2, 3, 8))
                self._under_each_reduction(comparison, threads)
                if self.counts["totals", "instances"] in z3_at:
                    comparison.compare(Variant("z3", random.choice(list(Reduce)).value))
                self._with_z3_solo(comparison)
                if self._profile is procedures and interpreted:
                    comparison.compare(UNLOWERED)
                self._with_commands(comparison, states)
                self._on_any_graph(comparison)
                self._with_changes(comparison)
                tally(comparison, self.counts)
                is_within = comparison.states <= states
                self._reach = self._reach * 1.2 if is_within else instance.size * 0.8
            self._reach *= 4

    def _take(self, pool):
        fitting = (each for each in pool if self._reach / 4 <= each.size <= self._reach)
        instance = next(fitting, None) or min(pool, key=lambda each: abs(each.size - self._reach))
        pool.remove(instance)
        return instance

    def _lively_model(self):
        """Compiling is the greatest cost, so most models that do little are drawn again."""
        for _ in range(1 if self._random.random() < 0.1 else 6):
            sources = self._profile(self._random)
            probe = Instance(sources, _TRIANGLE, 2, (0, 0), lattice=(1, 3, True))
            self._announce((probe, REFERENCE))
            job = probe.job()
            outcome = load(EngineName.REFERENCE)(job, budget_of_checks(4))
            if outcome.rules_fired is None:  # too large to leave many instances to the interpreter
                if self._random.random() < 0.3:
                    break
                continue
            idle = len(job.model.rules) - len(outcome.rules_fired)
            if idle <= len(job.model.rules) // 2 and outcome.states >= (
                3 if job.system.writes_together else 6
            ):
                break
        return sources

    def _under_each_reduction(self, comparison, threads):
        strongest = None
        for reduce in self._levels:
            variant = Variant("explicit", reduce.value, threads)
            # A middle level that has used just what the strongest does would repeat its search.
            repeats = reduce is not Reduce.NONE and strongest in self._used[reduce]
            if variant != PLAIN and not repeats:
                used = {each.name for each in comparison.compare(variant).reductions if each.used}
                strongest = used if strongest is None else strongest
                self._used[reduce].append(used)
                if used & DECOUPLING and threads == 1:
                    comparison.compare(replace(variant, threads=next(self._more_threads)))

    def _with_z3_solo(self, comparison):
        """Once for a model, since a random choice of instance and `--reduce` seldom has it."""
        if not self._has_z3_solo and comparison.job.k > 1 and solo_for_z3(comparison.job).used:
            self._has_z3_solo = True
            comparison.compare(Variant("z3", "auto"))

    def _with_commands(self, comparison, states):
        """SPIN has no reduction and no budget, so it gets only what the plain search soon ends."""
        is_small = comparison.states <= states < _THREADED
        if comparison.truth.rules_fired is None:  # the others would meet their limits too
            return
        for name in self._commands:
            if self._commanding.random() < _COMMANDS[name][1] and (is_small or name != SPIN):
                comparison.compare(Variant(name, "auto"))

    def _with_changes(self, comparison):
        """The explicit engine gets one set of changes for each model, since it must compile it."""
        random, instance = self._changing, comparison.instance
        self._announce((instance, Variant("generator")))
        if self._compiled_changes is None:
            self._compiled_changes = generate_changes(random, instance)
        if random.random() < 0.4:
            comparison.compare_changed(Variant("explicit", "auto"), self._compiled_changes)
        if comparison.baseline == REFERENCE and random.random() < 0.4:
            if len(self._interpreted_changes) < _INTERPRETED_CHANGES:
                self._interpreted_changes.append(generate_changes(random, instance))
            changes = random.choice(self._interpreted_changes)
            comparison.compare_changed(Variant("reference", "auto"), changes)

    def _on_any_graph(self, comparison):
        """One search of a family serves every instance that is in it."""
        job = comparison.job
        if (
            self._growth
            and not job.starts
            and 0 < job.graph.max_degree <= 3
            and job.k <= min(job.graph.n, 3)
        ):
            family = widened(job)
            if family in self._families:
                comparison.compare(GROWN)
            elif len(self._families) < _FAMILIES:
                self._families.add(family)
                self._growth = comparison.compare(self._growth) and self._growth
