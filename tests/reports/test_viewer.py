"""The page that `--html` writes, in headless Chromium with no network."""

import re
from dataclasses import replace
from itertools import combinations

import networkx as nx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.cli.running import verify
from tests.system import require_program
from tests.traces import samples
from tests.traces.samples import GHOSTLY, LASTING, RESTLESS, crashed_host, found, simulated
from verifier.graphs.draft import from_networkx
from verifier.graphs.load import load_graph
from verifier.language.library import shipped_models
from verifier.reports.notebook import show_trace
from verifier.traces.files import load, save

pytestmark = pytest.mark.slow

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
# Robot j moves in round 150 j, and never again.
TAKING_TURNS = """
model taking-turns
timing sync
var clock: 0..2000 = 0
VARIABLES
rule tick when clock < 2000 {
  clock := clock + 1
  if clock % 150 == 0 and clock == 150 * (count j in robots: j <= me) { move 0 }
}
""".replace("VARIABLES", "\n".join(f"var {each * 25}: bool = false" for each in "abcd"))
FAR_CALL = """
model far-call
timing async
action leave { move degree }
PADDING
rule go { leave }
""".replace("PADDING", "\n" * 80)
LAPTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 390, "height": 720}, "has_touch": True, "is_mobile": True}
FONT_SIZES = "all => all.map(each => each.getAttribute('font-size') * each.getScreenCTM().a)"


@pytest.fixture(scope="module")
def browser():
    program = require_program("chromium", "chromium-browser", "google-chrome")
    quiet = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture(scope="module")
def long_run(tmp_path_factory):
    """The page of twelve robots over 2,000 rounds."""
    folder = tmp_path_factory.mktemp("long")
    trace = save(simulated(TAKING_TURNS, "grid:4x4", tuple(range(12)), most_steps=2000), folder)
    assert verify("replay", trace, "--html", folder / "run.html").status in (0, 1)
    return (folder / "run.html").read_bytes()


@pytest.fixture
def device():
    return LAPTOP


@pytest.fixture
def view(browser, device, tmp_path):
    """Opens a trace, or a page's bytes. It may ask for nothing but itself, and report no error."""
    context = browser.new_context(**device, offline=True, reduced_motion="reduce")
    page, path, requests, errors = context.new_page(), tmp_path / "run.html", set(), []
    page.on("request", lambda request: requests.add(request.url.partition("#")[0]))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))
    page.clock.install(time=0)
    page.clock.pause_at(1000)

    def show(trace, *options):
        if isinstance(trace, bytes):
            path.write_bytes(trace)
        else:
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


def marks(page, kind):
    """Their places under the slider, in thousandths."""
    return [int(x) for x in re.findall(r"M(\d+)", page.get_attribute(f"#{kind}", "d"))]


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def tab_to(page, name):
    for _ in range(40):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.id") == name:
            return
    pytest.fail(f"Tab never reaches {name}")


def followed(page):
    return texts(page, ".robot.followed, #acts .followed td:first-child, #variables .followed th")


def address(page):
    page.clock.run_for(400)
    return page.evaluate("location.href")


def touch(page, *strokes):
    """Each stroke is one finger's start and end."""
    session = page.context.new_cdp_session(page)
    for tenth in range(11):
        places = (start + (end - start) * tenth / 10 for start, end in strokes)
        points = [{"id": i, "x": at.real, "y": at.imag} for i, at in enumerate(places)]
        kind = "touchMove" if tenth else "touchStart"
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_procedure_shows_as_it_was_written(view):
    page = view(found(GHOSTLY, "path:2", (0,), "never_back", []))
    headings = ["used", "ghost home", "global ghost total", "at", "go.p"]
    assert texts(page, "#variables thead th")[6:] == headings
    page.click("#next")
    assert texts(page, ".changed")[-1] == "0was empty"
    page.keyboard.press("End")
    assert texts(page, ".fault") == ["    assert never_back: node(me) != home"]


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
    # The node, the moves and the state.
    assert texts(page, ".changed") == ["0was 1", "3was 2", "backtrackwas explore"]
    assert page.locator(".changed small:visible").count() == 3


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
    assert page.text_content("#part").startswith("This page has only steps 7 to 9, of 12.")
    page = view(simulated("am-walk", "path:1", (0,), most_steps=0))
    page.keyboard.press("ArrowRight")
    assert (position(page), texts(page, ".robot")) == ("Start", ["1"])
    assert not page.is_visible("#part")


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
    assert (len(marks(page, "crashes")), marks(page, "errors")) == (1, [1000])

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
    page.select_option("#follow", label="robot 25")
    assert texts(page, ".robot.followed:visible") == ["25"]


