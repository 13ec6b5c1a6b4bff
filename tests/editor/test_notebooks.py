"""What a notebook shows, in a real kernel and a real browser."""

from pathlib import Path

import nbformat
import networkx
import pytest
from jupyter_client.manager import start_new_kernel
from nbclient import NotebookClient
from playwright.sync_api import sync_playwright

import verifier
from tests.cli.running import PATIENCE
from tests.system import require_program

pytestmark = pytest.mark.slow

EXAMPLE = Path(__file__).parents[2] / "docs" / "example.ipynb"
MARKUP = "</pre></iframe><img src=x onerror='document.title=1'>&amp; $x$"
IDLE = f"""
    model idle
    timing async
    note "{MARKUP}"
    rule pace when entry < 0 {{ move 0 }}
"""
DOCKS = "spec docks\neventually docks: forall r in robots: docked(r)"


def test_the_example_goes_from_a_graph_to_a_bug_its_picture_and_a_plot(tmp_path):
    notebook = nbformat.read(EXAMPLE, as_version=4)
    NotebookClient(notebook, timeout=PATIENCE).execute(cwd=tmp_path)
    outputs = [each for cell in notebook.cells for each in cell.get("outputs", [])]
    ring, lollipop, trace, rows, plot = (each.data for each in outputs if "data" in each)
    assert "HOLDS" in ring["text/html"] and "VIOLATED" in lollipop["text/html"]
    assert trace["text/html"].startswith("<iframe") and "for ever" in trace["text/plain"]
    assert rows["text/plain"].split()[-3:] == ["5", "11.0", "12.0"]
    assert plot["image/png"]
    assert not list(tmp_path.iterdir())


def test_a_mistake_in_text_is_shown_with_its_line():
    with pytest.raises(verifier.InputError, match=r"<model>:5:20: .*\n.*rule pace when entri"):
        verifier.load_model(IDLE.replace("entry", "entri"))
    with pytest.raises(verifier.InputError, match="<spec>:2:"):
        verifier.check("path:2", 1, IDLE, spec=DOCKS.replace("(r)", "(q)"))


def test_a_file_whose_name_has_a_line_break_is_still_a_file(tmp_path):
    (path := tmp_path / "two\nlines.model").write_text(IDLE, encoding="utf-8")
    assert verifier.load_model(str(path)).name == "idle"


def test_rows_hold_plain_values_and_text_as_it_is():
    graph = networkx.Graph([(0, 1)], name="=1")
    row, _ = verifier.check(graph, 1, IDLE, spec=DOCKS, engine="reference").rows()
    assert (row["graph"], row["note"], row["k"], row["worst"]) == ("=1", MARKUP, 1, None)
    assert (row["property"], row["verdict"]) == ("docks", "violated")


def test_traces_on_one_page_step_apart_and_text_stays_text():
    graph = networkx.Graph([(MARKUP, '"b')], name=f'"{MARKUP}')
    report = verifier.check(graph, "all", IDLE, spec=DOCKS, engine="reference")
    shown = [report, *(each["docks"].trace for each in report.results)]
    program = require_program("chromium", "chromium-browser", "google-chrome")
    quiet = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program, args=quiet).new_page()
        page.set_content("".join(each._repr_mimebundle_()["text/html"] for each in shown))
        assert page.inner_text("pre").count(MARKUP) >= 2
        assert not any(frame.query_selector("img") for frame in page.frames)
        first, second = page.main_frame.child_frames
        before = [each.inner_text("#position") for each in (first, second)]
        first.click("#next")
        assert first.inner_text("#position") != before[0]
        assert second.inner_text("#position") == before[1]
        assert second.inner_text("#note") == MARKUP


# A thread says when the search has run for a while, so that the interrupt falls inside it.
ENDLESS = """
import threading, time, psutil, verifier
verifier.check("path:2", 2, "helping-sync", {options})
def processes():
    return [psutil.Process(), *psutil.Process().children(recursive=True)]
def spent():
    return sum(each.cpu_times().user for each in processes())
def watch(start=spent()):
    while spent() < start + 1:
        time.sleep(0.05)
    print("searching", flush=True)
threading.Thread(target=watch).start()
verifier.check("heawood", 12, "helping-sync", ports="all", {options})
"""
AFTERWARDS = """
assert not [each for each in threading.enumerate() if each.name.startswith("search")]
assert verifier.check("path:2", 2, "helping-sync", {options})
"""


@pytest.mark.parametrize(
    "engine",
    ["explicit", *(pytest.param(it, marks=pytest.mark.slow) for it in ("z3", "reference"))],
)
def test_interrupting_the_kernel_stops_a_search(engine, tmp_path):
    manager, client = start_new_kernel(cwd=tmp_path)
    options = f"engine={engine!r}"

    def interrupt(message):
        if message["content"].get("text", "").startswith("searching"):
            manager.interrupt_kernel()

    try:
        stopped, again = (
            client.execute_interactive(
                code.format(options=options),
                output_hook=interrupt,
                timeout=PATIENCE,
                stop_on_error=False,
            )["content"]
            for code in (ENDLESS, AFTERWARDS)
        )
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert (stopped.get("ename"), again["status"]) == ("KeyboardInterrupt", "ok")
