"""Builds the viewer: one page with its style, script, picture and run inside it."""

import base64
import hashlib
import json
from collections.abc import Iterator
from importlib.resources import files
from string import Template

from verifier.engines.reference.evaluation import Evaluator
from verifier.engines.reference.playback import Moment
from verifier.engines.reference.state import Cells, Setting, State
from verifier.engines.run import rules_of
from verifier.errors import InputError
from verifier.ir.expressions import Attribute, Kind, Sense, Shape, Variable
from verifier.ir.model import Rule, Statement
from verifier.ir.walk import walk
from verifier.traces import narration
from verifier.traces.acts import Act, acts, epoch_ended
from verifier.traces.conclusion import conclusion, reasons, unreached
from verifier.traces.replay import Replay
from verifier.traces.trace import Trace
from verifier.traces.values import cells_text, first_index, labels_text, scalar_text, status_text
from verifier.viewer.layout import MOST_SEATS, ROBOT_RADIUS, seats
from verifier.viewer.scene import Scene, actors, crossings
from verifier.viewer.svg import elements, markup

MOST_FIRINGS = 100_000
_FIXED_COLUMNS = "node", "status", "entry", "moves", "bits"  # page.js reads the first two


def to_html(replay: Replay, shown: range) -> str:
    trace = replay.trace
    steps = trace.run.steps[max(shown.start - 1, 0) : shown.stop - 1]
    if sum(len(rules_of(step)) for step in steps) > MOST_FIRINGS:
        raise InputError(
            f"a page holds at most {MOST_FIRINGS:,} firings; choose a part of the run with --steps"
        )
    scene = Scene(replay.playback, shown)
    frames = list(_frames(replay, scene))
    *details, verdict = conclusion(replay)
    script, style, page = (
        files(__package__).joinpath(f"page.{kind}").read_text(encoding="utf-8")
        for kind in ("js", "css", "html")
    )
    # With no < in it, nothing in the data can end its script element.
    data = json.dumps(_data(replay, scene, frames), separators=(",", ":")).replace("<", r"\u003c")
    return Template(page).substitute(
        title=markup(narration.title(trace)),
        note=markup(trace.model.note or ""),
        shows=trace.shows.value,
        verdict=markup(verdict),
        details=markup(" ".join(filter(None, [*details, scene.caveat]))),
        unit=trace.unit,
        picture=_picture(scene),
        data=data,
        style=style,
        script=script,
        script_digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )


def _picture(scene: Scene) -> str:
    crossed = sorted({edge for moment in scene.moments() for edge in crossings(moment)})
    groups = [
        f'<g id="edges">{elements(scene.edges())}</g>',
        *(
            f'<g class="arrow" id="arrow-{a}-{b}">{elements(scene.arrow((a, b)))}</g>'
            for a, b in crossed
        ),
        *(
            f'<g class="node" id="node-{v}">{elements(scene.node(v))}</g>'
            for v in scene.layout.sites
        ),
    ]
    return "\n".join(groups)


def _data(replay: Replay, scene: Scene, frames: list[object]) -> dict[str, object]:
    trace, run, setting = replay.trace, replay.trace.run, replay.playback.setting
    return {
        "unit": trace.unit,
        "steps": len(run.steps),
        "loop": run.loop,
        "missed": [] if run.loop is None else unreached(replay),
        "size": _pair(scene.layout.size),
        "nodes": {
            node: {"name": run.graph.node_names[node], "at": _pair(site.centre)}
            for node, site in scene.layout.sites.items()
        },
        "robots": setting.k,
        "radius": ROBOT_RADIUS,
        "seats": [[_pair(seat) for seat in seats(count)] for count in range(MOST_SEATS + 1)],
        "source": trace.model.source.removesuffix("\n").split("\n"),
        "rules": [_rule(rule) for rule in trace.model.rules],
        "columns": [
            *({"name": name} for name in _FIXED_COLUMNS),
            *({"name": v.name, "rest": _rest(setting, v)} for v in trace.model.variables),
        ],
        "frames": frames,
        "reasons": list(reasons(replay)),
    }


def _pair(point: complex) -> list[float]:
    return [round(point.real, 1), round(point.imag, 1)]


def _rule(rule: Rule) -> dict[str, object]:
    """`uses` has the lines of the actions that the rule calls."""
    uses = sorted({node.line for node in walk(rule.body) if isinstance(node, Statement)})
    return {"name": rule.name, "first": rule.line, "last": rule.end_line, "uses": uses}


def _frames(replay: Replay, scene: Scene) -> Iterator[object]:
    """Each has only the cells of the table of variables that differ from the frame before."""
    trace, setting = replay.trace, replay.playback.setting
    table: dict[tuple[int, int], object] = {}
    for moment in scene.moments():
        told = list(acts(setting, moment))
        cells = []
        for me in [act.robot for act in told] if table else range(setting.k):
            for column, value in enumerate(_row(setting, moment.after, me)):
                if table.get((me, column)) != value:
                    table[me, column] = value
                    cells.append([me, column, value])
        yield {
            "number": moment.number,
            "acts": _by_group(told),
            "acting": actors(moment),
            "ends": epoch_ended(trace.system, moment),
            "arrows": crossings(moment),
            "cells": cells,
            **_remarks(trace, moment),
        }


def _by_group(told: list[Act]) -> list[list[str | None]]:
    """Robots that did the same share a row."""
    groups: dict[tuple[str | None, str], list[int]] = {}
    for act in told:
        groups.setdefault((act.rule, act.effect), []).append(act.robot)
    return [
        [f"robot{'s' * (len(robots) > 1)} {labels_text(robots)}", *deed]
        for deed, robots in groups.items()
    ]


def _remarks(trace: Trace, moment: Moment) -> dict[str, object]:
    if moment.fault:
        return {"fault": moment.fault.line}
    return {} if moment.number else {"start": narration.start(trace)}


def _row(setting: Setting, state: State, me: int) -> list[object]:
    robot = state.robots[me]
    held = zip(setting.model.variables, robot.memory, strict=True)
    return [
        robot.node,
        status_text(robot),
        robot.entry,
        state.counters.moves[me],
        Evaluator(setting, state).observe(Attribute.BITS, me),
        *(_brief(setting, variable, cells) for variable, cells in held),
    ]


def _usual(setting: Setting, variable: Variable) -> int | None:
    """The value that the table leaves out of an array, so that long arrays stay readable."""
    if variable.shape in (Shape.SINGLE, Shape.STACK) or variable.initial is Sense.ME:
        return None
    return setting.sizes.value(variable.initial)


def _rest(setting: Setting, variable: Variable) -> str | None:
    """How to read a column that leaves cells out."""
    if (usual := _usual(setting, variable)) is None:
        return None
    if variable.element.kind is Kind.BOOL:
        return f"{scalar_text(variable.element, not usual)} for"
    return f"others {scalar_text(variable.element, usual)}"


def _brief(setting: Setting, variable: Variable, cells: Cells) -> str:
    if (usual := _usual(setting, variable)) is None:
        return cells_text(variable, cells)
    numbered = enumerate(cells, first_index(variable))
    others = [(label, value) for label, value in numbered if value != usual]
    if variable.element.kind is Kind.BOOL:
        return ",".join(str(label) for label, _ in others)
    return " ".join(f"{label}:{scalar_text(variable.element, value)}" for label, value in others)
