"""A few jobs that between them reach every part of the C, for a quick run under a sanitizer."""

from tests.analysis.walker import spec, walker
from tests.jobs import answers, job
from verifier import hunt
from verifier.engines.explicit.engine import check
from verifier.engines.explicit.simulation import simulate
from verifier.environment.budget import Budget
from verifier.ir.job import Ports, Reduce, ScheduleKind
from verifier.ir.system import Timing

RESTLESS = walker(more="docked rule rise when exists j in here: true { undock; leave }")
LASTING = spec(
    "eventually always lasts: forall r in robots: docked(r) or crashed(r)",
    "invariant near: forall a, b in robots: distance(node(a), node(b)) <= 1",
    "bound epochs: time <= 4",
)
DYNAMIC = """model dynamic
timing sync
communication global
sight neighbours
var hops: 0..2 = 0
function crowd = sum p in ports: count j in beyond(p): true
rule leave when hops < 2 and open(0) and (exists j in everyone: j.crowd == 0 or j.degree == 1) {
  hops := hops + 1
  let coin = random(0, degree - 1)
  move max p in ports where not (exists j in beyond(p): true): p else coin
}
rule settle when not occupied and (blocked or entry == 1) { if mutex() == me { dock } }
"""
LIARS = """model liars
timing sync
mutex none
byzantine 1
var friend: robot? = none
var met: array[robot] of bool = false
var ways: stack[1] of 0..1
rule follow when depth(ways) == 0 and (exists j in here: j.met[me] or j.friend == me) {
  push(ways, (count j in here: depth(j.ways) > 0 and top(j.ways) == 1) % 2)
  move top(ways)
}
rule greet when friend == none and (exists j in here: not met[j]) {
  for j in here { met[j] := true }
}
"""
NOTES = """model notes
timing async
communication global
board var last: robot? = none
board var seen: stack[1] of bool
function alone = not (exists j in group: j != me)
rule sign when board.last != me and depth(board.seen) == 0 {
  board.last := me
  push(board.seen, exists j in everyone: j.alone)
  move random(0, 1)
}
rule settle when not occupied and board.last != none { if mutex() == me { dock } }
"""
MEASURES = spec(
    "bound late: time <= 1",
    "bound docks: docking time <= 20",
    "bound all: total moves <= 20",
    "bound far: moves(r) <= 20",
    "bound notes: board_bits <= 20",
    "eventually apart: forall a, b in robots: a == b or node(a) != node(b)",
)


def verdicts(question):
    found = answers(question, check(question, Budget(threads=4)))
    return {verdict for verdict, _ in found.values()}


def hunts():
    """Between them they draw, climb, grow, crash robots, close loops and shrink."""
    options = {"threads": 4, "keep_going": True, "runs": 4000}
    assert hunt(RESTLESS, spec=LASTING, k="2..6", crashes=1, **options).violations
    assert not hunt("helping-sync", graph=["any:3", "petersen"], k="6..16", **options).violations


def in_parallel():
    """Threads share levels this wide, the search for cycles, and a decoupled search's groups."""
    hunts()
    wide = job("independent-async", "petersen", 4, ["steps"], crashes=1, reduce=Reduce.SYMMETRY)
    assert verdicts(wide) == {"holds"}
    assert "violated" in verdicts(job(RESTLESS, "ring:5", 3, [LASTING], crashes=1))
    assert verdicts(job("tree-switching", "petersen", 4, ["steps"], crashes=1)) == {"holds"}
    short = job("tree-switching", "petersen", 4, [spec("bound far: moves(r) <= 4")])
    assert verdicts(short) == {"holds", "violated"}


def adversaries():
    """Searches and simulations of the system models that give the adversary more to decide."""
    assert verdicts(job("slide", "complete:4", 3, relabelled=True)) == {"holds"}
    for source, system in (
        (DYNAMIC, {"missing": 2, "relabelled": True, "timing": Timing.SSYNC}),
        (LIARS, {"missing": 1}),
        (NOTES, {}),
    ):
        question = job(source, "ring:3", 2, [MEASURES], placement=(0, 0), crashes=1, **system)
        assert "holds" in verdicts(question)
        if question.system.may_idle:
            assert simulate(question, ScheduleKind.RANDOM, 1, 100, True, Budget()).steps


def everything():
    adversaries()
    in_parallel()
    assert verdicts(job("helping-sync", "paw", 3, ["steps"], ports=Ports.ALL)) == {"holds"}
    assert verdicts(job("general-probing", "paw", 3, ports=Ports.ALL)) == {"holds"}
    assert verdicts(job("helping-async", "any:3", 4)) == {"holds"}
    alone = job("independent-sync", "bull", 5, placement=(0,) * 5, crashes=1)
    assert simulate(alone, ScheduleKind.RANDOM, 1, 100, True, Budget()).crashed == 1