def test_a_clicked_robot_is_followed_through_thousands_of_rounds(view, long_run):
    page = view(long_run)
    assert marks(page, "moves") == [75 * robot for robot in range(1, 13)]
    page.click(".robot >> nth=6")
    page.click("#next-move")
    assert (position(page), followed(page)) == ("Round 1050 of 2000", ["7", "robot 7", "7"])
    assert (texts(page, ".robot.acting"), marks(page, "own-moves")) == (["7"], [525])
    assert page.get_attribute("#next-move", "aria-disabled") == "true"
    page.click("#variables tbody tr >> nth=2")
    press(page, "S", "ArrowLeft")
    assert position(page) == "Round 450 of 2000 (after 449 quiet rounds)"
    page.click("#variables .followed")
    page.click("#next-move")
    assert (page.input_value("#step"), followed(page)) == ("600", [])


def test_the_address_links_to_a_step_and_a_robot(view, long_run):
    page = view(long_run)
    press(page, "f", "f", "n", "End")
    link = address(page)
    assert link.endswith("#step=2000&robot=2")
    page.reload()
    assert (position(page), texts(page, ".robot.followed")) == ("Round 2000 of 2000", ["2"])
    for fragment, step in ("step=77", "77"), ("step=9999&robot=13", "2000"), ("step=<b>", "0"):
        page.goto(f"{link.partition('#')[0]}#{fragment}")
        expect(page.locator("#step")).to_have_value(step)
        assert followed(page) == []


def test_the_keyboard_alone_follows_a_robot_and_reaches_every_pane(view, long_run):
    page = view(long_run)
    press(page, "Shift+F", "n")
    assert (position(page), followed(page)) == ("Round 1800 of 2000", ["12", "robot 12", "12"])
    press(page, "g", *"1049", "Enter", "Escape", "ArrowRight")
    tab_to(page, "follow")
    press(page, *["ArrowUp"] * 5)
    assert address(page).endswith("#step=1050&robot=7")
    tab_to(page, "speed")
    press(page, "ArrowDown", "ArrowRight")
    assert (page.input_value("#speed"), page.input_value("#step")) == ("300", "1051")

    tab_to(page, "graph")
    press(page, "+")
    [before] = boxes(page, "#node-5 circle")
    press(page, "ArrowRight", "ArrowDown")
    [after] = boxes(page, "#node-5 circle")
    assert after["left"] < before["left"] and after["top"] < before["top"]
    tab_to(page, "memory")
    press(page, *["ArrowRight"] * 40)
    expect(page.locator("#variables thead th").last).to_be_in_viewport(ratio=0.9)
    assert page.input_value("#step") == "1051"
    press(page, ".")
    assert page.input_value("#step") == "1052"


def test_the_table_keeps_its_place_and_its_first_columns(view):
    page = view(simulated(TAKING_TURNS, "ring:30", tuple(range(30)), most_steps=3))
    page.evaluate("memory.scrollTo(300, 200)")
    page.click("#next")
    assert page.evaluate("[memory.scrollLeft, memory.scrollTop]") == [300, 200]
    pinned = boxes(page, "#variables tbody tr:nth-child(20) > :nth-child(-n + 2)")
    assert all(inside(each, *boxes(page, "#memory")) for each in pinned)


@pytest.mark.parametrize("device", [PHONE], ids=["phone"])
def test_on_a_phone_a_robot_is_followed_with_the_controls_in_reach(view, long_run):
    page = view(long_run)
    page.tap(".robot >> nth=6")
    page.evaluate("memory.scrollIntoView()")
    table, screen = boxes(page, "#memory"), {"left": 0, "top": -1, "right": 390, "bottom": 720}
    assert all(inside(each, screen) for each in boxes(page, "nav > *, #memory"))
    assert not overlap(*table, *boxes(page, "nav"))
    page.tap("#next-move")
    assert (followed(page), boxes(page, "#memory")) == (["7", "robot 7", "7"], table)
    assert all(inside(each, *boxes(page, "#story")) for each in boxes(page, "#acts td"))
    assert address(page).endswith("#step=1050&robot=7")
    assert page.evaluate("document.documentElement.scrollWidth") == 390


