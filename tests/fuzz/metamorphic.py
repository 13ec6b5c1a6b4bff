"""Changes to an instance that must change no verdict and no worst case.

A change is a kind and a text: the declaration to add, or the seed of a permutation. So it still
applies after the instance has been shrunk.
"""

import re
from dataclasses import replace
from functools import lru_cache
from itertools import count
from random import Random

from tests.fuzz.generators.expressions import Scope
from tests.fuzz.generators.statements import Statements
from tests.fuzz.generators.variables import LABELS, MAILBOX, PHASE, VARIABLES
from tests.fuzz.instances import compiled_model
from verifier.environment.errors import InputError
from verifier.language import compile_spec

RULE, VARIABLE, PROPERTY = "rule that cannot fire", "unused variable", "unused property"
RULE_ORDER, NODE_ORDER, INLINING = "rules reordered", "nodes renumbered", "functions written out"
GHOST, BOARD, HEADER = "unread ghost", "unread board", "header that allows nothing new"
POWERLESS, OPTIONS = "adversary with no choice", "timing and const as options"
KINDS = RULE, VARIABLE, PROPERTY, GHOST, BOARD, HEADER, POWERLESS, RULE_ORDER, NODE_ORDER, INLINING
KINDS += (OPTIONS,)

# None can fault, and the compiler can fold only the first.
_FALSE = (
    *("false", "k < 1", "entry < -1", "(occupied and not occupied)", "me != me", "me + 0 > k"),
    *("(exists z in here: z == me)", "(count z in group: true) == 0"),
)
_READINGS = (
    *("(exists z in here: true)", "(exists z in here: z < me)", "(forall z in group: docked(z))"),
    *("me % 2 == 1", "me < host", "host.entry == 0", "k == 2", "(count z in robots: z < me) == 1"),
)
_STATEMENTS = "halt", "move 0", "move me % degree", "for z in here { halt }"
_RACES = "let z = mutex()", "if mutex() == me { dock }", "if mutex() < me { move 0 }"
_NO_BITS = "0..0 = 0", "stack[2] of robot", "array[robot] of 1..1 = 1", "array[port] of 0..0 = 0"
_PROPERTIES = (
    *["bound {}: time <= 3", "bound {}: time <= 7"] * 2,
    "bound {}: moves(r) <= 3",
    "bound {}: bits(r) <= 9",
    "invariant {}: forall r, q in robots: r < q implies node(r) != node(q) or moves(r) < 2",
    "invariant {}: forall r in robots: r + 0 > 0 and r.entry < 1",
    "reachable {}: exists r in robots: exists v in nodes: distance(node(r), v) > 1",
    "eventually {}: exists r in robots: halted(r)",
    "eventually always {}: forall r in robots: docked(r) or crashed(r)",
    "faultless {}",
)
# A declaration, and a write that can neither fault nor clash with another robot's.
_GHOSTS = (
    "ghost var unread: 0..3 = 0; unread := min(unread + 1, 3)",
    "ghost var unread: node? = none; unread := node(me)",
    "ghost var unread: bool = false; unread := exists z in robots: z < me and moves(z) > 1",
    "ghost var unread: array[node] of bool = false; unread[node(me)] := true",
    "global ghost var unread: array[robot] of robot? = none; unread[me] := me",
    "global ghost var unread: bool = false; unread := true",
)
_BOARDS = (
    "board var unread_board: bool = false; board.unread_board := true",
    "board var unread_board: 0..k = 0; board.unread_board := min(degree, k)",
    "board var unread_board: array[robot] of bool = false; board.unread_board[me] := true",
)
_HEADERS = "communication global", "sight neighbours", "missing 0", "byzantine 0"
# Those that a change may break.
_OWN_RULES = "cannot be combined with", "`labels none`", "can come before the `mutex()`"
_MOST = re.compile(r"(?m)^const most = (.*)")
_FUNCTION = re.compile(r"function (\w+)(?:\((.*?)\))? *=(.*)", re.DOTALL)


