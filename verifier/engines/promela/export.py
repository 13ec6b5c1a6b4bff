"""Puts the parts of a Promela model together, under a comment on how to check it."""

from collections.abc import Sequence
from dataclasses import replace

from verifier import __version__
from verifier.analysis.support import require_support
from verifier.engines.promela import system
from verifier.engines.promela.memory import Memory
from verifier.engines.promela.properties import Check, caps, choice
from verifier.engines.promela.rules import rule_name
from verifier.engines.promela.text import Lines, Program, harmless, type_for
from verifier.environment.errors import InputError
from verifier.graphs.graph import Graph
from verifier.ir.job import Job, Placements, Ports, sizes_of

MAX_ASYNC_ROBOTS = 250  # SPIN has 255 processes, and its count for fairness is a byte too
DEPTH = 1_000_000

_READING = """\
What pan prints:

  `errors: 0`, and no `Search not completed`   The property holds.
  `assertion violated holds_NAME`              It is violated. `./pan -r` replays the run.
  `pan:1: acceptance cycle`                    It is violated by a fair endless run.
  `depth limit reached`                        No verdict: the search was cut off, so raise -m.
  anything else, such as `out of memory`       No verdict.

pan's exit status says nothing. A `reachable` is the other way round: it holds if its assertion,
`unreached_NAME`, is violated, and is violated if a complete search has no error.

If a bound holds, the last line `worst_NAME VALUE` has its worst case. `spin -DLIMIT=VALUE ...`
replaces the limit: the bound holds at its worst case, and is violated at one less."""


def promela(job: Job, command: str = "") -> str:
    """The command that asked for it is quoted in the header."""
    crashes = min(job.system.crashes, job.k)
    job = replace(job, system=replace(job.system, merged_moves=False, crashes=crashes))
    require_support("the Promela export", job.system)
    graph = job.graph
    assert isinstance(graph, Graph)
    if not job.system.writes_together and job.k > MAX_ASYNC_ROBOTS:
        problem = f"SPIN has processes for {MAX_ASYNC_ROBOTS} asynchronous robots"
        raise InputError(f"{problem}, and k is {job.k}")
    program, sizes, rules = Program(), sizes_of(graph, job.k), job.model.rules
    memory = Memory(program, job, sizes)
    declared = memory.declarations()
    checks = [Check(program, job, sizes, memory, it, n) for n, it in enumerate(job.properties, 1)]
    tables, filling = system.graph_tables(job, graph)
    processes = system.Processes(program, job, sizes, memory, checks).lines(filling)

    numbers = {"K": job.k, "N": graph.n, "M": graph.m, "DELTA": graph.max_degree}
    numbers |= {"CRASHES": crashes, "ASYNC": int(job.system.transit), "RULES": max(len(rules), 1)}
    numbers |= {rule_name(program, each): index for index, each in enumerate(rules)}
    state = 4 * (len(program.scratch) + 2 * graph.n + graph.n * graph.max_degree)
    state += memory.most_bytes() + job.k * (len(rules) + 64) + 8 * len(checks)
    parts = [
        _header(job, graph, checks, command, 1024 * (state // 1024 + 2)),
        choice(checks),
        [f"#define {name} {value}" for name, value in (numbers | program.constants).items()],
        [f"#define INDEX {type_for(-1, max(job.k, graph.n))} /* a robot, a node or a port */"],
        tables,
        declared,
        [system.STATE],
        [f"{'' if program.stores_scratch else 'hidden '}int {it};" for it in program.scratch],
        *(each.declarations() for each in checks),
        caps(job, sizes, checks),
        [system.STEPS],
        processes,
    ]
    return "\n\n".join("\n".join(each).strip() for each in parts if each)


def _header(job: Job, graph: Graph, checks: Sequence[Check], command: str, vector: int) -> Lines:
    model, is_fair = job.model, job.system.always_fair
    facts = [
        f"{model.name} on {graph.name} with k={job.k}, exported by verify {__version__}.",
        *([f"  {command}"] if command else []),
        "",
        f"It covers {_coverage(job, graph)}.",
        f"A comment that starts with a number quotes that line of {model.origin} or of a spec.",
    ]
    if graph.node_names != tuple(map(str, range(graph.n))):
        facts.append(f"The nodes 0..{graph.n - 1} are {', '.join(graph.node_names)}.")
    facts += ["", "Save this file as model.pml. Each property has a search of its own:"]
    # Under -f, pan needs two bits for each process, with init, the adversary and the claim.
    fairness = "" if is_fair else f" -DNFAIR={job.k // 4 + 3}"
    for each in checks:
        cycles = (" -a" if is_fair else " -a -f") if each.prop.has_goal else ""
        facts += [
            "",
            f"{each.prop.name}{_kind(each)}",
            f"  spin -DPROPERTY={each.index} -o3 -a model.pml &&",
            f"  cc -O2 -w -DNOREDUCE -DPRINTF -DVECTORSZ={vector}{fairness} -o pan pan.c &&",
            f"  ./pan -b -n -m{DEPTH}{cycles}",
        ]
    lines = [*map(harmless, facts), "", *_READING.split("\n")]
    # No star starts a line, so that the commands can be pasted into a shell.
    return ["/*", *(f"  {each}".rstrip() for each in lines), "*/"]


def _kind(check: Check) -> str:
    if check.prop.is_measure:
        return f", a measure: if it passes {check.limit}, that is no verdict, so raise LIMIT"
    if check.prop.is_existential:
        return ", a `reachable`"
    return "" if check.limit is None else f", a bound of {check.limit}"


def _coverage(job: Job, graph: Graph) -> str:
    if isinstance(job.placement, tuple):
        placement = f"the placement {','.join(graph.node_names[it] for it in job.placement)}"
    elif job.placement is Placements.ROOTED:
        placement = "every rooted placement"
    else:
        nodes = "one node" if job.starts == 1 else f"at most {job.starts} nodes"
        placement = "every placement" + (f" on {nodes}" if job.starts else "")
    parts = [placement, f"every {job.system.adjective} schedule"]
    parts.append("every port labelling" if job.ports is Ports.ALL else "the given ports")
    parts += [] if job.system.mutex_lasts else [f"mutex {job.system.mutex.value}"]
    parts += [f"at most {job.system.crashes} crashed"] if job.system.crashes else []
    return ", ".join(parts)
