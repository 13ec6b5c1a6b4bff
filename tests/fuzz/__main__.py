"""`make fuzz`: compares the engines on random models until the time is up."""

import argparse
import os
import secrets
import shutil
import sys
import tempfile
import time
from collections import Counter
from contextlib import closing, suppress
from functools import partial
from itertools import count, islice
from multiprocessing.connection import wait
from pathlib import Path
from random import Random

from tests.engines.induction.oracles import PROFILES as PROVABLE
from tests.fuzz.commands import COMMANDS, SPIN
from tests.fuzz.comparison import PROVER, Comparison, Variant
from tests.fuzz.coverage import no_counts, print_counts
from tests.fuzz.economies import economies
from tests.fuzz.generators.profiles import Sources
from tests.fuzz.generators.specs import with_open_limits
from tests.fuzz.generators.systems import ALL_PROFILES
from tests.fuzz.instances import FOUND, Instance, dumps
from tests.fuzz.isolation import Failure, Isolated
from tests.fuzz.model_run import INSTANCES, ModelRun
from tests.fuzz.proofs import compare_proofs
from tests.fuzz.shrinking import shrink
from verifier.checking.task import EngineName, load
from verifier.engines.explicit.compiler import star_kernel

_PROFILES = {each.__name__: each for each in ALL_PROFILES}
_PROVED_EVERY = 4  # one model's proofs cost about as much as one model's checks
_OPTIMISED_EVERY = 64  # optimised builds cost twice as much as all the rest of a model_run


def _arguments():
    parser = argparse.ArgumentParser("python -m tests.fuzz", description=__doc__)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9))
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    parser.add_argument("--models", type=int, help="stop after so many")
    parser.add_argument("--first", type=int, default=0, help="the number of the first model")
    parser.add_argument("--instances", type=int, default=INSTANCES, help="of each model")
    parser.add_argument("--profile", action="append", choices=_PROFILES, help="draw only these")
    parser.add_argument("--without", action="append", default=[], choices=(PROVER, *COMMANDS))
    parser.add_argument("--failures", type=int, help="stop after so many")
    parser.add_argument("--shrink-seconds", type=float, default=120)
    parser.add_argument("--out", type=Path, default=FOUND, help="where to save a disagreement")
    options = parser.parse_args()
    if SPIN not in options.without and not shutil.which("spin"):
        print("SPIN is left out, since `spin` is not installed")
        options.without.append(SPIN)
    return options


def _model_run(options, number, announce):
    profiles = [_PROFILES[name] for name in options.profile or ()] or ALL_PROFILES
    model_run = ModelRun(
        options.seed, number, announce, profiles, COMMANDS.keys() - options.without
    )
    with economies(optimised=number % _OPTIMISED_EVERY == _OPTIMISED_EVERY - 1):
        model_run.run(options.instances)
    if number % _PROVED_EVERY == _PROVED_EVERY - 1 and PROVER not in options.without:
        announce((None, Variant(PROVER)))
        random = Random(f"{options.seed}/{number}/proofs")
        sources = with_open_limits(random, random.choice(PROVABLE)(random))
        compare_proofs(sources, random, model_run.counts)
    return model_run.counts


def _warm_up(cache):
    """Does once what each model would repeat: the imports, the parser, and the kernels' builds."""
    idle = Instance(Sources("model idle\ntiming async\n", ("dispersion",)), ((),), 1)
    idle.job()
    for engine in EngineName:
        load(engine)

    def build(_):
        os.environ["VERIFY_CACHE"] = str(cache)
        Comparison(idle, Counter(), interpreted=0)
        star_kernel().result()

    cache.mkdir()
    if failure := Isolated(build, cache).result():
        sys.exit(f"the explicit engine does not run at all: {failure.disagreement}")


def _campaign(options, cache, counts):
    """Each Failure with its model's number."""
    end = time.monotonic() + options.seconds
    numbers, running = islice(count(options.first), options.models), {}
    try:
        while True:
            free = options.processes - len(running) if time.monotonic() < end else 0
            for number in islice(numbers, free):
                process = Isolated(partial(_model_run, options, number), cache)
                running[process.connection] = number, process
            if not running:
                return
            for ready in wait(list(running)):
                number, process = running.pop(ready)
                if isinstance(result := process.result(), Failure):
                    yield number, result
                else:
                    counts.update(result)
    finally:
        for _, process in running.values():
            process.close()


def _save(options, number, failure):
    """An instance is saved as a test. The prover and the generator fail without one."""
    again = f"--seed {options.seed} --first {number} --models 1 --instances {options.instances}"
    again += "".join(f" --profile {each}" for each in options.profile or ())
    text = f"{failure.disagreement}\nfound by python -m tests.fuzz {again}\n"
    name = f"seed-{options.seed}-model-{number}.{'toml' if failure.instance else 'txt'}"
    options.out.mkdir(parents=True, exist_ok=True)
    path = options.out / name
    path.write_text(dumps(failure.instance, text) if failure.instance else text, encoding="utf-8")
    return path


def _shrink_each_kind(options, failures, cache):
    kinds = {}
    for number, failure in failures:
        if failure.instance:
            kind = failure.disagreement.kind, failure.disagreement.variant.engine
            kinds.setdefault(kind, (number, failure))
    for number, failure in kinds.values():
        path = _save(options, number, shrink(failure, cache, options.shrink_seconds / len(kinds)))
        print(f"\n{path.read_text(encoding='utf-8')}\nshrunk in {path}", flush=True)


def main():
    os.environ["VERIFY_STRICT_C"] = "1"  # with the assertions on
    options, started, counts, failures = _arguments(), time.monotonic(), no_counts(), []
    print(f"seed {options.seed}", flush=True)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        cache = Path(folder, "kernel")
        _warm_up(cache)
        with suppress(KeyboardInterrupt), closing(_campaign(options, cache, counts)) as campaign:
            for number, failure in islice(campaign, options.failures):
                failures.append((number, failure))
                path = _save(options, number, failure)
                print(f"\nmodel {number}: {failure.disagreement}\nsaved as {path}", flush=True)
        print_counts(counts)
        models, instances = counts["totals", "models"], counts["totals", "instances"]
        spent = f"{time.monotonic() - started:.0f} s ({sum(os.times()[:4]):.0f} s of CPU)"
        print(f"\n{models:,} models and {instances:,} instances in {spent}", flush=True)
        with suppress(KeyboardInterrupt):
            _shrink_each_kind(options, failures, cache)
    numbers = ", ".join(str(number) for number, _ in failures)
    print(f"seed {options.seed}: {f'failed models: {numbers}' if failures else 'no disagreement'}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
