"""The options that replace a model's headers and consts, and the ranges that they may take."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import TypeVar

from verifier.checking.options import BaseRequest
from verifier.checking.values import as_written, parse_choice, parse_count
from verifier.environment.errors import InputError
from verifier.environment.frozen import dataclass
from verifier.environment.text import nearest_or_all, one_line
from verifier.graphs.graph import MAX_EDGES, MAX_ROBOTS, AnyGraph, Graph
from verifier.ir.expressions import Size
from verifier.ir.job import Job, Ports, sizes_of
from verifier.ir.model import Consts, Model, Toss, spelled
from verifier.ir.sizes import Sizes
from verifier.ir.system import ANY_NUMBER, MutexPolicy, System, Timing
from verifier.ir.walk import nodes_in, walk
from verifier.language.conflicts import refuse_conflicts

Asked = TypeVar("Asked", bound=BaseRequest)


_RANGE = re.compile(r"\s*(-?[0-9]{1,20})\s*\.\.\s*(-?[0-9]{1,20})\s*")
_RANGED = "crashes", "missing", "byzantine", "starts"
MAX_CASES = 1000


def cases_of(request: Asked) -> dict[tuple[str, ...], Asked]:
    """A request for each combination of the ranges' values, which name it, as in `crashes=1`."""
    consts = dict(_parse_consts(request.const or ()))
    options = {name: it for name in _RANGED if (it := _range(name, getattr(request, name)))}
    varied = {name: it for name, text in consts.items() if (it := _range(name, text))}
    found: dict[tuple[str, ...], Asked] = {}
    for chosen in product(*options.values(), *varied.values()):
        if len(found) == MAX_CASES:
            raise InputError(f"the ranges give more than {MAX_CASES:,} cases; check them in parts")
        own = dict(zip(varied, chosen[len(options) :], strict=True))
        given = dict(zip(options, chosen, strict=False))
        names = tuple(f"{name}={it}" for name, it in (*given.items(), *own.items()))
        found[names] = replace(request, const={**consts, **own}, **given)  # type: ignore[arg-type]
    return found


def _range(name: str, value: object) -> range | None:
    if not (match := _RANGE.fullmatch(as_written(value))):
        return None
    least, most = map(int, match.groups())
    if least > most:
        raise InputError(
            f"{one_line(name)}={least}..{most} is an empty range; did you mean {most}..{least}?"
        )
    return range(least, min(most, least + MAX_CASES) + 1)


_TIES = [each.value for each in MutexPolicy if each is not MutexPolicy.NONE]
_PORTS = "given", "all", "relabelled"


@dataclass(frozen=True)
class Overrides:
    mutex: MutexPolicy | None
    crashes: int | None
    timing: Timing | None = None
    consts: Consts = ()
    missing: int | None = None
    byzantine: int | None = None
    ports: Ports | None = None  # GIVEN if they are relabelled
    relabels: bool = False
    starts: int | None = None

    def relabelled(self, model: Model) -> bool:
        """`--ports given` and `--ports all` replace the header too."""
        return model.relabelled if self.ports is None else self.relabels

    def ports_for(self, model: Model, usual: Ports) -> Ports:
        return Ports.GIVEN if self.relabelled(model) else self.ports or usual

    def system(self, model: Model, graph: Graph | AnyGraph, k: int) -> System:
        """Raises InputError if one of the model's headers makes no sense on this instance."""

        def count(name: str) -> int:
            given: int | None = getattr(self, name)
            return _declared(name, model, graph, k) if given is None else given

        system = System(
            self.timing or model.timing,
            model.mutex,
            min(count("crashes"), k),
            boards=bool(model.boards),
            communication=model.communication,
            sight=model.sight,
            missing=count("missing"),
            relabelled=self.relabelled(model),
            oriented=model.oriented,
            byzantine=min(count("byzantine"), k),
            coins=bool(nodes_in(model.rules, (Toss,))),
        )
        if system.mutex is not MutexPolicy.NONE:
            ties = MutexPolicy.ANY if system.mutex_lasts else self.mutex or model.mutex
            system = replace(system, mutex=ties)
        refuse_conflicts(model, system)
        return system

    def as_options(self, job: Job) -> list[str]:
        """The words of a command line that asks for the same of this job."""
        crashes = None if self.crashes is None else min(self.crashes, job.k)
        given: dict[str, object] = {"timing": self.timing, "mutex": self.mutex, "crashes": crashes}
        given |= {
            "missing": "any" if self.missing == ANY_NUMBER else self.missing,
            "byzantine": None if self.byzantine is None else min(self.byzantine, job.k),
            "ports": "relabelled" if self.relabels else None,
            "starts": self.starts,
        }
        named = [(name, getattr(it, "value", it)) for name, it in given.items() if it is not None]
        named += [("const", each) for each in spelled(job.consts)]
        return [word for name, value in named for word in (f"--{name}", str(value))]

    def refuse_more_crashes_than(self, robots: int) -> None:
        if (self.crashes or 0) > robots:
            raise InputError(
                f"crashes must be in 0..{robots}, not {self.crashes}: a robot crashes only once, "
                f"and k is at most {robots}"
            )
        if (self.byzantine or 0) > robots:
            raise InputError(
                f"byzantine must be in 0..{robots}, not {self.byzantine}: k is at most {robots}"
            )


