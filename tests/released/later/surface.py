"""Lists what a program can name through `import verifier`."""

import dataclasses
import inspect

import verifier

# The rest of these two is private, as the page on the API says.
_OPAQUE = {"Model": {"name", "source"}, "Trace": {"summary"}}


def parameters(function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        default = "" if each.default is each.empty else f"={each.default!r}"
        yield f"({'*' if each.kind is each.KEYWORD_ONLY else place}: {each.name}{default})"


def members(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {each.name for each in fields} | {name for name in vars(kind) if name[0] != "_"}
    return [f".{name}" for name in names & _OPAQUE.get(kind.__name__, names)]


def public_names():
    for name in verifier.__all__:
        value = getattr(verifier, name)
        parts = members(value) if inspect.isclass(value) else parameters(value)
        yield from (name + part for part in ["", *parts])
