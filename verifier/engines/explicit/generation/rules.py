"""A model's rules as C: which of them are enabled, and what each does."""

from collections.abc import Iterator
from typing import assert_never

from verifier.engines.explicit.generation.expressions import (
    IN_MODEL,
    LOOPS,
    identifier,
    local_of,
    type_of,
)
from verifier.engines.explicit.generation.layout import block, function
from verifier.ir import model as m

_SELF = "Robot *self = &w->robot[me];"


def rules(model: m.Model) -> Iterator[str]:
    guards, cases = [], []
    for number, rule in enumerate(model.rules):
        guard, body = identifier("guard", rule.name), identifier("rule", rule.name)
        test = f"return {IN_MODEL.value(rule.guard)}; // line {rule.line}"
        yield from function(f"inline bool {guard}(Worker *w, int me)", [_SELF, test])
        again = f"{guard}(w, me); // it may fault"
        yield from function(f"void {body}(Worker *w, int me)", [_SELF, again, *_block(rule.body)])
        kind = "self->docked" if rule.docked else "!self->docked"
        guards.append(f"if ({kind} && OR_FAULTS({guard}(w, me))) option[count++] = {number};")
        cases.append(f"case {number}: {body}(w, me); break;")
    yield from function(
        "inline int enabled(Worker *w, int me, value *option)",
        [_SELF, "int count = 0;", *guards, "return count;"],
    )
    yield from function(
        "inline void run_rule(Worker *w, int me, int rule)", block("switch (rule)", cases)
    )


def _block(statements: m.Block) -> Iterator[str]:
    for statement in statements:
        first, *rest = _statement(statement)
        yield f"{first} // line {statement.line}"
        yield from rest


def _statement(statement: m.Statement) -> list[str]:
    value, place = IN_MODEL.value, IN_MODEL.place
    match statement:
        case m.Let(local, given):
            return [f"number {local_of(local)} = {value(given)};"]
        case m.CallMutex(local):
            winner = local_of(local)
            return [f"number {winner} = mutex(w, me);", f"if ({winner} == NONE) return;"]
        case m.Assign(target, given):
            return [f"store(w, &{type_of(target.variable)}, &{place(target)}, {value(given)});"]
        case m.Push(stack, given):
            return [f"push(w, &{type_of(stack.variable)}, &{place(stack)}, {value(given)});"]
        case m.Pop(stack):
            return [f"pop(w, &{type_of(stack.variable)}, &{place(stack)});"]
        case m.If(condition, then, otherwise):
            lines = block(f"if ({value(condition)})", _block(then))
            return lines[:-1] + block("} else", _block(otherwise)) if otherwise else lines
        case m.For(local, domain, body):
            return block(f"{LOOPS[domain]}({local_of(local)})", _block(body))
        case m.Move(port):
            return [f"move(w, me, {value(port)});"]
        case m.Dock():
            return ["w->effect[me].docks = true;"]
        case m.Halt():
            return ["w->effect[me].halts = true;"]
        case m.Undock():
            return ["w->effect[me].undocks = true;"]
        case _:
            assert_never(statement)
