"""How a cost grows: graphs that depend on k, ranges, the worst graph for each k, and the fit."""

import csv
import hashlib
import math
from pathlib import Path

import pytest

import verifier
from tests.cli.running import verify
from tests.cli.writing import suite, written
from tests.released.documents import schema_errors
from verifier.checking.graphs_in_k import graph_for
from verifier.checking.growth import WorstAtK, fit, fit_of

# Robot i makes `pace` * (i - 1) moves, by ports that exist on every graph.
PACER = """const pace = 1
var left: 0..9 * k = 0
rule go when left < pace * (count j in robots: j < me) {
  left := left + 1
  move 0
}"""
MOVES = "measure cost: moves(r)"


def points(formula, ks):
    return {k: formula(k) for k in ks}


@pytest.mark.parametrize(
    ("figures", "phrase"),
    [
        (points(lambda k: k * (k - 1) // 2, range(1, 6)), "(k² - k)/2 fits exactly for k=1..5"),
        (points(lambda k: 7 - k**3, [2, 3, 5, 8, 9, 20]), "-k³ + 7 fits exactly for k=2..20"),
        (points(lambda k: round(k / 5, 6), range(1, 6)), "k/5 fits exactly for k=1..5"),
        (points(lambda k: 0, range(1, 4)), "0 fits exactly for k=1..3"),
        (points(lambda k: max(2 * k - 3, 0), range(1, 7)), "2k - 3 fits exactly for k=2..6"),
    ],
)
def test_a_polynomial_is_found_exactly(figures, phrase):
    assert fit(figures).phrase == phrase


@pytest.mark.parametrize(
    ("shape", "formula"),
    [
        ("k", lambda k: 3 * k + k % 2),
        ("k²", lambda k: k * k // 3 + k),
        ("k log k", lambda k: round(3 * k * math.log2(k))),
        ("log k", lambda k: (k - 1).bit_length()),
        ("√k", lambda k: round(9 * math.sqrt(k))),
        ("2ᵏ", lambda k: 2**k + k),
    ],
)
def test_otherwise_the_best_shape_is_named(shape, formula):
    found = fit(points(formula, range(2, 65)))
    assert (found.formula, found.exact, found.least_k, found.most_k) == (shape, False, 2, 64)


def test_a_mean_that_was_rounded_has_no_exact_fit():
    assert fit(points(lambda k: round(4 / 3, 6), range(1, 6))) is None
    assert not fit(points(lambda k: round(k + 1 / 3, 6), range(1, 6))).exact


def test_an_estimate_is_as_near_as_it_says():
    found = fit(dict(enumerate([3, 7, 9, 13, 15, 19], 1)))
    assert found.phrase == "k fits best for k=1..6 (3.09 k + 0.2 is off by at most 0.7)"


@pytest.mark.parametrize("figures", [[1, 2], [1, 2, 3], [0, 1, 4, 9], [4, 4, 5, 5, 5, 5, 6]])
def test_too_few_figures_have_no_fit(figures):
    assert fit(dict(enumerate(figures, 1))) is None


def test_one_figure_off_the_polynomial_is_not_exact():
    for wrong in range(6, 11):
        assert not fit(points(lambda k: k * k, range(1, 11)) | {wrong: wrong**2 + 1}).exact


def test_a_fit_ends_where_a_figure_is_missing_and_an_unbounded_cost_has_none():
    known = [WorstAtK(k, 2 * k, "g") for k in (1, 2, 3, 4)]
    assert fit_of([*known, WorstAtK(5, None, None), WorstAtK(6, 12, "g")]).most_k == 4
    assert fit_of([*known, WorstAtK(5, None, "g", unbounded=True)]) is None


def test_group_dfs_is_quadratic_on_the_lollipop():
    Path("cost.spec").write_text("spec cost\nmeasure cost: time\n")
    line = "--model group-dfs --spec cost.spec --graph lollipop:k-1,1 --k 8..14 --threads 1"
    done = verify(f"{line} --plot cost.svg")
    assert done.status == 0 and "graphs lollipop:k-1,1 (n=8..14, m=22..79, Δ=7..13)" in done.words
    assert "fit cost: 2k² - 8k + 9 fits exactly for k=8..14" in done.words
    assert "robots, k" in Path("cost.svg").read_text()
    document = verify(f"{line} --json").json
    assert not schema_errors("report", document)
    (growth,) = document["growth"]
    assert [(it["worst"], it["graph"]) for it in growth["by_k"]] == [
        (2 * k * k - 8 * k + 9, f"lollipop:{k - 1},1") for k in range(8, 15)
    ]
    assert (growth["fit"]["formula"], growth["fit"]["exact"]) == ("2k² - 8k + 9", True)
    assert document["command"] == f"verify {line} --json"
    assert document["sources"][1] == {
        "kind": "spec",
        "name": "cost",
        "origin": "cost.spec",
        "sha256": hashlib.sha256(Path("cost.spec").read_bytes()).hexdigest(),
    }


def test_the_smallest_worst_graph_is_named_for_each_k():
    model = written(
        "var seen: 0..9 = 0\nrule look when seen == 0 { seen := degree }", "measure d: r.seen"
    )
    done = verify(f"{model} --graph path:k+1 --graph star:k --k 2..4 --placement rooted")
    assert (
        "worst by k d, k=2..4: 2 2 3 worst on d: path:3 (k=2), star:3 (k=3), star:4" in done.words
    )


@pytest.mark.parametrize(
    ("name", "at_five"),
    [
        ("lollipop:k-1,1", "lollipop:4,1"),
        ("grid:2xk", "grid:2,5"),
        ("torus:max(k, 7)xsqrt(k)", "torus:7,3"),
        ("ring:2k+1", "ring:11"),
        ("barbell:(k+2)/2,k%2", "barbell:3,1"),
        ("path:2^log2(k)", "path:8"),
    ],
)
def test_a_graphs_parameters_are_worked_out(name, at_five):
    assert graph_for(name, 5) == at_five


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ("--graph ring:k --k all", "ring:k depends on k, so k cannot be `all`"),
        ("--graph any:3 --k n", "so k cannot be `n`"),
        ("--graph ring:k --k 1..2", "with k=2, 'ring:2': ring:N needs N of at least 3"),
        ("--graph ring:6-k --k 2..4", "with k=4, 'ring:2'"),
        ("--graph ring:k+n --k 3", "a parameter is made of k, whole numbers"),
        ("--graph ring:k.real --k 3", "a parameter is made of k, whole numbers"),
        ("--graph 'ring:9/(k-3)' --k 3", "divides by 0 with k=3"),
        ("--graph ring:k^k^k^k --k 9", "more than the limit"),
        ("--graph path:k-1 --k 3", "each robot needs a node of its own"),
        ("--graph paw --k 2 --crashes 2..1", "did you mean 1..2?"),
        ("--graph paw --k 2 --crashes 0..3", "crashes must be in 0..2, not 3"),
        ("--graph paw --k 2 --const pace=0..99999999999", "more than 1,000 cases"),
        ("--graph paw --k 2 --starts 0", "starts must be a whole number from 1"),
        ("--graph paw --k 2 --starts 1 --placement 0,1", "is on 2 nodes, and starts allows only 1"),
    ],
)
def test_bad_input_is_named(options, says):
    done = verify(f"{written(PACER, MOVES)} {options}")
    assert done.status == 2 and says in done.err, done.err


@pytest.mark.parametrize("command", ["hunt", "prove"])
def test_only_a_check_takes_a_range(command):
    done = verify(f"{command} --model group-dfs --crashes 0..1")
    assert done.status == 2 and "give crashes one value" in done.err


def test_k_may_be_n_and_small_k_may_have_no_graph():
    model = f"{written(PACER, MOVES)} --placement rooted --json"
    done = verify(f"{model} --graph path:2 --graph ring:3 --k n")
    assert [(it["graph"]["n"], it["k"]) for it in done.results] == [(2, 2), (3, 3)]
    done = verify(f"{model} --graph ring:k --k 1..3")
    assert [it["k"] for it in done.results] == [3] and "skipped below k=3" in done.err


def test_each_case_of_a_range_has_its_own_verdict():
    model = written(PACER, "bound few: moves(r) <= 2")
    line = f"{model} --graph path:2 --k 2 --placement 0 --crashes 0..1 --const pace=2..3"
    done = verify(f"{line} --csv cases.csv")
    assert done.status == 1
    assert "mine with crashes=1, pace=2: holds" in done.out
    assert "mine with crashes=0, pace=3: violated" in done.out
    rows = csv.DictReader(Path("cases.csv").read_text().splitlines())
    assert [(it["crashes"], it["consts"], it["worst"]) for it in rows if it["measure"]] == [
        (crashes, *rest) for crashes in "01" for rest in (("pace=2", "2"), ("pace=3", ""))
    ]
    report = verifier.check(
        "path:2", 2, "mine.model", spec="mine.spec", const={"pace": range(3)}, engine="reference"
    )
    assert [(it.case, it["few"].worst) for it in report.results] == [
        ((f"pace={pace}",), pace) for pace in range(3)
    ]


@pytest.mark.parametrize(
    ("options", "limit"),
    [
        ("", 3320),
        ("--starts 2 --crashes 1", 3221),
        ("--placement rooted", 3120),
        ("--placement 0,0,3", 3220),
    ],
)
def test_a_limit_may_use_the_instances_own_values(options, limit):
    model = written(
        "rule stop { halt }", "bound b: moves(r) <= 1000 * D + 100 * L + 10 * sqrt(k) + F"
    )
    (result,) = verify(f"{model} --graph path:4 --k 3 {options} --json").results
    assert result["properties"][0]["bound"] == limit


def test_a_trace_replays_with_the_values_of_its_check():
    model = written(PACER, "bound b: moves(r) <= L + F - D - 1")
    done = verify(f"{model} --graph path:3 --k 3 --crashes 2 --starts 2 --json")
    replayed = verify("replay", done.results[0]["properties"][0]["trace"])
    assert replayed.status == 1 and "2 moves, and the bound is 1." in replayed.words


def test_graphs_of_any_size_have_no_diameter():
    Path("d.spec").write_text("spec d\nbound b: moves(r) <= 4 * D\n")
    done = verify("--model independent-async --spec d.spec --graph any:2 --k 2")
    assert done.status == 2 and "any:2 has no one diameter" in done.err


@pytest.mark.parametrize("engine", ["reference", "explicit", "z3"])
def test_starts_leaves_out_the_placements_on_more_nodes(engine):
    spec = "invariant few: (count v in nodes: exists r in robots: node(r) == v) <= 2"
    line = f"{written('rule stop { halt }', spec)} --engine {engine} --graph path:3 --k 3"
    done = verify(f"{line} --starts 2..3")
    assert "starts=2: holds" in done.out and "starts=3: violated" in done.out
    assert "every placement on at most 2 nodes" in done.words


def test_a_simulation_starts_on_few_nodes():
    line = f"simulate {written('rule stop { halt }')} --graph path:99 --k 9 --starts 2 --json"
    assert len(set(verify(line).results[0]["placement"])) == 2


@pytest.mark.parametrize(("most", "has_fit"), [(7, True), (9, False)])
def test_there_is_no_fit_once_first_has_left_instances_out(most, has_fit):
    model = written(PACER, f"{MOVES}\ninvariant few: k < 7", "sync")
    line = f"{model} --graph path:k --k 2..{most} --placement 0 --engine reference --first"
    done = verify(f"{line} --latex cost.tex")
    assert done.status == 1 and ("cost: k - 1 fits exactly" in done.words) == has_fit
    assert ("not given, nor a fit, since `--first`" in done.words) != has_fit
    assert ("k - 1$" in Path("cost.tex").read_text(encoding="utf-8")) == has_fit
    assert bool(verify(f"{line} --json").json["growth"]) == has_fit


GATE = 'spec = "mine.spec"\ngraph = "path:k"\nk = "2..4"\nplacement = "0"\n'


@pytest.mark.parametrize(
    ("keys", "status", "says"),
    [
        ("worst = { cost = [1, 2, 3] }", 0, "1 passed"),
        ("worst = { cost = [1, 5, 3] }", 1, "the worst case of cost at k=3 is 2, not 5"),
        ('worst = { cost = "unbounded" }', 1, "the worst case of cost is 3, not unbounded"),
        ('worst = { cost = 3 }\nconst = { pace = "0..1" }', 1, "with pace=0: the worst case"),
        ("worst = { cost = [1, 2] }", 2, "2 figures for cost, but mine is checked with 3 values"),
        ("worst = { cost = [1, 2, 3.5] }", 2, "must be a whole number for cost"),
        ("worst = { cost = [] }", 2, "`worst` must be a table such as"),
        ('holds = "cost"', 2, "cost is a measure, which claims nothing"),
        ('holds = "no_fault"', 2, "did you mean"),
    ],
)
def test_a_suite_pins_a_figure_for_each_k(keys, status, says):
    written(PACER, MOVES)
    done = suite(GATE + keys)
    assert done.status == status and says in done.words + done.err, done


@pytest.mark.parametrize(
    ("holds", "status", "says"),
    [
        ("loose", 0, "1 passed"),
        ("close", 1, "expected close to hold, but it is violated on path:4, k=4"),
        ("tight", 2, "`tight` is under both `holds` and `violates`"),
    ],
)
def test_a_suite_expects_one_property_to_hold_and_another_to_fail(holds, status, says):
    limits = {"tight": 1, "close": 2, "loose": 3}
    written(PACER, "\n".join(f"bound {name}: moves(r) <= {it}" for name, it in limits.items()))
    keys = f'model = "mine.model"\nengine = "reference"\nexpect = "violated"\n{GATE}'
    Path("gate.toml").write_text(f'[[check]]\n{keys}violates = "tight"\nholds = "{holds}"\n')
    done = verify("suite gate.toml --threads 1")
    assert done.status == status and says in done.words + done.err, done
