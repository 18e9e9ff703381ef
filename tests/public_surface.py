"""The public interface, as lines of text. `python -m tests.public_surface` lists what is new."""

import ast
import dataclasses
import inspect
import sys
from pathlib import Path

from typer.main import get_command

import sanova
from sanova.batch.job import Failure
from sanova.batch.result import Batch
from sanova.cli import app
from sanova.jobs.execute import Run
from sanova.mcmc.settings import Sampling
from sanova.models.direct import DirectEstimates
from sanova.results.base import Result
from sanova.results.bayesian import DIC

LISTING = Path(__file__).with_suffix(".txt")
# Areas are made by their `from_` methods alone.
_CONSTRUCTED = ("Gamma", "Wishart")
# The package's own modules share these, so they have no underscore. They are not promised to users.
_OF_AREAS = (
    "contiguity edges from_state geometry history label layout parts require_outlines rule shapes snap"
)
_INTERNAL = {
    "RateFit.cells",
    "sanova.Areas.to_state",
    *(f"sanova.Areas.{name}" for name in _OF_AREAS.split()),
}


def current():
    """By name, a signature, "attribute", a class's bases, or how a flag is given."""
    surface = {}
    for module in (sanova, sanova.datasets, sanova.simulate):
        for name in module.__all__:
            surface |= _describe(f"{module.__name__}.{name}", getattr(module, name))
    for returned in (*_leaves(Result), DirectEstimates, Batch, Failure, DIC, Run, Sampling):
        surface |= _members(returned.__name__, returned)
    surface |= _command("sanova", get_command(app))
    return {name: surface[name] for name in sorted(surface.keys() - _INTERNAL)}


def listed():
    return dict(line.split(": ", 1) for line in LISTING.read_text(encoding="utf-8").splitlines())


def breaks(old, new):
    """The changes that would break a caller."""
    found = [f"{name} has gone" for name in old if name not in new]
    for name, now in new.items():
        if name in old and not _compatible(old[name], now):
            found.append(f"{name} was {old[name]} and is {now}")
        elif name not in old and now.endswith("required") and name.rpartition(" ")[0] in old:
            found.append(f"{name} is new and required")
    return found


def _compatible(old, new):
    if not (old.startswith("(") and new.startswith("(")):
        # An argument that now takes any number of values, or may be repeated, still takes one.
        new = new if "repeats" in old else new.replace(", repeats", "")
        new = new.replace("takes -1", "takes 1") if "takes 1" in old else new
        return old == new or (old.endswith(", required") and new.startswith(old.removesuffix("required")))
    (old_order, old_defaults), (new_order, new_defaults) = _parameters(old), _parameters(new)
    kept = all(
        name in new_defaults and default in (None, new_defaults[name])
        for name, default in old_defaults.items()
    )
    optional = all(default for name, default in new_defaults.items() if name not in old_defaults)
    return kept and optional and new_order[: len(old_order)] == old_order


def _parameters(signature):
    """The positional names in order, and each name's default as text, or None if it is required."""
    spec = ast.parse(f"def f{signature}: ...").body[0].args
    positional = [one.arg for one in (*spec.posonlyargs, *spec.args)]
    names = positional + [one.arg for one in spec.kwonlyargs]
    values = [None] * (len(positional) - len(spec.defaults)) + spec.defaults + spec.kw_defaults
    defaults = {name: value and ast.unparse(value) for name, value in zip(names, values, strict=True)}
    stars = {star: "any" for star, present in (("*", spec.vararg), ("**", spec.kwarg)) if present}
    return positional, defaults | stars


def _signature(function):
    parameters = inspect.signature(function).parameters.values()
    return str(
        inspect.Signature([one.replace(annotation=one.empty) for one in parameters if one.name != "self"])
    )


def _describe(name, value):
    if inspect.ismodule(value):
        return {name: "module"}
    if not inspect.isclass(value):
        return {name: _signature(value)}
    if issubclass(value, Exception):
        return {name: f"subclass of {', '.join(base.__name__ for base in value.__bases__)}"}
    return {name: _signature(value) if value.__name__ in _CONSTRUCTED else "class", **_members(name, value)}


def _leaves(base):
    children = [child for child in base.__subclasses__() if child.__module__.startswith("sanova.")]
    return [leaf for child in children for leaf in _leaves(child)] or [base]


def _members(prefix, cls):
    members = dict.fromkeys(_instance_attributes(cls), "attribute")
    for name, value in inspect.getmembers(cls):
        if not name.startswith("_"):
            method = inspect.isfunction(value) or inspect.ismethod(value)
            members[name] = _signature(value) if method else "attribute"
    return {f"{prefix}.{name}": kind for name, kind in members.items() if not name.startswith("_")}


def _instance_attributes(cls):
    """Read from the source, so that no model has to be fitted."""
    names = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    for base in cls.__mro__:
        if base.__module__.startswith("sanova."):
            nodes = ast.walk(ast.parse(inspect.getsource(base)))
            stored = [
                node for node in nodes if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            ]
            names += [node.attr for node in stored if ast.unparse(node.value) == "self"]
    return names


def _command(name, command):
    surface = {name: "command"}
    for one in command.params:
        values = "switch" if getattr(one, "is_flag", False) else f"takes {one.nargs}"
        default = "required" if one.required else f"default {one.default}"
        flags = [one.metavar] if one.param_type_name == "argument" else [*one.opts, *one.secondary_opts]
        surface |= {f"{name} {flag}": f"{values}{', repeats' * one.multiple}, {default}" for flag in flags}
    for child, subcommand in getattr(command, "commands", {}).items():
        surface |= _command(f"{name} {child}", subcommand)
    return surface


if __name__ == "__main__":
    surface = current()
    if broken := breaks(listed(), surface):
        sys.exit("\n".join(["These changes would break callers:", *broken]))
    LISTING.write_text("".join(f"{name}: {kind}\n" for name, kind in surface.items()), encoding="utf-8")
