"""The steps that pan takes, and those that the interpreter does, in one form.

Verdicts can agree although an export leaves out some runs. Its set of steps shows that.
"""

import re

from verifier.engines.promela.expressions import depth_field, field, holder
from verifier.engines.promela.text import Program
from verifier.engines.reference.engine import Space, first_states, labellings
from verifier.engines.reference.interpreter import Interpreter
from verifier.ir.expressions import Role, Shape
from verifier.ir.job import sizes_of

_FLAGS = "node", "entry", "docked", "halted", "crashed", "in_transit"
_AFTER_EACH_STEP = "some_enabled = false;"


def _parts(job, names, interpreter, state):
    """Each Promela term that is part of a state, and its value in this one."""
    setting, sizes = interpreter.setting, sizes_of(job.graph, job.k)
    for node, row in enumerate(setting.graph.ports):
        yield from ((f"FAR({node}, {port})", far) for port, far in enumerate(row))
    for me, robot in enumerate(state.robots):
        yield from ((f"status[{me}].{flag}", getattr(robot, flag)) for flag in _FLAGS)
        yield f"WINNER({me}) == {me}", robot.won
    memories = [robot.memory for robot in state.robots]
    boards = [setting.board(state, node) for node in range(sizes.n)]
    for variable in *job.model.variables, *job.model.boards:
        for owner, memory in enumerate(boards if variable.role is Role.BOARD else memories):
            record, cells = f"{holder(variable)}[{owner}]", memory[setting.position[variable]]
            for at in range(sizes.value(variable.capacity)):
                index = "" if variable.shape is Shape.SINGLE else f"[{at}]"
                yield f"{record}.{field(names, variable)}{index}", (*cells[at:], 0)[0]
            if variable.shape is Shape.STACK:
                yield f"{record}.{depth_field(names, variable)}", len(cells)


def interpreted_steps(job):
    """The terms that make up a state, and their values before and after each step that succeeds.

    A first state comes after one of zeros.
    """
    names, terms, found = Program(), (), set()
    for graph in labellings(job.graph, job.ports):
        space = Space(interpreter := Interpreter(job.model, graph, job.k, job.system))
        steps = [(None, space.number(each)) for each in first_states(job, interpreter)]
        values = {}
        for number, state in enumerate(space.states):  # the list grows meanwhile
            targets = {each.target for each in space.transitions(number)} - {None}
            steps += [(number, each) for each in targets]
            terms, values[number] = zip(*_parts(job, names, interpreter, state), strict=True)
        values[None] = (0,) * len(terms)
        found |= {tuple(zip(values[old], values[new], strict=True)) for old, new in steps}
    return terms, found


def printing(text, terms):
    """The export, made to print each term before and after each step. That adds no state."""
    assert text.count(_AFTER_EACH_STEP) == 1
    prints = "".join(
        f'printf(" %d,%d", before[{at}], {term}); before[{at}] = ({term});\n'
        for at, term in enumerate(terms)
    )
    code = f'printf("step"); {prints} printf("\\n"); {_AFTER_EACH_STEP}'
    text = re.sub(r"(?<=-DVECTORSZ=)\d+", lambda it: str(int(it[0]) + 4 * len(terms)), text)
    text = text.replace(" -o3 ", " -o2 -o3 ")  # or SPIN leaves out what is only ever printed
    return f"int before[{len(terms)}];\n{text.replace(_AFTER_EACH_STEP, code)}"


def printed_steps(output):
    lines = set(re.findall(r"(?m)^step( .*)$", output))
    return {tuple(tuple(map(int, it.split(","))) for it in each.split()) for each in lines}