def generate_changes(random, instance):
    """Several at once, since each changed model is a compilation."""
    sources = instance.sources
    reads_bits = any("bits" in spec for spec in sources.specs)
    types = _NO_BITS if reads_bits else (*_NO_BITS, *(each.declaration for each in VARIABLES))
    drawn = (
        *((0.5, RULE, _generate_rule(random, sources.model, f"never{i}")) for i in range(2)),
        (0.3, VARIABLE, f"var unused: {random.choice(types)}"),
        (0.3, PROPERTY, random.choice(_PROPERTIES).format("unused")),
        (0.4, GHOST, random.choice(_GHOSTS)),
        (0.25 * (not reads_bits), BOARD, random.choice(_BOARDS)),
        (0.25, HEADER, random.choice(_HEADERS)),
        (0.5, RULE_ORDER, str(random.randrange(1000))),
        (0.7, INLINING, ""),
    )
    changes = ()
    for chance, *change in drawn:
        more = *changes, tuple(change)
        if random.random() < chance and _is_new_and_valid(instance, changes, more):
            changes = more
    if random.random() < 0.25:
        changes += ((POWERLESS, ""),)
    if not changes or random.random() < 0.5:
        changes += ((NODE_ORDER, str(random.randrange(1000))),)
    more = *changes, (OPTIONS, "")
    if Random(repr(changes)).random() < 0.3 and _is_new_and_valid(instance, changes, more):
        changes = more
    return changes


def _is_new_and_valid(instance, before, after):
    """A shipped model may use a name in its own way, and some headers rule a construct out."""
    sources = _changed_sources(instance.sources, after)
    try:
        model = compiled_model(sources.model)
        for spec in sources.specs[len(instance.sources.specs) :]:
            compile_spec(spec, "added.spec", model)
    except InputError as error:
        is_expected = any(each in str(error) for each in _OWN_RULES)
        if sources.model.startswith("model drawn") and not is_expected:
            raise
        return False
    return sources != _changed_sources(instance.sources, before)


def _generate_rule(random, model, name):
    known = (PHASE, MAILBOX, *LABELS, *VARIABLES)
    variables = tuple(it for it in known if f"\n{it.source}\n" in model)
    atoms = {"robot": ("me",), "int": ("degree", "entry"), "bool": ("occupied",)}
    domains = random.choice((("here", "group"), ("robots", "ports")))
    scope = Scope(random, variables, atoms=atoms, domains=domains, ordering=0.3, risk=0.1)
    scope, docked = scope.meeting("host"), scope.chance(0.3)
    statement = scope.pick(
        docked and scope.pick("undock", "undock; move 0", "halt"),
        not docked and scope.pick(*_STATEMENTS),
        not docked and scope.pick(*("dock",) if "mutex none" in model else _RACES),
        set(variables) - {PHASE} and (lambda: Statements(scope).write(scope)),
        " ",
    )
    reading = scope.pick(scope.pick(*_READINGS), lambda: scope.of("bool"))
    guard = f"{scope.pick(*_FALSE)} and {reading}"
    return f"{'docked ' * docked}rule {name} when {guard} {{ {statement} }}"


def changed(instance):
    """The instance with its changes made."""
    graph, placement = instance.graph, instance.placement
    if POWERLESS in dict(instance.changes):
        instance = _with_idle_adversary(instance)
    for seed in (text for kind, text in instance.changes if kind == NODE_ORDER):
        if instance.lattice:  # which goes by the numbers of its nodes
            break
        new = Random(seed).sample(range(len(graph)), len(graph))
        rows = (tuple(new[far] for far in row) for row in graph)
        graph = tuple(row for _, row in sorted(zip(new, rows, strict=True)))
        if isinstance(placement, tuple):
            placement = tuple(new[node] for node in placement)
    if OPTIONS in dict(instance.changes):
        timing = re.search(r"(?m)^timing (\w+)", instance.sources.model)[1]
        consts = (f"most={each}" for each in _MOST.findall("\n".join(instance.sources.specs)))
        instance = replace(instance, timing=timing, consts=tuple(consts))
    sources = _changed_sources(instance.sources, instance.changes)
    return replace(instance, sources=sources, graph=graph, placement=placement, changes=())


