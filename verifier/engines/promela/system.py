"""The system model in Promela: the graph, the first states, steps, rounds, crashes and epochs."""

from collections.abc import Sequence

from verifier.engines.promela import rules
from verifier.engines.promela.memory import Memory
from verifier.engines.promela.properties import Check
from verifier.engines.promela.text import (
    Lines,
    Program,
    braced,
    branch,
    fits_inline,
    indented,
    loop,
    type_for,
)
from verifier.graphs.graph import Graph
from verifier.ir.expressions import Distance, Role
from verifier.ir.job import Job, Placements, Ports
from verifier.ir.model import CallMutex
from verifier.ir.sizes import Sizes
from verifier.ir.system import MutexPolicy
from verifier.ir.walk import nodes_in

STATE = """\
#define NONE (-1)
#define FAILS 2 /* a guard that raises a run-time error: its rule is enabled, and fails */

/* Robots are 0..K-1, which is their label less one. */
typedef Status {
  INDEX node;
  INDEX entry;
  bool docked;
  bool halted;
  bool crashed;
  bool in_transit; /* on its way to `node` */
  bool owed;       /* a turn in this epoch */
  bool calls;      /* mutex(), in this round */
  short rule;      /* that it fires in this round */
  int moves;
  /* The rest follows from the state. */
  int bits;
  bool can_act;
  byte ready[RULES]; /* the value of each guard */
};
Status status[K];
INDEX host[N] = NONE;   /* the robot that is docked on each node */
INDEX winner[N] = NONE; /* of each node's MUTEX */
bool failed;            /* a step has raised a run-time error */
bool double_dock;
bool some_enabled;
bool in_epoch;
bool trial;             /* a round is being run only to see who calls mutex() */
INDEX crashes;
int rounds, total_moves, epochs, moving_time, docking_time;

/* What takes effect at the end of a step. Hidden variables are no part of a state. */
typedef Turn { int port; byte docks; byte undocks; byte halts };
hidden Turn turn[K];
hidden int completed, asserting, truth, other, cell;

#define NODE(r)     status[r].node
#define DEGREE(r)   degree[NODE(r)]
#define HOST(r)     host[NODE(r)]
#define WINNER(r)   winner[NODE(r)]
#define OCCUPIED(r) (HOST(r) != NONE)
#define ANSWERS(r)  (!status[r].halted && !status[r].crashed)
#define PRESENT(r)  (ANSWERS(r) && !status[r].in_transit)
#define HERE(j, r)  (j != r && PRESENT(j) && NODE(j) == NODE(r))
#define FAR(v, p)   neighbour[(v) * DELTA + (p)]
#define CUT_OFF     (failed || double_dock)
#define RUN_ENDS    (double_dock || !some_enabled)

#define MIN(a, b) ((a) < (b) -> (a) : (b))
#define MAX(a, b) ((a) < (b) -> (b) : (a))
/* Division is Euclidean: a remainder is never negative. */
#define MOD(a, b) (a % b >= 0 -> a % b : (b > 0 -> a % b + b : a % b - b))
#define DIV(a, b) (a % b >= 0 -> a / b : (b > 0 -> a / b - 1 : a / b + 1))
/* A run-time error unless the condition holds: the rest of the rule or condition is skipped. */
#define need(condition, stop) if :: !(condition) -> goto stop :: else fi
#define count(counter, cap) counter = (counter < cap -> counter + 1 : counter)
"""

STEPS = """\
inline choose(choice, low, high) {
  choice = low;
  do
  :: choice < high -> choice++
  :: break
  od;
  skip
}

inline begin_turn(r) {
  turn[r].port = NONE; turn[r].docks = false; turn[r].undocks = false; turn[r].halts = false;
  completed = false; asserting = 0
}

/* A robot that is docked, or has won the MUTEX, may move only if it undocks. */
#define MOVES_ILLEGALLY(r) (turn[r].port != NONE && !turn[r].undocks && \\
                            (status[r].docked || turn[r].docks || WINNER(r) == r))

inline stamp(clock) {
#ifdef TIMED
  clock = epochs + 1;
#endif
  skip
}

inline take_effect(r) {
  if
  :: turn[r].undocks ->
    status[r].docked = false;
    WINNER(r) = (WINNER(r) == r -> NONE : WINNER(r))
  :: !turn[r].undocks && turn[r].docks && !status[r].docked ->
    status[r].docked = true;
    stamp(docking_time)
  :: else
  fi;
  status[r].halted = status[r].halted || turn[r].halts;
  if
  :: turn[r].port != NONE ->
    other = NODE(r);
    NODE(r) = FAR(other, turn[r].port);
    status[r].entry = 0;
    do
    :: FAR(NODE(r), status[r].entry) != other -> status[r].entry++
    :: else -> break
    od;
    count(status[r].moves, MOVES_CAP);
    count(total_moves, TOTAL_MOVES_CAP);
    if
    :: ASYNC && !turn[r].halts -> status[r].in_transit = true
    :: else -> stamp(moving_time)
    fi
  :: else
  fi
}

inline crash(r) {
  crashes++;
  status[r].crashed = true; status[r].docked = false; status[r].in_transit = false;
  WINNER(r) = (WINNER(r) == r -> NONE : WINNER(r))
}
"""

