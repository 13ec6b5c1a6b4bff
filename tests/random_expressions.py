"""Writes random well-typed expressions, as source, over the variables of a random model."""

from dataclasses import dataclass, field, replace
from random import Random

PHASES = "start", "middle", "last"
COMPARISONS = "==", "!=", "<", "<=", ">", ">="


@dataclass(frozen=True)
class Variable:
    name: str
    declaration: str
    type: str  # of a cell: bool, int, port, phase or robot
    shape: str = "single"
    limit: str = ""  # how many values a stack holds


@dataclass(frozen=True)
class Expressions:
    """What may be named at one point of a model or a spec. Most of what could fault is guarded."""

    random: Random
    variables: tuple[Variable, ...]
    owners: tuple[str, ...] = ("",)  # the prefixes of variables that can be read, as in "host."
    mailboxes: tuple[str, ...] = ()  # bool cells that can be read and written, as they stand
    atoms: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by type
    domains: tuple[str, ...] = ()
    labels: bool = False  # whether robots may be ordered
    risk: float = 0.0  # the chance that a guard against a fault is left out
    in_spec: bool = False

    def chance(self, probability):
        return self.random.random() < probability

    def pick(self, *choices):
        """One choice, called if it is a function. False and empty ones are left out."""
        choice = self.random.choice([each for each in choices if each])
        return choice() if callable(choice) else choice

    def given(self, type, *atoms):
        return replace(self, atoms={**self.atoms, type: (*self.atoms.get(type, ()), *atoms)})

    def meeting(self, robot):
        """With a robot whose variables can be read."""
        met = replace(self, owners=(*self.owners, f"{robot}.")).given("robot", robot)
        met = met.given("int", f"{robot}.entry")
        if not self.in_spec:
            return met
        met = met.given("bool", f"docked({robot})", f"docked({robot})", f"halted({robot})")
        met = met.given("int", f"bits({robot})", f"degree(node({robot}))")
        return met.given("node", f"node({robot})").given("counter", f"moves({robot})")

    def fresh(self):
        """A name that no enclosing binder has, since each of those adds an atom."""
        return f"j{sum(map(len, self.atoms.values()))}"

    def place(self, variable):
        name = self.random.choice(self.owners) + variable.name
        return f"{name}[{self.index()}]" if variable.shape == "array" else name

    def index(self):
        if self.chance(self.risk):
            return self.of("robot", 0)
        return self.random.choice(self.atoms["robot"])

    def of(self, type, depth=2):
        type = "int" if type == "port" else type
        if depth == 0 or self.chance(0.3):
            return self._leaf(type)
        if type in ("bool", "int") and not self.chance(0.1):
            return f"({self._bool(depth - 1) if type == 'bool' else self._int(depth - 1)})"
        if type == "robot" and self.labels and self.chance(0.5):
            return f"{self.pick('min', 'max')}({self.of(type, 0)}, {self.of(type, 0)})"
        return f"(if {self.of('bool', depth - 1)} then {self.of(type, 0)} else {self.of(type, 0)})"

    def _leaf(self, type):
        types = ("int", "port") if type == "int" else (type,)
        stored = [each for each in self.variables if each.type in types]
        if stored and self.owners and self.chance(0.55):
            return self._read(self.random.choice(stored))
        atoms = self.atoms.get(type, ()) + (self.mailboxes if type == "bool" else ())
        return self.random.choice(atoms) if atoms and self.chance(0.7) else self._literal(type)

    def _literal(self, type):
        if type == "robot":
            return self.random.choice(self.atoms.get("robot", ("none",)))
        literals = {"bool": ("true", "false"), "int": ("0", "1", "2", "-1", "k"), "phase": PHASES}
        return self.random.choice(literals[type])

    def _read(self, variable):
        place = self.place(variable)
        if variable.shape != "stack":
            return place
        if variable.type in ("int", "port") and self.chance(0.4):
            return f"depth({place})"
        if self.chance(self.risk):
            return f"top({place})"
        otherwise = self._literal("int" if variable.type == "port" else variable.type)
        return f"(if depth({place}) > 0 then top({place}) else {otherwise})"

    def _bool(self, depth):
        def compare(type, *operators):
            return lambda: f"{self.of(type, depth)} {self.pick(*operators)} {self.of(type, depth)}"

        nodes, counters = self.atoms.get("node", ()), self.atoms.get("counter", ())
        return self.pick(
            lambda: f"not {self.of('bool', depth)}",
            compare("bool", "and", "or"),
            compare("bool", "and", "or", "implies", "==", "!="),
            compare("int", *COMPARISONS),
            compare("int", *COMPARISONS),
            compare("phase", "==", "!="),
            compare("robot", "==", "!="),
            lambda: f"{self.of('robot', 0)} {self.pick('==', '!=')} none",
            self.labels and compare("robot", *COMPARISONS[2:]),
            self.domains and (lambda: self.quantified(self.pick("forall", "exists"), depth)),
            nodes[1:] and (lambda: " == ".join(self.random.sample(nodes, 2))),
            counters and (lambda: self.counter_comparison(self.pick(*counters))),
        )

    def counter_comparison(self, counter):
        sides = [counter, self.pick("0", "1", "2", "k - 1", lambda: f"{self.of('int', 0)} % 3")]
        self.random.shuffle(sides)
        return f" {self.pick(*COMPARISONS)} ".join(sides)

    def _int(self, depth):
        def number():
            return self.of("int", depth)

        def divisor():
            safe = self.pick("2", "3", "-2", not self.in_spec and "k")
            return number() if self.chance(self.risk) else safe

        return self.pick(
            lambda: f"{number()} + {number()}",
            lambda: f"{number()} {self.pick('-', '*')} {number()}",
            lambda: f"{number()} {self.pick('/', '%')} {divisor()}",
            lambda: f"{self.pick('min', 'max')}({number()}, {number()})",
            lambda: self.pick(f"-{number()}", "log2(k + 1)"),
            self.labels and (lambda: f"{self.of('robot', 0)} + 0"),
            self.domains and (lambda: self.quantified("count", depth)),
        )

    def within(self, name, domain):
        if domain == "nodes":
            return self.given("node", name).given("int", f"degree({name})")
        if domain == "here" or self.in_spec:
            return self.meeting(name)
        return self.given("robot", name)

    def quantified(self, quantifier, depth):
        name, domain = self.fresh(), self.random.choice(self.domains)
        return f"{quantifier} {name} in {domain}: {self.within(name, domain).of('bool', depth)}"