@pytest.mark.parametrize("device", [PHONE], ids=["phone"])
def test_on_a_phone_a_pinch_zooms_and_a_swipe_scrolls_the_page(view, long_run):
    page = view(long_run)

    def shown():
        return page.get_attribute("#graph", "viewBox")

    whole = float(shown().split()[2])
    touch(page, (160 + 250j, 120 + 250j), (240 + 250j, 280 + 250j))
    zoomed = shown()
    assert float(zoomed.split()[2]) == pytest.approx(whole / 2, rel=0.05)
    touch(page, (200 + 350j, 200 + 150j))
    expect(page.locator("h1")).not_to_be_in_viewport()
    assert shown() == zoomed


def luminance(colour):
    """As WCAG 2 defines it."""
    parts = (int(each) / 255 for each in re.findall(r"\d+", colour))
    red, green, blue = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in parts)
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_text_stands_out_in_each_scheme(view, scheme):
    page = view("cycle")
    page.emulate_media(color_scheme=scheme)
    press(page, "End", "Shift+F")

    def light(selector, style):
        return luminance(page.eval_on_selector(selector, f"e => getComputedStyle(e).{style}"))

    assert (light("body", "backgroundColor") < 0.1) == (scheme == "dark")
    pairs = [
        (light(text, "color"), light(space, "backgroundColor"))
        for text, space in [
            ("#verdict", "body"),
            ("#note", "#note"),
            (".lit", ".lit"),
            (".changed small", ".changed"),
            ("#acts .followed", "#acts .followed"),
            ("#variables .followed th", "#variables .followed th"),
        ]
    ]
    pairs += [
        (light(f"{group} text", "fill"), light(f"{group} {shape}", "fill"))
        for group, shape in [
            ("#edges", "circle"),
            (".node", "circle"),
            (".robot.docked", "rect"),
            (".robot.followed", "rect"),
        ]
    ]
    assert min((max(pair) + 0.05) / (min(pair) + 0.05) for pair in pairs) >= 4.5


def test_an_error_names_its_line_and_leads_to_its_call(view):
    page = view(found(FAR_CALL, "path:2", (0,), "no_faults", []))
    press(page, "End")
    assert texts(page, "#sites button") == [
        "line 4: action leave { move degree }",
        "in leave, called on line 86: rule go { leave }",
    ]
    assert inside(*boxes(page, ".fault"), *boxes(page, "#source"))
    page.click("#sites code")
    assert inside(*boxes(page, ".call"), *boxes(page, "#source"))


def test_the_page_steps_in_a_notebooks_frame(view):
    frame = view(show_trace(load("cycle"))["text/html"].encode()).frame_locator("iframe")
    frame.locator("#last").click()
    assert frame.locator("#step").input_value() == "4"
    assert "`" not in frame.locator("#reasons").text_content()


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


def test_the_page_shows_what_the_adversary_does_in_that_round_only(view):
    page = view(samples.held_up())
    page.keyboard.press("End")
    assert texts(page, "#acts .adversary td") == ["adversary", "", "edge 0–1 is missing"]
    marked = ".edge.missing, .arrow.on"
    assert [it.get_attribute("id") for it in page.locator(marked).all()] == [
        "edge-0-1",
        "barred-0-1",
    ]
    page.keyboard.press("Home")
    assert page.locator(marked).count() == 0


def test_the_page_has_the_port_numbers_of_each_round(view):
    page, seen = view(samples.sent_back()), []
    for _ in range(4):
        seen.append([page.text_content(f"#port-1-{far} text") for far in (0, 2)])
        page.keyboard.press("ArrowRight")
    assert seen == [["0", "1"], ["0", "1"], ["1", "0"], ["0", "1"]]


def test_the_page_shows_a_liar_and_its_lie(view):
    page = view(samples.deceived())
    page.keyboard.press("End")
    assert texts(page, ".robot.Byzantine text") == ["2"]
    assert texts(page, "#variables .Byzantine .changed") == ["truewas false"]


def test_the_page_shows_each_board(view):
    page = view(samples.rotated())
    page.keyboard.press("End")
    assert texts(page, ".board text") == ["(0)", "(1)", "(0)"]
    assert texts(page, "#boards .changed td") == ["1"]
    page.keyboard.press("ArrowLeft")
    assert texts(page, "#boards td") == ["0", "0", "0"]