_HOSTS = """\
for (who : 0 .. N - 1) { host[who] = NONE };
for (who : 0 .. K - 1) {
  if
  :: status[who].docked -> double_dock = double_dock || OCCUPIED(who); HOST(who) = who
  :: else
  fi;
  status[who].bits = BITS;
};"""

_ENABLED = """\
some_enabled = false;
for (who : 0 .. K - 1) {
  status[who].can_act = status[who].in_transit;
  for (cell : 0 .. RULES - 1) {
    status[who].can_act = status[who].can_act || status[who].ready[cell];
  };
  some_enabled = some_enabled || status[who].can_act;
};"""

_EPOCHS = """\
#ifdef TIMED
/* An epoch ends when it owes no enabled robot a turn. The next owes one to each. */
truth = false;
for (who : 0 .. K - 1) {
  status[who].owed = status[who].owed && status[who].can_act;
  truth = truth || status[who].owed;
};
if
:: !truth ->
  if :: in_epoch -> count(epochs, EPOCHS_CAP) :: else fi;
  for (who : 0 .. K - 1) { status[who].owed = status[who].can_act };
  in_epoch = some_enabled;
:: else
fi;
#endif"""

_EVERY_LABELLING = """\
/* Every port labelling: each node's neighbours in any order. */
for (i : 0 .. N - 1) {
  for (j : 0 .. degree[i] - 2) {
    choose(pick, j, degree[i] - 1);
    swap = FAR(i, j); FAR(i, j) = FAR(i, pick); FAR(i, pick) = swap;
  };
};"""

_FEW_STARTS = """\
/* Every placement on at most STARTS nodes. */
for (i : 0 .. STARTS - 1) { choose(pick, 0, N - 1); starts[i] = pick };
for (i : 0 .. K - 1) { choose(pick, 0, STARTS - 1); NODE(i) = starts[pick] };
for (i : 0 .. STARTS - 1) { starts[i] = 0 };"""

_AFTER_STEP = "after_step();"
_LONGEST_LIST = 2000
_BEATS = {
    MutexPolicy.LOWEST_LABEL: "other < who",
    MutexPolicy.LOWEST_PORT: "status[other].entry < status[who].entry",
}


def graph_tables(job: Job, graph: Graph) -> tuple[Lines, list[Lines]]:
    """Their declarations, and the statements that fill those too long for SPIN's parser."""
    padded = [far for row in graph.ports for far in (*row, *[0] * (graph.max_degree - len(row)))]
    tables = {"degree": list(map(len, graph.ports)), "neighbour": padded or [0]}
    if nodes_in((job.model.rules, job.properties), (Distance,)):
        import networkx

        whole = networkx.from_dict_of_lists(dict(enumerate(graph.ports)))
        far, nodes = dict(networkx.all_pairs_shortest_path_length(whole)), range(graph.n)
        tables["distance"] = [far[a][b] for a in nodes for b in nodes]
    lines = ["/* Port p of node v leads to neighbour[v * DELTA + p], if p is below degree[v]. */"]
    filling = []
    for name, values in tables.items():
        hidden = "" if name == "neighbour" and job.ports is Ports.ALL else "hidden "
        head = f"{hidden}{type_for(0, graph.n)} {name}[{len(values)}]"
        rows = [list(enumerate(values[at : at + 10], at)) for at in range(0, len(values), 10)]
        if len(values) <= _LONGEST_LIST:
            listed = ",\n    ".join(", ".join(str(it) for _, it in row) for row in rows)
            lines.append(f"{head} = {{ {listed} }};")
        else:
            lines.append(f"{head}; /* init fills it */")
            filling += [[" ".join(f"{name}[{at}] = {it};" for at, it in row)] for row in rows]
    return lines, filling


