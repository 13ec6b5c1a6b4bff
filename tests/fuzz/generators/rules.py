"""Generates the rules of one model, in shapes whose runs go on for a while."""

from itertools import pairwise

from tests.fuzz.generators.statements import Statements, block
from tests.fuzz.generators.variables import PHASES, RESTLESS


class Rules(Statements):
    """If `terminates`, a rule that does not name its next phase goes on to a later one."""

    def __init__(self, outside, aloof=False):
        super().__init__(outside, aloof)
        self.terminates = outside.chance(0.55)
        self.phases = PHASES[:2] if self.terminates else PHASES
        self.rules = []

    def add(self, phase, guard, *body, then=None, docked=False):
        later = PHASES[PHASES.index(phase) + 1 :] if self.terminates else PHASES
        then = then or self.outside.pick(*later or PHASES[-1:])
        guard = " and ".join(filter(None, (f"phase == {phase}", guard)))
        self._rule(guard, *body, then != phase and f"phase := {then}", docked=docked)

    def _rule(self, guard, *body, docked=False):
        self.rules.append(
            f"{'docked ' * docked}rule r{len(self.rules)} when {guard} {block(*body)}"
        )

    def wander(self, phase):
        scope, guard = self.outside, ""
        if scope.chance(0.4):
            scope, guard = self.meet(scope, "host"), "occupied"
        if scope.chance(0.3):
            guard = " and ".join(filter(None, (guard, scope.of("bool"))))
        self.add(phase, guard, self.effects(scope), self.ending(scope))

    def serve(self):
        """A rule for docked robots."""
        scope = self.outside
        ending = scope.chance(0.15) and "halt"
        self.add(
            "start", scope.chance(0.4) and scope.of("bool"), self.effect(scope), ending, docked=True
        )

    def leave(self):
        """A docked robot undocks, once unless something makes it restless again."""
        scope, restless = self.outside, RESTLESS.name
        if RESTLESS not in scope.variables:
            self.declarations.append(f"var {restless}: {RESTLESS.declaration}")
        going = ["undock", scope.chance(0.7) and self.move(scope), scope.chance(0.1) and "halt"]
        scope.random.shuffle(going)
        if scope.chance(0.2):
            going = [f"if {scope.of('bool', 1)} {block(*going)}"]
        guard = f"{restless} and {scope.of('bool')}" if scope.chance(0.5) else restless
        body = f"{restless} := false", self.effects(scope), *going
        phase = scope.pick("start", "start", *self.phases)
        docked = not scope.chance(scope.risk)
        self._rule(guard, *body, f"phase := {phase}", docked=docked)

    def count_rounds(self):
        """A docked robot counts, for ever or not. What looks like rest may end in a move."""
        scope = self.outside
        self.declarations += "var ticks: 0..3 = 0", "var roused: bool = false"
        ticking = scope.pick("(ticks + 1) % 4", "(ticks + 1) % 4", "min(ticks + 1, 3)")
        rousing = f"roused := true\nundock\n{self.move(scope)}"
        alarm = scope.pick(self.write(scope), "halt", f"if not roused {block(rousing)}", " ")
        guard = scope.pick("true", "true", "ticks < 3")
        body = f"ticks := {ticking}", f"if ticks == {scope.pick(*'23')} {block(alarm.strip())}"
        self._rule(guard, *body, docked=True)

    def signal(self):
        """A host counts to the end, and its visitors can go on only at certain counts."""
        scope, last = self.outside, self.outside.random.randint(2, 3)
        self.declarations.append(f"var beat: 0..{last} = 0")
        self.add("start", "not occupied", self.race(scope, lambda _: ""), then="start")
        self._rule(f"beat < {last}", "beat := beat + 1", docked=True)
        beat = scope.random.randrange(1, last)
        for phase, then in pairwise(PHASES):
            beat = scope.random.randrange(last) if scope.chance(0.2) else beat
            guard = f"occupied and host.beat {scope.pick('==', '==', '==', '<=')} {beat}"
            moves = phase == "middle" or scope.chance(0.2)
            self.add(phase, guard, moves and self.move(scope), then=then)

    def relay(self):
        """Visitors advance their host's count, and each leg of their way needs certain counts."""
        scope, legs = self.outside, self.outside.random.randint(3, 5)
        self.declarations += "var beat: 0..3 = 0", f"var leg: 0..{legs} = 0"
        advance = "host.beat := min(host.beat + 1, 3)"
        self.add("start", "leg == 0 and not occupied", self.race(scope, lambda _: ""), then="start")
        self._rule("leg == 0 and occupied", advance, "leg := 1")
        has_moved = False
        for leg in range(1, legs):
            visits = scope.chance(0.2 if has_moved else 0.9)
            count = f"{scope.pick('==', '==', '<=', '>=')} {leg + scope.chance(0.4)}"
            guard = f"leg == {leg}" + f" and occupied and host.beat {count}" * visits
            moves = leg == legs - 1 or scope.chance(0.5)
            has_moved |= moves
            body = visits and scope.chance(0.6) and advance, moves and self.move(scope)
            self._rule(guard, *body, f"leg := {leg + 1}")

    def linger(self):
        """Once, a visitor marks its host and stays. Two rules fire only if that host crashes."""
        mark = "host.mail[me]" if self.aloof else "host.greeted"
        self.declarations.append("var stay: 0..2 = 0")
        self.declarations += ["var greeted: bool = false"] * (not self.aloof)
        self.add("start", "stay == 0 and occupied", f"{mark} := true", "stay := 1", then="last")
        for sight in "not occupied", f"occupied and not {mark}", f"occupied and {mark}":
            self.add("last", f"stay == 1 and {sight}", "stay := 2", then="start")

    def dawdle(self):
        """A robot in the middle phase stands still for some rounds, or for ever."""
        scope = self.outside
        self.declarations.append("var pause: 0..2 = 0")
        ready = "pause == 0" + f" and {scope.of('bool', 1)}" * scope.chance(0.4)
        self._rule(
            "phase == middle", "pause := (pause + 1) % 3", f"if {ready} {block('phase := start')}"
        )

    def probe(self):
        """Rules that tell, by firing or not, whether some state is reached."""
        visiting = self.meet(self.outside, "host")
        for _ in range(visiting.random.randint(1, 3)):
            tests = [visiting.stored_test() for _ in range(visiting.random.randint(1, 2))]
            self._rule(" and ".join(("occupied", "entry >= 0", *tests)), "halt")

    def calculate(self):
        """After one move, each of many rules tells the value of a term by firing or not."""
        scope = self.outside
        self.add("start", "", self.notes(scope), self.move(scope), then="middle")
        for _ in range(14):
            self._rule(f"phase == middle and {scope.value_test()}", "halt")

    def circle(self):
        """Some robots stop, and the others go on for ever, or for as long as they are let."""
        scope = self.outside
        stopping = scope.pick("dock", "dock", "dock", "halt", "phase := last")
        race = block(f"if mutex() == me {block(stopping)} else {block(self.onward(scope))}")
        self.add(
            "start",
            "",
            f"if entry < 0 and not occupied {race} else {block(self.onward(scope))}",
            then="start",
        )
        if scope.chance(0.4):  # a way out, which fairness may or may not force
            self.add("start", f"entry >= 0 and {scope.of('bool', 1)}", then="middle")
            self.add(
                "middle",
                scope.chance(0.5) and scope.of("bool", 1),
                scope.pick("halt", "phase := start"),
                then="middle",
            )

    def search(self, in_two_steps, waiting=0.15):
        """Each robot walks until it wins a node, as the dispersion algorithms do."""
        scope = self.outside
        visiting, race = self.meet(scope, "host"), self.race(scope, self.onward)
        waits = scope.chance(waiting) and f" and {visiting.of('bool', 1)}"  # which may deadlock
        self.add("start", f"occupied{waits or ''}", self.onward(visiting), then="start")
        if in_two_steps:
            self.add(
                "start", "not occupied", scope.chance(0.3) and self.write(scope), then="middle"
            )
            self.add("middle", "", "phase := start", race, then="middle")
        else:
            self.add("start", "not occupied", race, then="start")
        if scope.chance(0.25):
            self.add(
                "start", scope.of("bool"), self.effects(scope), self.ending(scope), then="start"
            )

    def roam(self):
        """Any rules in any phases, with a race among them."""
        scope = self.outside
        for phase in *self.phases, *scope.random.sample(self.phases, scope.chance(0.4)):
            self.wander(phase)
        if self.aloof or scope.chance(0.8):
            phase = "start" if self.aloof else scope.pick(*self.phases)
            race = self.race(scope, lambda lost: f"{self.effects(lost)}\n{self.ending(lost)}")
            self.add(phase, scope.chance(0.75) and "not occupied", race)

    def confer(self):
        """Once, a robot goes through those on its node, in the order of their labels."""
        scope = self.outside
        head, _, inner = scope.binding(scope.pick("here", "group"))
        self.declarations.append("var conferred: bool = false")
        loop = f"for {head} {block(self.notes(inner) or self.write(inner))}"
        self._rule("not conferred", "conferred := true", loop)

    def distrust(self):
        """Each robot stops or goes on, by the labels and variables that it is shown."""
        scope, name = self.outside, self.outside.fresh()
        domain = scope.pick("here", "here", *sorted({"everyone"} & {*scope.domains}))
        shown = scope.within(name, domain).stored_test()
        rival = scope.pick(shown, f"{name} < me or {shown}", f"{name} < me and {shown}")
        has_rival = f"(exists {name} in {domain}: {rival})"
        resting = scope.pick("dock", "halt", "phase := last", "phase := last")
        self.add("start", f"not {has_rival}", self.effects(scope), resting, then="start")
        self.add(
            "start",
            scope.chance(0.8) and has_rival,
            self.onward(scope),
            then=scope.pick(*PHASES[:2]),
        )
        self.add(
            "middle",
            scope.chance(0.4) and scope.of("bool", 1),
            self.effects(scope),
            self.ending(scope),
        )

    def wake(self):
        """Once, a robot at rest acts when it finds some number of others in sight."""
        scope, name = self.outside, self.outside.fresh()
        far = {"everyone", "beyond"} & {*scope.domains}
        domain = scope.pick("here", *sorted(far) * 2).replace("beyond", "beyond(0)")
        self.declarations.append("var woken: bool = false")
        guard = f"not woken and (count {name} in {domain}: true) == {scope.pick(*'0112')}"
        body = "woken := true", self.notes(scope), self.ending(scope)
        self.add("last", guard, *body, then=scope.pick("start", "last"))

    def elect(self, after_a_move="start"):
        """One rule for each robot at a time: the least or greatest label on a free node docks."""
        scope = self.outside
        order, name = scope.pick("<", ">"), scope.fresh()
        leads = scope.pick(
            f"(forall {name} in here: me {order} {name})",
            f"(min {name} in group where not docked({name}): {name}) == me",
        )
        orders = scope.chance(0.5) and self.loop(scope, scope.pick("here", "group"))
        self.add(
            "start", f"not occupied and {leads}", "dock", orders, self.effects(scope), then="start"
        )
        self.add("start", f"not occupied and not {leads}", self.onward(scope), then="start")
        self.add("start", "occupied", self.onward(scope.meeting("host")), then=after_a_move)
