"""A check gives the same runs on any number of threads."""

from ctypes import c_uint64

import pytest

from tests.jobs import job
from verifier.analysis.reductions import DECOUPLED
from verifier.engines.explicit import passes, star
from verifier.engines.explicit.compiler import KERNEL, library
from verifier.engines.explicit.engine import check
from verifier.environment.budget import Budget
from verifier.ir.job import Ports, Reduce

# Searches a graph of 5,000 states on one real thread, and deals each slice's shards to eight
# queues as `deal` says. It gives a hash of all the records, links and cyclic edges, in order.
PROBE = """
static void three_successors(Worker *w, const word *record, Sink *sink) {
  (void)w;
  for (word i = 0; i < 3; i++) {
    word next = ((record[0] >> LENGTH_BITS) * 7 + i * i + 1) % 5000 << LENGTH_BITS | 1;
    sink->served_set = ALL_SERVED;
    sink->emit(sink, &next, 0, sink->source << ORDINAL_BITS | i, true);
  }
}

EXPORT uint64_t hash_of_search(unsigned deal) {
  Worker *models[8] = {0};
  Options options = {.threads = 8, .layers = 1, .keep_links = 1, .keep_cycles = 1};
  Search *search = search_new(&options, 1 << 28, models);
  search_use(search, NULL, three_successors);
  enqueue(&search->threads->sink, &(word){1}, 0, SEED << ORDINAL_BITS, false);
  do {
    for (int shard = 0; shard < SHARDS; shard++) insert_shard(search, shard);
    if (!plan_slice(search)) break;
    for (int shard = 0; shard < SHARDS; shard++, deal *= 69069)
      expand_shard(search, search->threads + (deal >> 29), shard);
  } while (true);
  finish_cycles(search);
  uint64_t hash = 0;
  for (int shard = 0; shard < SHARDS; shard++) {
    const Words *records = &search->tables[shard]->records;
    const Words *edges = search_cyclic_edges(search, shard);
    hash = 31 * hash + hash_record(records->at, records->used);
    hash = 31 * hash + hash_record(edges->at, edges->used);
  }
  search_free(search);
  return hash;
}
"""

SPEC = """spec s
invariant near: forall r in robots: moves(r) < 4
reachable settled: (count r in robots: docked(r) and moves(r) > 0) == k - 1
bound far: moves(r) <= 40
"""


def test_what_is_stored_does_not_depend_on_which_thread_expands_a_shard():
    hash_of_search = library(KERNEL + PROBE, optimised=False).result().hash_of_search
    hash_of_search.restype = c_uint64
    alone = hash_of_search(0)
    assert alone
    assert [hash_of_search(deal) for deal in range(1, 9)] == [alone] * 8


def assert_same_runs(question):
    alone, *shared = (check(question, Budget(count)).findings for count in (1, 2, 3, 8))
    assert any(found.run for found in alone.values())
    assert shared == [alone] * 3


@pytest.mark.parametrize("reduce", Reduce)
@pytest.mark.parametrize(
    ("model", "graph", "k", "specs", "ports"),
    [
        ("independent-async", "bull", 3, [SPEC], Ports.GIVEN),
        ("am-walk", "paw", 4, ["dispersion"], Ports.GIVEN),
        pytest.param("am-walk", "paw", 4, ["dispersion"], Ports.ALL, marks=pytest.mark.slow),
        pytest.param("helping-sync", "bull", 4, [SPEC], Ports.ALL, marks=pytest.mark.slow),
    ],
    ids=["finite runs", "lasso", "lasso under all ports", "rounds"],
)
def test_runs_do_not_depend_on_the_threads(model, graph, k, specs, ports, reduce):
    assert_same_runs(job(model, graph, k, specs, ports=ports, reduce=reduce, worst_runs=True))


@pytest.mark.parametrize(
    ("line", "crashes", "verdict"),
    [
        ("bound far: moves(r) <= 4", 0, "violated"),
        pytest.param("bound far: moves(r) <= 5", 0, "holds", marks=pytest.mark.slow),
        pytest.param("bound far: moves(r) <= 40", 1, "holds", marks=pytest.mark.slow),
        pytest.param("bound late: time <= 40", 0, "holds", marks=pytest.mark.slow),
        pytest.param("bound late: time <= 5", 0, "violated", marks=pytest.mark.slow),
    ],
)
def test_a_decoupled_search_is_the_same_on_any_number_of_threads(line, crashes, verdict):
    spec = f"spec s\n{line}\n"
    question = job("tree-switching", "petersen", 4, [spec], crashes=crashes, worst_runs=True)
    alone, *shared = (check(question, Budget(count)) for count in (1, 2, 3, 8))
    assert [each.used for each in alone.reductions if each.name == DECOUPLED.name] == [True]
    found = alone.findings[question.properties[0].name]
    assert (found.verdict.value, bool(found.run)) == (verdict, True)
    assert shared == [alone] * 3


COUNTS = """model counts
timing async
var c: 0..2000 = 0
var age: 0..500 = 0
rule up when c < 2000 { c := c + 1 }
rule settle when c == 0 and not occupied { if mutex() == me { dock } }
docked rule grow when degree == 3 and age < 500 { age := age + 1 }
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "k", "options", "threads", "megabytes"),
    [("star:4", 3, {"placement": (0, 1, 2)}, 1, 5), ("ring:12", 2, {}, 8, 24)],
    ids=["one set from many centres", "many answers for many threads"],
)
def test_a_decoupled_search_has_no_room_for_needless_copies(
    graph, k, options, threads, megabytes, monkeypatch
):
    question = job(COUNTS, graph, k, ["spec s\nbound far: moves(r) <= 0\n"], **options)
    unlimited = check(question, Budget(1))
    assert unlimited.findings["far"].worst == 0
    monkeypatch.setattr(star, "_BYTES_FOR_A_THREAD", 1)
    monkeypatch.setattr(Budget, "room", lambda _: megabytes << 20)
    assert check(question, Budget(threads)) == unlimited
    monkeypatch.setattr(Budget, "room", lambda _: megabytes << 17)
    assert "memory limit" in check(question, Budget(threads)).findings["far"].reason


@pytest.mark.slow
def test_nor_does_the_first_run_that_is_found_when_rounds_are_followed(monkeypatch):
    monkeypatch.setattr(passes, "MOST_ROUNDS_LINKED", 0)
    assert_same_runs(job("group-dfs", "petersen", 4, [SPEC], ports=Ports.ALL, worst_runs=True))
