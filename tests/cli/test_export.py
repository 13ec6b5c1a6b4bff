"""`verify export` writes one instance, and refuses by name what it cannot."""

from pathlib import Path

import pytest

from tests.cli.running import verify

EXPORT = "export --to promela --graph paw --k 3"


def test_the_model_has_its_names_its_lines_and_the_commands():
    done = verify(f"{EXPORT} --model independent-async --crashes 1 --ports all")
    assert (done.status, done.err) == (0, "")
    assert "every port labelling, at most 1 crashed" in done.out
    assert "  step_bound, a bound of 10\n    spin -DPROPERTY=2 " in done.out
    assert "state := backtrack */\n        robot[me].v_state = is_backtrack;" in done.out
    assert "#define ASYNC 1" in done.out  # though a check would merge the two steps of a move


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("", "these options give 4; give one --model, and export each"),
        ("--model helping-sync --k 2..3 --graph ring:4", "give one graph and one --k,"),
        ("--model helping-sync --crashes 0..1", "give one value in place of each range"),
        ("--model helping-sync --to murphi", "--to must be promela, not `murphi`"),
        ("--model helping-sync --timing ssync", "export does not support `timing ssync`"),
        ("--model helping-sync --missing 1", "export does not support `missing 1`"),
        ("--model idle.model --byzantine 1", "export does not support `byzantine 1`"),
        ("--model helping-sync --ports relabelled", "export does not support `ports relabelled`"),
        ("--model coin-walk", "export does not support `random`"),
        ("--model helping-sync --spec mean.spec", "export does not support `expected rounds`"),
        ("--model big.model", "big.model:4: a number here can pass the 32 bits"),
    ],
)
def test_a_refusal_names_its_cause(options, said):
    Path("mean.spec").write_text("spec mean\nbound mean: expected rounds <= 9\n")
    Path("idle.model").write_text("model idle\ntiming sync\nmutex none\nrule rest { halt }\n")
    rule = "rule square when x * x > 5 { halt }"
    Path("big.model").write_text(f"model big\ntiming async\nvar x: 0..70000 = 0\n{rule}\n")
    done = verify(f"{EXPORT} {options}")
    assert (done.status, done.out) == (2, "") and said in done.err


@pytest.mark.parametrize(
    ("options", "said"),
    [("any:3 --k 2", "does not support any:3"), ("ring:251 --k n", "250 asynchronous robots")],
)
def test_an_instance_that_spin_cannot_take_is_refused(options, said):
    done = verify(f"export --to promela --model independent-async --graph {options}")
    assert (done.status, done.out) == (2, "") and said in done.err