def _with_idle_adversary(instance):
    """No edge of a tree can be missing, one port has one number, and k robots use k nodes."""
    graph, options = instance.graph, {}
    if not any(re.search(r"\bL\b", spec) for spec in instance.sources.specs):  # `--starts` sets it
        options["starts"] = instance.starts or instance.k
    if "timing async" not in instance.sources.model and sum(map(len, graph)) < 2 * len(graph):
        options |= {"missing": 1} | ({"ports": "relabelled"} if len(graph) < 3 else {})
    return replace(instance, **options)


@lru_cache(maxsize=8)
def _changed_sources(sources, changes):
    model, specs = sources.model, sources.specs
    for kind, text in changes:
        if kind in (RULE, VARIABLE):
            model += f"{text}\n"
        elif kind == HEADER and not re.search(rf"(?m)^{text.split()[0]} ", model):
            model = re.sub(r"(?m)^timing .*\n", rf"\g<0>{text}\n", model)
        elif kind in (GHOST, BOARD):
            declaration, write = text.split("; ")
            write = f"ghost {{ {write} }}" if kind == GHOST else write
            # Just before a move, where it adds no turn to a procedure.
            model = re.sub(r"(?m)^( +)(?=move )", rf"\1{write}; ", model)
            model += f"{declaration}\n"
        elif kind == PROPERTY:
            specs += (f"spec added\n{text}\n",)
        elif kind == RULE_ORDER:
            model = _with_rules_shuffled(model, Random(text))
        elif kind == OPTIONS:
            model = re.sub(r"(?m)^timing \w+", "timing sync", model)
            specs = tuple(_MOST.sub("const most = 0", each) for each in specs)
        elif kind == INLINING:
            model, specs = _inlined(model), tuple(map(_inlined, specs))
    return replace(sources, model=model, specs=specs)


def _declarations(source):
    """Each starts a line, and its further lines are indented or start with a brace."""
    return re.split(r"(?m)^(?=[a-z])", source)


def _with_rules_shuffled(model, random):
    parts = _declarations(model)
    rules = [each for each in parts if each.startswith(("rule ", "docked rule "))]
    shuffled = iter(random.sample(rules, len(rules)))
    return "".join(next(shuffled) if each in rules else each for each in parts)


def _inlined(source):
    """By text alone, so as to share nothing with the compiler."""
    parts, numbers = _declarations(source), count()
    asked = set(re.findall(r"\.(\w+)", source))  # `j.f(...)` cannot be written out
    while function := next(
        (it for it in map(_FUNCTION.fullmatch, parts) if it and it[1] not in asked), None
    ):
        parts.remove(function[0])
        parts = [_with_calls_replaced(each, *function.groups(""), numbers) for each in parts]
    return "".join(parts)


def _with_calls_replaced(text, name, parameters, body, numbers):
    def replaced(names):
        return re.sub(r"(?<!\w)(?<!\w\.)\w+", lambda it: names.get(it[0], it[0]), body.strip())

    binders = re.findall(r"\w+", " ".join(re.findall(r"((?:\w+, )*\w+) in ", body)))
    # From the last, so that calls among the arguments are gone already.
    for call in reversed(list(re.finditer(rf"(?<![\w.])(?<!rule ){name}\b", text))):
        arguments, end = _arguments(text, call.end())
        names = {each: f"bound{next(numbers)}" for each in binders}
        names |= zip(re.findall(r"(\w+) *:", parameters), arguments, strict=True)
        text = f"{text[: call.start()]}({replaced(names)}){text[end:]}"
    return text


def _arguments(text, start):
    """Those of the call whose name ends at `start`, each in brackets, and where the call ends."""
    if not text.startswith("(", start):
        return [], start
    arguments, depth = [], 0
    for at in range(start, len(text)):
        depth += (text[at] == "(") - (text[at] == ")")
        if depth == 0 or (depth == 1 and text[at] == ","):
            if argument := text[start + 1 : at].strip():
                arguments.append(f"({argument})")
            start = at
        if depth == 0:
            break
    return arguments, at + 1