class Processes:
    def __init__(
        self, program: Program, job: Job, sizes: Sizes, memory: Memory, checks: Sequence[Check]
    ) -> None:
        self._program, self._job, self._sizes = program, job, sizes
        self._memory, self._checks = memory, checks
        self._names = [rules.rule_name(program, each) for each in job.model.rules]

    def lines(self, filling: Sequence[Lines]) -> Lines:
        running = self._rounds() if self._job.system.writes_together else self._robots()
        lines = [*running, "", *self._init(filling)]
        inlines, after = self._after_step()  # last, as it clears every scratch variable
        if fits_inline(after):
            return [*inlines, *braced("inline after_step()", after), "", *lines]
        # Each process has it once, so its labels stay distinct.
        for line in lines:
            margin, call, _ = line.partition(_AFTER_STEP)
            is_call = call and not margin.strip()
            inlines += [margin + each for each in after] if is_call else [line]
        return inlines

    def _after_step(self) -> tuple[Lines, Lines]:
        """The inlines that it uses, and its code. What is too long for one stands in place."""
        program, job = self._program, self._job
        hosts = _HOSTS.replace("BITS", self._memory.bits(Role.MEMORY)).split("\n")
        guards = [rules.guard(program, job, self._sizes, each) for each in job.model.rules]
        epochs = [] if job.system.all_fire else _EPOCHS.split("\n")
        judged = [piece for each in self._checks for piece in each.in_each_state()]
        parts = {
            "find_enabled": program.d_step_groups(hosts, *guards, _ENABLED.split("\n"), epochs),
            "judge_state": program.d_step_groups(*judged),
        }
        lines, calls = [], []
        for stem, groups in parts.items():
            for index, group in enumerate(groups, 1):
                call = f"{stem}_{index}()" if groups[1:] else f"{stem}()"
                if fits_inline(group):
                    lines += [*braced(f"inline {call}", group), ""]
                    calls.append(f"{call};")
                else:
                    calls += group
        error = program.d_steps(*(each.after_error() for each in self._checks))
        after = branch("failed", error, calls)
        if program.stores_scratch:
            after += program.d_steps(*([f"{each} = 0;"] for each in program.scratch))
        note = "/* A step that fails leaves no state to judge: its run ends in the one before. */"
        return lines, [note, *after]

    def _fire(self, test: str) -> Lines:
        """An option for each rule, with its name in place of `@` in the test."""
        lines = []
        for name, rule in zip(self._names, self._job.model.rules, strict=True):
            code = self._program.d_steps(rules.body(self._program, self._job, self._sizes, rule))
            lines += [f":: {test.replace('@', name)} ->", *indented(code)]
        return lines

    def _judge_turn(self) -> Lines:
        stopped = [line for each in self._checks for line in each.after_stop()]
        return branch("!completed || MOVES_ILLEGALLY(me)", ["failed = true;", *stopped])

    def _crash(self) -> Lines:
        options = [f":: !status[{r}].crashed -> victim = {r}" for r in range(self._job.k)]
        crash = self._program.d_steps(["crash(victim);", "victim = 0;"])
        return ["!CUT_OFF && crashes < CRASHES ->", "if", *options, "fi;", *crash]

    def _robots(self) -> Lines:
        d_steps = self._program.d_steps
        arrive = ["begin_turn(me);", "status[me].in_transit = false;", "stamp(moving_time);"]
        arrive = d_steps([*arrive, "completed = true;"])
        options = [*self._fire("status[me].ready[@]"), ":: status[me].in_transit ->"]
        served = "status[me].owed = status[me].owed && status[me].in_transit;"
        finish = [*self._judge_turn(), *branch("!failed", ["take_effect(me);", served])]
        step = ["!CUT_OFF && status[me].can_act ->", "if", *options, *indented(arrive), "fi;"]
        step += [*d_steps(finish), *d_steps(*self._memory.first_values(Role.LOCAL))]
        step = braced(":: atomic", [*step, _AFTER_STEP])
        lines = ["/* It can run just when its robot is enabled, so weak fairness is ours. */"]
        lines += braced("proctype Robots(INDEX me)", ["end: do", *step, "od;"])
        if self._job.system.crashes:
            wait = ":: crashes < CRASHES /* it may wait for ever, so fairness forces no crash */"
            crash = braced(":: atomic", [*self._crash(), _AFTER_STEP])
            body = ["INDEX victim;", "end: do", *crash, wait, "od;"]
            lines += ["", *braced("proctype Adversary()", body)]
        return lines

    def _rounds(self) -> Lines:
        d_steps, memory = self._program.d_steps, self._memory
        picks = [f":: status[me].ready[{it}] -> status[me].rule = {it}" for it in self._names]
        picks = ["if", *picks, ":: else -> status[me].rule = NONE", "fi;"]
        idle = d_steps(["begin_turn(me);", "completed = true;"])
        turn = ["if", *self._fire("status[me].rule == @"), ":: else ->", *indented(idle), "fi;"]
        turn += d_steps(branch("!trial", self._judge_turn()), *memory.end_turn())
        turns = ["skip;", *d_steps(*memory.begin_round()), *loop("me", 0, "K - 1", turn)]
        if nodes_in(self._job.model.rules, (CallMutex,)):
            again = branch("trial", [*self._winners(), "trial = false;"], ["break;"])
            turns = ["trial = true;", "do", "::", *indented([*turns, *again]), "od;"]
        effects = ["take_effect(who);", "status[who].rule = 0;", "status[who].calls = false;"]
        effects = loop("who", 0, "K - 1", effects) + loop(
            "who", 0, "N - 1", ["winner[who] = NONE;"]
        )
        effects += ["count(rounds, ROUNDS_CAP);", "count(epochs, EPOCHS_CAP);"]
        finish = [*d_steps(*memory.end_round()), *d_steps(branch("!failed", effects))]
        step = ["!CUT_OFF && some_enabled ->", *loop("me", 0, "K - 1", picks), *turns, "me = 0;"]
        step += finish
        if self._job.system.crashes:
            step = ["if", "::", *indented(step), "::", *indented(self._crash()), "fi;"]
        step = braced(":: atomic", [*step, _AFTER_STEP])
        return braced("proctype Rounds()", ["INDEX me, victim;", "end: do", *step, "od;"])

    def _winners(self) -> Lines:
        lines = []
        if beats := _BEATS.get(self._job.system.mutex):
            test = f"status[other].calls && NODE(other) == NODE(who) && {beats}"
            drop = loop("other", 0, "K - 1", branch(test, ["status[who].calls = false;"]))
            lines += self._program.d_steps(loop("who", 0, "K - 1", drop))
        options = [
            f":: status[{r}].calls && NODE({r}) == NODE(me) -> WINNER(me) = {r}"
            for r in range(self._job.k)
        ]
        race = branch("status[me].calls && WINNER(me) == NONE", ["if", *options, "fi;"])
        return lines + loop("me", 0, "K - 1", race)

    def _init(self, filling: Sequence[Lines]) -> Lines:
        job, declared = self._job, ["int i, j, pick, swap;"]
        lines = self._program.d_steps(*filling)
        lines += _EVERY_LABELLING.split("\n") if job.ports is Ports.ALL else []
        starts = 1 if job.placement is Placements.ROOTED else job.starts
        if isinstance(job.placement, tuple):
            lines += [f"NODE({r}) = {node};" for r, node in enumerate(job.placement)]
        elif starts and (starts < job.k or starts == 1):
            declared += [f"#define STARTS {starts}", "INDEX starts[STARTS];"]
            lines += _FEW_STARTS.split("\n")
        else:
            lines.append("/* Every placement. */")
            lines += loop("i", 0, "K - 1", ["choose(pick, 0, N - 1);", "NODE(i) = pick;"])
        if job.system.writes_together:
            lines.append("run Rounds();")
        else:
            lines += loop("i", 0, "K - 1", ["run Robots(i);"])
            lines += ["run Adversary();"] * bool(job.system.crashes)
        lines.append("i = 0; j = 0; pick = 0; swap = 0;")
        entries = loop("who", 0, "K - 1", ["status[who].entry = NONE;"])
        lines += self._program.d_steps(entries, *self._memory.first_values())
        return braced("init", [*declared, *braced("atomic", [*lines, _AFTER_STEP])])
