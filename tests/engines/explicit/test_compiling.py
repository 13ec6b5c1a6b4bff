"""The choice of compiler, the cache, and what gets into the generated C."""

import os
import re
import shutil
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pytest

from tests.analysis.walker import WALKER
from tests.cli.running import finish, started
from tests.jobs import answers, job
from verifier.engines.explicit import compiler, workers
from verifier.engines.explicit.compiler import Build, library
from verifier.engines.explicit.engine import check
from verifier.engines.explicit.generation import source_of
from verifier.engines.explicit.generation.expressions import identifier
from verifier.engines.explicit.plan import plan_for
from verifier.environment.budget import Budget
from verifier.ir.job import sizes_of

CHECK = "--graph paw --k 4 --model independent-async --json"


def source(question):
    return source_of(plan_for(question, sizes_of(question.graph, question.k)).program)


def run(folder, **variables):
    with started(CHECK, cwd=folder, env=os.environ | variables) as process:
        return finish(process)


def worst_moves(finished):
    assert finished.status == 0, finished.err
    return finished.results[0]["properties"][1]["worst"]


@pytest.mark.slow
def test_an_installed_kernel_serves_only_if_it_is_whole_and_built_alike(tmp_path, monkeypatch):
    def loaded_from():
        build = Build()
        build.run(compiler.KERNEL, "O0")
        return Path(build.result()._name).parents[1].name

    monkeypatch.setenv("VERIFY_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(compiler, "INSTALLED_KERNELS", tmp_path / "installed")
    compiler.build_kernels(tmp_path / "installed")
    assert loaded_from() == "installed"
    with monkeypatch.context() as patch:
        patch.setattr(compiler, "_surroundings", lambda: "another processor, or other C")
        assert loaded_from() == "cache"
    for built in tmp_path.glob("installed/*/*.so"):
        with built.open("ab") as damaged:
            damaged.write(b"!")
    assert loaded_from() == "cache"


def test_concurrent_runs_share_a_cache_and_a_damaged_one_is_rebuilt(tmp_path):
    variables = {"VERIFY_CACHE": str(tmp_path / "cache")}
    with ExitStack() as stack:
        racing = [started(CHECK, cwd=tmp_path, env=os.environ | variables) for _ in range(2)]
        processes = list(map(stack.enter_context, racing))
        assert [worst_moves(finish(each)) for each in processes] == [9, 9]
    built = {path: path.stat().st_mtime_ns for path in tmp_path.glob("cache/*/*.so")}
    assert len({path.parent for path in built}) == 2  # the kernel and the model
    assert worst_moves(run(tmp_path, **variables)) == 9
    assert all(path.stat().st_mtime_ns == stamp for path, stamp in built.items())
    for path in built:
        path.write_bytes(path.read_bytes()[:5000])
    assert worst_moves(run(tmp_path, **variables)) == 9


def built(number):
    """As a new process would load it."""
    build = Build()
    build.run(f'__attribute__((visibility("default"))) int f(void) {{ return {number}; }}', "O0")
    return build.result()


def test_a_full_cache_loses_the_build_that_was_used_longest_ago(tmp_path, monkeypatch):
    monkeypatch.setenv("VERIFY_CACHE", str(tmp_path))
    monkeypatch.setattr(compiler, "_MOST_BUILDS", 3)
    (own := tmp_path / ("0" * 32)).mkdir()
    (own / "thesis.tex").touch()
    os.utime(own, (0, 0))
    loaded = {}
    for number in 1, 2, 3:
        loaded[number] = built(number)
        os.utime(os.path.dirname(loaded[number]._name), (number, number))
    built(1), built(4)
    kept = {re.search(r"return (\d)", it.read_text())[1] for it in tmp_path.glob("*/source.c")}
    assert kept == {"1", "3", "4"} and (own / "thesis.tex").exists()
    assert loaded[2].f() == built(2).f() == 2


def test_a_build_whose_folder_another_process_removes_is_made_elsewhere(tmp_path, monkeypatch):
    monkeypatch.setenv("VERIFY_CACHE", str(tmp_path / "cache"))
    compile = compiler.run_compiler

    def removing(*given):
        compile(*given)
        shutil.rmtree(tmp_path / "cache", ignore_errors=True)

    monkeypatch.setattr(compiler, "run_compiler", removing)
    assert built(5).f() == 5


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "file").touch()
    assert worst_moves(run(tmp_path, VERIFY_CACHE=str(tmp_path / "file" / "cache"))) == 9


def test_one_compilation_serves_many_graphs_and_sizes():
    instances = ("paw", 2), ("petersen", 10), ("grid:4x4", 16)
    assert len({source(job("independent-async", *each)) for each in instances}) == 1


def test_the_optimised_build_gives_the_same_answers(monkeypatch):
    question = job("helping-sync", "bull", 5, worst_runs=True)
    library(source(question), optimised=True).result()
    monkeypatch.setattr(workers, "SECONDS_BEFORE_OPTIMISING", 0)
    assert answers(question, check(question, Budget()))["step_bound"] == ("holds", 11)


def test_a_longer_search_gets_a_better_build_and_goes_on_meanwhile(monkeypatch):
    builds = {True: Build(), False: Build()}
    monkeypatch.setattr(workers, "library", lambda _, optimised, lightly=False: builds[lightly])
    monkeypatch.setattr(workers, "seconds_run", {"new": 0, "short": 1, "long": 100})
    chosen = [workers.optimised_build(each) for each in workers.seconds_run]
    assert chosen == [None, builds[True], builds[True]]
    builds[False].set_result(None)
    chosen = [workers.optimised_build(each) for each in workers.seconds_run]
    assert chosen == [None, builds[True], builds[False]]


def test_the_c_keeps_the_models_names_and_lines():
    assert "self->memory.var_contending, 1); // line 7" in source(job(WALKER, "paw", 2, ["steps"]))


def test_names_that_mean_something_in_c_are_only_names():
    model = WALKER.replace("contending", "NULL").replace("moved", "int").replace("pass", "main")
    question = job(model, "ring:3", 3, ["steps"])
    assert answers(question, check(question, Budget()))["step_bound"] == ("holds", 2)


def test_no_other_text_of_a_model_gets_into_the_c():
    question = job(WALKER, "ring:3", 3, ["steps"])
    text = "*/ #error\n"
    noisy = replace(question.model, name=text, note=text, source=text, origin=text)
    assert source(replace(question, model=noisy)) == source(question)
    assert re.fullmatch(r"[\w$]+", identifier("var", text))


@pytest.mark.parametrize("expression", ["big * big * 4 / big / big", "4 + (-big * big) % -1"])
def test_arithmetic_is_not_cut_to_the_width_of_what_is_stored(expression):
    model = "model m\ntiming async\nvar big: 0..999999999 = 999999999\n"
    model += f"rule r when {expression} == 4 {{ dock }}"
    question = job(model, "path:1", 1, ["dispersion"])
    assert answers(question, check(question, Budget()))["dispersion"] == ("holds", None)
