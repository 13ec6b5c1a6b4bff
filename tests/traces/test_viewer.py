"""The page that `--html` writes, in headless Chromium with no network."""

from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest
from playwright.sync_api import sync_playwright

from tests.command.running import verify
from tests.system import require_program
from tests.traces.samples import LASTING, RESTLESS, crashed_host, found, simulated
from verifier.graphs.convert import from_networkx
from verifier.graphs.load import load_graph
from verifier.library import shipped_models
from verifier.traces.files import save

BOXES = """elements => elements.map(each => {
  const { left, top, right, bottom } = each.getBoundingClientRect();
  return { left, top, right, bottom };
})"""
# A dozen robots that move as one, in one round of every 25.
PLODDING = """
model plodding
timing sync
var clock: 0..24 = 0
var hops: 0..99 = 0
rule wait when clock < 24 { clock := clock + 1 }
rule hop when clock == 24 { clock := 0; hops := hops + 1; move (entry + 1) % degree }
"""
FONT_SIZES = "all => all.map(each => each.getAttribute('font-size') * each.getScreenCTM().a)"


@pytest.fixture(scope="module")
def browser():
    program = require_program("chromium", "chromium-browser", "google-chrome")
    quiet = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def view(browser, tmp_path):
    """Opens a trace. The page may ask for nothing but itself, and may report no error."""
    screen = {"width": 1280, "height": 800}
    context = browser.new_context(viewport=screen, offline=True, reduced_motion="reduce")
    page, path, requests, errors = context.new_page(), tmp_path / "run.html", set(), []
    page.on("request", lambda request: requests.add(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.clock.install(time=0)
    page.clock.pause_at(1000)

    def show(trace, *options):
        name = trace if isinstance(trace, str) else save(trace, tmp_path)
        assert verify("replay", name, "--html", path, *options).status in (0, 1)
        page.goto(path.as_uri())
        return page

    yield show
    context.close()
    assert (requests, errors) == ({path.as_uri()}, [])


def texts(page, selector):
    return page.locator(selector).all_text_contents()


def position(page):
    return page.text_content("#position")


def boxes(page, selector):
    found = page.eval_on_selector_all(selector, BOXES)
    assert found, selector  # or whatever is said of all of them would pass
    return found


def inside(inner, outer):
    starts = inner["left"] >= outer["left"] and inner["top"] >= outer["top"]
    return starts and inner["right"] <= outer["right"] and inner["bottom"] <= outer["bottom"]


def overlap(one, other):
    across = min(one["right"], other["right"]) - max(one["left"], other["left"])
    return min(across, min(one["bottom"], other["bottom"]) - max(one["top"], other["top"])) > 1


def test_a_step_shows_its_move_its_rule_and_its_changes(view):
    page = view("cycle")
    assert texts(page, ".robot.docked, .arrow.on, .lit, .changed") == []
    assert sorted(texts(page, "#edges text")) == ["0", "0", "0", "1"]
    for _ in range(3):
        page.click("#next")
    assert position(page) == "Round 3 of 4: in the loop"
    assert texts(page, ".robot.docked") == ["1", "2"]
    assert page.get_attribute(".arrow.on", "id") == "arrow-1-0"
    assert inside(*boxes(page, ".robot.acting"), *boxes(page, "#node-0 circle"))
    assert page.get_attribute(".node.missed", "id") == "node-2"
    assert texts(page, ".lit")[0].startswith("rule bounce when")
    assert len(texts(page, ".lit")) == 4
    assert texts(page, ".changed") == ["0", "3", "backtrack"]  # node, moves and state
    assert page.locator(".changed").last.get_attribute("title") == "was explore"


def test_keyboard_and_mouse_step_and_scrub(view):
    page = view("too-few-rounds")
    start = texts(page, "#variables td")
    for key, expected in ("End", 9), ("ArrowRight", 9), ("ArrowLeft", 8), ("ArrowLeft", 7):
        page.keyboard.press(key)
        assert position(page) == f"Round {expected} of 9"
    page.keyboard.press("Home")
    assert (position(page), texts(page, "#variables td")) == ("Start", start)
    track = page.locator("#scrub").bounding_box()
    page.mouse.click(track["x"] + track["width"] * 5 / 9, track["y"] + track["height"] / 2)
    assert position(page) == "Round 5 of 9"
    page.keyboard.press("ArrowRight")  # once, though the slider has the focus
    assert position(page) == "Round 6 of 9"
    for button, expected in ("back", "Round 5 of 9"), ("last", "Round 9 of 9"), ("first", "Start"):
        page.click(f"#{button}")
        assert position(page) == expected
    assert not page.is_visible("#loop")


def test_playing_goes_round_a_loop_and_stops_at_an_end(view):
    page, seen = view("cycle"), []
    assert page.is_visible("#loop")
    page.keyboard.press(" ")
    for _ in range(7):
        page.clock.run_for(900)
        seen.append(page.input_value("#scrub"))
    assert seen == list("1234343")
    page.click("#play")
    page.clock.run_for(900)
    assert page.input_value("#scrub") == "3"

    page = view("algorithm-2-as-printed")
    page.click("#play")
    page.clock.run_for(20_000)
    assert (position(page), page.text_content("#play")) == ("Step 12 of 12", "Play")
    assert texts(page, ".fault") == ["  ask(host)"]
    assert inside(boxes(page, ".fault")[0], *boxes(page, "#source"))


def test_zooming_and_dragging_can_be_undone(view):
    page = view("cycle")
    [fitted] = boxes(page, "#node-1 circle")
    page.keyboard.press("+")
    [zoomed] = boxes(page, "#node-1 circle")
    assert zoomed["right"] - zoomed["left"] > 1.3 * (fitted["right"] - fitted["left"])
    page.mouse.move(200, 200)
    page.mouse.down()
    page.mouse.move(260, 200)
    page.mouse.up()
    assert boxes(page, "#node-1 circle")[0]["left"] == pytest.approx(zoomed["left"] + 60, abs=1)
    page.click("#zoom-fit")
    assert boxes(page, "#node-1 circle") == [fitted]


def test_a_part_of_a_run_and_a_run_of_no_steps(view):
    page = view("algorithm-2-as-printed", "--steps", "7..9")
    assert (position(page), texts(page, ".robot.docked")) == ("Step 7 of 12", ["1", "2", "3"])
    page = view(simulated("am-walk", "path:1", (0,), most_steps=0))
    page.keyboard.press("ArrowRight")
    assert (position(page), texts(page, ".robot")) == ("Start", ["1"])


@pytest.mark.parametrize(
    "graph",
    [
        load_graph("petersen"),
        load_graph("grid:5x6"),
        from_networkx(nx.connected_watts_strogatz_graph(30, 4, 0.3, seed=2), "small world"),
    ],
    ids=lambda graph: graph.name,
)
def test_ten_robots_on_one_node_are_legible(view, graph):
    page = view(simulated("helping-async", graph, (0,) * 10))
    labels, [stage] = boxes(page, ".robot text"), boxes(page, "#graph")
    assert len(labels) == 10
    assert all(inside(each, *boxes(page, "#node-0 circle")) for each in labels)
    assert min(page.eval_on_selector_all("#graph text", FONT_SIZES)) >= 7.5
    named = labels + boxes(page, ".node text")
    assert not any(overlap(*pair) for pair in combinations(named, 2))
    assert all(inside(each, stage) for each in named + boxes(page, ".node circle"))


def test_a_dozen_robots_over_300_rounds_can_be_followed(view):
    page = view(simulated(PLODDING, "grid:3x4", (0,) * 12, most_steps=300))
    page.keyboard.press("ArrowRight")
    assert texts(page, "#acts td") == ["robots 1-12", "wait", "clock = 1"]
    assert not any(overlap(*pair) for pair in combinations(boxes(page, ".robot text"), 2))
    assert all(inside(row, *boxes(page, "#memory")) for row in boxes(page, "#variables tbody th"))
    page.keyboard.press("s")
    page.keyboard.press("ArrowRight")
    assert position(page) == "Round 25 of 300 (after 24 quiet rounds)"
    page.keyboard.press(" ")
    page.clock.run_for(11 * 900)
    assert (page.input_value("#scrub"), page.text_content("#play")) == ("300", "Play")
    page.click("#back")
    assert page.input_value("#scrub") == "275"
    page.click("#skip")
    page.click("#back")
    assert position(page) == "Round 274 of 300"


def test_skipping_goes_round_a_loop_in_which_nothing_moves(view):
    idle = PLODDING.replace("hops := hops + 1; move (entry + 1) % degree", "")
    page, seen = view(found(idle, "path:1", (0,), "lasting", [LASTING])), []
    page.check("#skip")
    for _ in range(3):
        page.click("#next")
        seen.append(page.input_value("#scrub"))
    assert seen == ["25"] * 3


def test_a_crash_an_undocking_and_the_end_of_an_epoch_show(view):
    page = view(crashed_host())
    assert page.is_visible("#key-crashed") and not page.locator(".robot path:visible").count()
    page.keyboard.press("End")
    assert page.locator(".robot.crashed path:visible").count() == 1
    assert len(texts(page, "#variables .crashed")) == 1

    page = view(found(RESTLESS, "path:2", (0,), "lasting", [LASTING + "bound t: time <= 99\n"]))
    page.click("#next")
    assert (texts(page, ".robot.docked"), texts(page, "#reasons")) == (["1"], [""])
    page.click("#next")
    assert not texts(page, ".robot.docked") and "undocks" in page.text_content("#acts")
    assert position(page).endswith("epoch 2 ends")
    page.keyboard.press("End")
    assert "is false, with r = 1" in page.text_content("#reasons")


def test_a_crowd_too_large_to_draw_is_counted(view):
    page = view(simulated("independent-async", "ring:25", (0,) * 25, most_steps=3))
    assert page.locator(".robot:visible").count() == 18
    assert texts(page, "#overflow") == ["+7"]


def test_users_text_stays_text(view):
    markup = "</script><img src=x onerror=alert(1)><!--$data"
    source = shipped_models()["am-rooted"].read_text(encoding="utf-8")
    source = f"# {markup}\n" + source.replace('note "a', f'note "{markup} a')
    graph = replace(load_graph("path:3"), name=markup, node_names=(markup, "<b>&lt;", "__proto__"))
    page = view(found(source, graph, (0, 0, 1)))
    page.keyboard.press("End")
    assert page.locator("img, b").count() == 0
    for selector in "h1", "#note", "#details", "#source", "#acts", "#variables", "#node-0 title":
        assert markup in page.text_content(selector)
    assert texts(page, "#node-1 text") == ["<b>&lt;"]