def parse_overrides(request: BaseRequest) -> Overrides:
    """None leaves each model its own."""
    mutex, ports, consts = request.mutex, request.ports, _parse_consts(request.const or ())
    for name, value in *((each, getattr(request, each)) for each in _RANGED), *consts:
        if _range(name, value):
            raise InputError(
                f"only a check or a simulation takes a range; give {one_line(name)} one value"
            )
    if ports is not None and ports not in _PORTS:
        raise InputError(f"ports cannot be `{ports}`; {nearest_or_all(str(ports), _PORTS)}")

    def count(name: str, least: int = 0) -> int | None:
        given = getattr(request, name)
        return None if given is None else parse_count(name, given, MAX_ROBOTS, least)

    if mutex == MutexPolicy.NONE.value:
        raise InputError("mutex cannot be `none`; only a model's header `mutex none` can say that")
    if mutex is not None and mutex not in _TIES:
        raise InputError(f"mutex cannot be `{mutex}`; {nearest_or_all(str(mutex), _TIES)}")
    return Overrides(
        None if mutex is None else MutexPolicy(mutex),
        count("crashes"),
        None if request.timing is None else parse_choice("timing", request.timing, Timing),
        consts,
        None if request.missing is None else _parse_missing(request.missing),
        count("byzantine"),
        None if ports is None else Ports.ALL if ports == "all" else Ports.GIVEN,
        ports == "relabelled",
        count("starts", least=1),
    )


def _parse_missing(value: object) -> int:
    if str(value).strip() == "any":
        return ANY_NUMBER
    try:
        return parse_count("missing", value, MAX_EDGES, least=0)
    except InputError:
        raise InputError(f"missing must be a number of edges or `any`, not `{value}`") from None


def _parse_consts(given: object) -> Consts:
    """From a mapping, or from texts of the form NAME=VALUE."""
    if isinstance(given, Mapping):
        given = [f"{name}={as_written(it)}" for name, it in given.items()]
    consts: dict[str, str] = {}
    for each in given if isinstance(given, list | tuple) else [given]:
        name, _, text = (part.strip() for part in str(each).partition("="))
        if not (name and text):
            raise InputError(
                f"const must be NAME=VALUE, such as turn=2, not `{one_line(str(each))}`"
            )
        if consts.setdefault(name, text) != text:
            raise InputError(f"const `{one_line(name)}` is given two values; give one, or a range")
    return tuple(sorted(consts.items()))


def _declared(name: str, model: Model, graph: Graph | AnyGraph, k: int) -> int:
    header = f"{model.origin}: with k={k} on {graph.name}, the header `{name}`"
    written = getattr(model, name)
    if isinstance(graph, Graph):
        sizes = sizes_of(graph, k)
    elif any(node in (Size.N, Size.M, Size.DELTA) for node in walk(written)):
        raise InputError(f"{header} reads n, m or Δ, which vary there; give a number with --{name}")
    else:
        sizes = Sizes(k, 0, 0, 0)
    try:
        number = sizes.value(written)
    except ZeroDivisionError:
        raise InputError(f"{header} divides by 0") from None
    if number < 0:
        raise InputError(f"{header} gives {number}, which is below 0")
    return number
