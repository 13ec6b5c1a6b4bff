"""Runs SPIN on an export, and reads verdicts and worst cases from what pan prints."""

import re
import subprocess
from dataclasses import replace

from tests.engines.promela.steps import interpreted_steps, printed_steps, printing
from tests.system import require_program
from verifier.engines.promela.export import promela
from verifier.engines.promela.text import Program


def shell(command, folder):
    require_program("spin")
    require_program("cc")
    done = subprocess.run(command, shell=True, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, (command, done.stdout[-2000:], done.stderr[-2000:])
    assert not re.search(r"(?im)^spin: .*error", done.stdout), done.stdout[-2000:]
    return done.stdout


def commands(text):
    """For each property, the header's three lines as pasted, made quicker for small instances."""
    found = re.findall(r"(?m)^ +(spin -DPROPERTY.*) &&\n +(cc .*) &&\n +(\./pan .*)", text)
    return [
        (spin, cc.replace("-O2", "-O0"), re.sub(r"-m\d+", "-m100000 -w18", pan))
        for spin, cc, pan in found
    ]


def _is_violated(output):
    assert "depth limit reached" not in output and "too small" not in output, output[-2000:]
    if re.search("assertion violated (holds|unreached)_|acceptance cycle", output):
        return True
    assert "errors: 0" in output and "Search not completed" not in output, output[-2000:]
    return False


def _answer(prop, is_violated, output, name):
    if is_violated != prop.is_existential:
        return "violated", None
    worst = re.findall(rf"(?m)^{name} (-?\d+)$", output)
    return "holds", int(worst[-1]) if prop.bound else None


def as_a_referee(text, index, prop, folder, options=""):
    """The answer on one property, by the header's own commands."""
    (folder / "model.pml").write_text(text, encoding="utf-8")
    spin, cc, pan = commands(text)[index]
    output = shell(f"{spin.replace('spin', f'spin {options}')} && {cc} && {pan}", folder)
    return _answer(prop, _is_violated(output), output, r"worst_\w*")


def spin_answers(job, folder, same_steps=False):
    """As `answers`. Compiling is the greatest cost, so one pan serves every property.

    With `same_steps`, pan must also take just the steps that the interpreter does.
    """
    text, names = promela(job), Program()
    if same_steps:
        unmerged = replace(job, system=replace(job.system, merged_moves=False))
        terms, steps = interpreted_steps(unmerged)
        text = printing(text, terms)
    (folder / "model.pml").write_text(text, encoding="utf-8")
    every = commands(text)
    spin, cc, pan = every[-1]
    output = shell(f"{re.sub(r'=[0-9]+', '=ALL', spin)} && {cc} && {pan} -c0", folder)
    _is_violated(output)
    if same_steps:
        differing = printed_steps(output) ^ steps
        assert not differing, dict(zip(terms, min(differing), strict=True))
    failed = set(re.findall(r"assertion violated (.*) \(at depth", output))
    found = {}
    for prop, (_, _, pan) in zip(job.properties, every, strict=True):
        name = names.name("unreached" if prop.is_existential else "holds", prop.name)
        is_violated = name in failed
        failed.discard(name)
        if prop.has_goal:
            cycles = shell(f"{pan} -A -N {names.name('live', prop.name)}", folder)
            is_violated |= _is_violated(cycles)
        found[prop.name] = _answer(prop, is_violated, output, names.name("worst", prop.name))
    assert not failed, failed  # such as pan's own check of an index
    return found
