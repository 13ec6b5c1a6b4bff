"""Released command lines still run, and their reports keep every field with its meaning."""

import csv
import json
import re
from pathlib import Path

import pytest

from tests.cli.running import verify
from tests.released.documents import differences, schema_errors
from tests.released.later import v0_2, v0_3
from tests.released.later.releases import files_of, for_each, for_each_release, kept
from tests.released.later.surface import public_names
from verifier.language.library import load_model, load_proof

pytestmark = pytest.mark.usefixtures("stored")


def again(release, name, line):
    """The release's document, and today's."""
    released, done = kept(release, f"reports/{name}.json"), verify(f"{line} --threads 1 --json")
    assert done.status == released["status"], done.err
    return released["report"], done.json


def traces_in(document):
    return list(dict.fromkeys(re.findall(r'"(counterexamples/.*?)"', json.dumps(document))))


def fields_of(value, place="$"):
    """Each place in a document, with the type of what is there."""
    if isinstance(value, dict):
        return {it for key, each in value.items() for it in fields_of(each, f"{place}.{key}")}
    if isinstance(value, list):
        return {it for each in value for it in fields_of(each, f"{place}[]")}
    return {(place, type(value).__name__)}


def assert_hunts_agree(released, today, statuses=(1,)):
    """A later version may try other runs for a seed, so the figures are not compared."""

    def verdicts(report):
        hunts = report["hunts"]
        return [
            (it["model"], it["seed"], each["name"], each["verdict"], each.get("measure"))
            for it in hunts
            for each in it["properties"]
        ]

    assert verdicts(today) == verdicts(released)
    lost = fields_of(released) - fields_of(today)
    assert lost <= {("$.hunts[].rules_never_fired[]", "str")}
    assert {verify("replay", path).status for path in traces_in(today)} <= set(statuses)


@for_each("name", lambda it: it.CHECKS)
def test_a_check_reports_what_it_did(release, name):
    released, today = again(release, name, release.CHECKS[name])
    assert not list(differences(released, today, free=release.FREE))
    assert not schema_errors("report", released) + schema_errors("report", today)


@for_each("name", lambda it: it.SIMULATIONS)
def test_a_seed_gives_the_same_run(release, name):
    released, today = again(release, name, release.SIMULATIONS[name])
    assert not list(differences(released, today, free=release.FREE))
    then = kept(release, f"traces/{name}-0.json")
    now = json.loads(Path(traces_in(today)[0]).read_bytes())
    assert then["steps"] and (now["placement"], now["steps"]) == (then["placement"], then["steps"])


@for_each("name", lambda it: it.HUNTS)
def test_a_hunt_keeps_its_fields_and_its_verdicts(release, name):
    line = release.HUNTS[name]
    assert_hunts_agree(*again(release, name, line), [0] if "--save-worst" in line else [1])


@for_each("name", lambda it: it.PROOFS)
def test_a_proof_reports_what_it_did(release, name):
    released, today = again(release, name, release.PROOFS[name])
    assert not list(differences(released, today, free=release.FREE))
    assert not schema_errors("proof", released) + schema_errors("proof", today)


@pytest.mark.parametrize("release", [pytest.param(v0_3, marks=pytest.mark.slow, id="0.3.0")])
def test_copies_of_the_shipped_proofs_are_still_read(release):
    """Their models had not changed since 0.2.0."""
    models = {path.stem: path for path in v0_2.FILES.glob("shipped/*.model")}
    proofs = [path for path in Path("shipped").glob("*.proof") if path.stem in models]
    assert len(proofs) == 6
    assert all(load_proof(load_model(models[path.stem]), path).lines for path in proofs)


@for_each_release
def test_a_suite_with_hunts_still_passes(release):
    released, today = again(release, "suite", f"{release.SUITE} --junit junit.xml")
    for then, now in zip(released["hunts"], today["hunts"], strict=True):
        assert_hunts_agree(then.pop("report"), now.pop("report"))
    assert not list(differences(released, today, free=release.FREE | {"command"}))
    counts = f'tests="{release.SUITE_ENTRIES}" failures="0" errors="0"'
    assert counts in Path("junit.xml").read_text(encoding="utf-8")


@for_each_release
def test_the_spreadsheet_keeps_its_columns_and_their_order(release, stored):
    assert verify(release.SPREADSHEET).status == 0
    released, today = (
        list(csv.DictReader((folder / "results.csv").read_text(encoding="utf-8").splitlines()))
        for folder in (files_of(release), stored)
    )
    assert list(today[0])[: len(released[0])] == list(released[0])
    assert not list(differences(released, today))


@for_each("name", lambda it: sorted(path.stem for path in files_of(it).glob("shipped/*.spec")))
def test_a_shipped_spec_keeps_its_name_and_its_verdicts(release, name):
    line = "--graph path:3 --k 2 --model independent-sync --placement 0,0 --engine reference --json"
    copied, named = (verify(f"{line} --spec {it}") for it in (f"shipped/{name}.spec", name))
    assert copied.status == named.status != 2
    assert not list(differences(copied.results[0]["properties"], named.results[0]["properties"]))


@for_each_release
def test_a_shipped_model_keeps_its_name(release):
    names = {path.stem for path in Path("shipped").glob("*.model")}
    assert names and names <= set(verify("list").out.split())


@for_each("command", lambda it: it.COMMANDS)
def test_every_flag_is_still_offered(release, command):
    done, flags = verify(f"{command} --help"), kept(release, "flags.json")[command]
    assert done.status == 0
    assert not set(flags) - set(re.findall(r"--[a-z0-9-]+", done.out))


@for_each_release
def test_every_public_name_keeps_its_members_and_parameters(release):
    assert not set(kept(release, "api.json")) - set(public_names())
