"""Bad input gets one message that names the cause, exit status 2, and costs nothing."""

from pathlib import Path

import pytest

from tests.cli.running import verify
from verifier.language.library import shipped_models

PAW = "--graph paw --model am-walk --engine reference"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--graph petersen", "required: --k"),
        ("--grpah petersen --k 2", "no option --grpah; did you mean --graph?"),
        ("repaly x.json", "did you mean replay?"),
        ("petersen 5", "a check is `verify --graph G --k K`"),
        ("--graph peterson --k 2", "petersen"),
        ("--graph paw --k 2 --model independant-async", "did you mean `independent-async`?"),
        (f"{PAW} --k 2 --spec dispresion", "did you mean `dispersion`?"),
        (f"{PAW} --k 0", "k must be a whole number from 1"),
        (f"{PAW} --k -1", "k must be a whole number from 1"),
        (f"{PAW} --k 5", "k must be in 1..4, not 5"),
        (f"{PAW} --k 5..9", "k must be in 1..4, not 5"),
        (f"{PAW} --k 3..2", "did you mean 2..3?"),
        (f"{PAW} --k 2-3", "a range such as 2..5"),
        (f"{PAW} --k 2.5", "a range such as 2..5"),
        (f"{PAW} --k {'9' * 5000}", "k must be a whole number from 1"),
        ("--graph connected:3 --k 4", "the largest graph"),
        ("--graph connected:8 --k 4", "geng"),
        ("--graph any:3 --k all", "k cannot be `all`"),
        ("--graph any:3 --k 1 --model helping-sync", "`knows` line"),
        ("--graph any:3 --k 2", "name a model that knows neither with --model"),
        (
            "--graph paw --graph any:3 --k 4 --model helping-sync --resume r",
            "cannot be checked on any:3",
        ),
        ("--graph any:3 --k 2 --engine z3", "only the explicit engine"),
        ("--graph any:3 --k 2 --placement 0,0", "no named nodes"),
        (f"{PAW} --k 3 --placement 0,0", "names 2 nodes, but k is 3"),
        (f"{PAW} --k 2 --placement 0,7", "no node `7`; its nodes are 0, 1, 2, 3"),
        (f"{PAW} --k 2 --placement root", "did you mean `rooted`?"),
        (f"{PAW} --k 2 --ports every", "the choices are `given`, `all`"),
        (f"{PAW} --k 2 --mutex lowest_label", "did you mean `lowest-label`?"),
        (f"{PAW} --k 2 --reduce symetry", "did you mean `symmetry`?"),
        (f"{PAW} --k 2 --engine Z3", "did you mean `z3`?"),
        (f"{PAW} --k 2 --depth 3", "add `--engine z3`"),
        (f"{PAW} --k 2 --threads 0", "threads must be a whole number"),
        (f"{PAW} --k 2 --max-seconds nan", "max-seconds must be a number above 0"),
        (f"{PAW} --k 2 --max-memory 4", "such as 4G"),
        (f"{PAW} --k 2 --plot figure.bmp", "must end in .png, .svg, .pdf"),
        (f"{PAW} --k 1..2 --smtlib query.smt2", "one model, one graph and one k"),
        (f"{PAW} --k 2 --csv both --resume both", "--csv would overwrite both"),
        (f"{PAW} --k 2 --csv -", "--csv needs the name of a file"),
        (f"{PAW} --k 2 --resume .", "cannot keep results in ."),
        ("suite missing.toml", "cannot read missing.toml"),
    ],
    ids=lambda text: text[-40:],
)
def test_a_mistake_is_named(line, message):
    done = verify(line)
    assert (done.status, done.out) == (2, "")
    assert done.err.startswith("error: ") and done.err.count("\n") == 1
    assert message in done.err
    assert not list(Path().iterdir())


def test_no_arguments_show_the_help():
    done = verify("")
    assert done.status == 2
    assert "verify --graph petersen --k 5" in done.err


def test_a_mistake_in_a_model_is_pointed_at():
    source = shipped_models()["am-walk"].read_text().replace("mutex() == me", "mutex() = me")
    Path("mine.model").write_text(source)
    done = verify("--graph paw --k 2 --model mine.model")
    assert done.status == 2
    assert "mine.model:" in done.err and "^" in done.err and "`==`" in done.err


def test_a_disconnected_graph_is_refused():
    Path("two.edges").write_text("0 1\n2 3\n")
    done = verify("--graph two.edges --k 2")
    assert done.status == 2
    assert "connected" in done.err


def test_two_models_of_one_name_are_refused():
    Path("copy.model").write_text(shipped_models()["am-walk"].read_text() + "# changed\n")
    done = verify(f"{PAW} --k 2 --model copy.model")
    assert done.status == 2
    assert "are both `model am-walk`" in done.err


@pytest.mark.parametrize("option", ["--csv", "--resume", "--smtlib"])
def test_no_output_overwrites_an_input(option):
    Path("net.csv").write_text("a,b\nb,c\nc,a\n")
    done = verify(f"--graph net.csv --k 2 {option} ./net.csv")
    assert done.status == 2
    assert "which is also an input" in done.err
    assert Path("net.csv").read_text() == "a,b\nb,c\nc,a\n"


def test_an_unwritable_folder_costs_neither_the_verdict_nor_the_other_files():
    Path("taken").write_text("")
    done = verify("--graph path:3 --k 3 --model am-rooted --engine reference --out taken --csv r")
    assert done.status == 2
    assert "VIOLATED" in done.out and "never docks" in done.words
    assert "cannot write taken" in done.err
    assert "violated" in Path("r").read_text()


def test_escape_sequences_do_not_reach_the_terminal():
    done = verify("--graph", "paw", "--k", "\x1b[2J")
    assert "\x1b" not in done.err and "\\x1b[2J" in done.err
