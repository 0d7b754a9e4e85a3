"""What programs, recipes and study files may rely on, as a list of facts for each subject.

Run as a script, it prints the surface of the evoframe that is installed:

    RELEASED/bin/python tests/released/surface.py > tests/released/surface-a30e375.json

The facts are worded so that a compatible change only adds to them. The exception is a fact that
starts with "requires": to lose one is harmless, and to gain one breaks callers.
"""

import ast
import importlib
import inspect
import json
import tempfile
import textwrap
import typing
from collections.abc import Mapping
from pathlib import Path

import attrs

import evoframe as ef
from evoframe_study import load_study

MODULES_WITH_ALL = (
    "evoframe",
    "evoframe.testing",
    "evoframe_compare",
    "evoframe_fit",
    "evoframe_genetic",
    "evoframe_ghaga",
    "evoframe_neural",
    "evoframe_parallel",
    "evoframe_problems",
    "evoframe_report",
    "evoframe_study",
)
NAMES_OUTSIDE_ALL = {
    "evoframe_adapters": ("GestGenerator", "OptunaSampler", "scipy_method", "to_dataframe"),
    "evoframe_cli.main": ("main",),
    "evoframe_water.xinanjiang": ("discharge",),
}
BUILT_BY_THE_KERNEL = ("evoframe.Algorithm", "evoframe.Context")
METHODS_SET_ON_INSTANCES = ("evoframe.Journal.close",)
SPECIAL_METHODS = ("__call__", "__getitem__", "__iter__", "__len__", "__truediv__", "_repr_html_")
PART_KINDS = (
    "accelerator",
    "encoding",
    "executor",
    "local search",
    "objective",
    "operator",
    "sampler",
)

# No public object lists these keys, so each is tried out, in every form that it may take.
RECIPES = (
    {"description": "text", "source": "text"},
    {"extends": "raga"},
    {"extends": "ghaga", "local_search": False},
    {"encoding": "gray"},
    {"encoding": "genetic:gray"},
    {"encoding": {"use": "gray", "bits": 8}},
    {"sampler": "sobol"},
    {"population": 10},
    {"operators": ["tournament", {"use": "gaussian-mutation"}]},
    {"local_search": "nelder-mead"},
    {"local_search": {"use": "nelder-mead", "evaluations": 10}},
    {"local_search": "raga"},
    {"local_search": {"extends": "raga", "evaluations": 10}},
    {"accelerator": "elite-range"},
    {"islands": 2},
    {"islands": "batch"},
    {"generations": 2},
    {"stages": ["nelder-mead"]},
    {"restart": True},
)
STUDY_LINES = (
    "variables.b = [0, 1]",
    "variables.b = { low = 1, high = 2, log = true }",
    "variables.b = { low = 1, high = 2, integer = true }",
    "variables.b = { choices = ['left', 'right'] }",
    "variables.b = 2.5",
    "variables.b = 'left'",
    "objective = { use = 'python', function = 'builtins:len' }",
    "objective = { use = 'python', function = 'builtins:len' }\nrun.vectorized = true",
    "algorithm = 'raga'",
    "algorithm = { extends = 'raga' }",
    "run.algorithm = 'raga'",
    "run.x0 = [0.5]",
    "run.x0 = { a = 0.5 }",
)


def describe():
    """The facts about each subject."""
    subjects = {}
    for module, name in exported():
        subjects |= describe_export(f"{module.__name__}.{name}", getattr(module, name))
    for entry in ef.installed().entries():
        if entry.distribution == "evoframe":
            subjects |= describe_entry(entry)
    return subjects | describe_recipes() | describe_studies()


def breaches(released, today):
    """A sentence for each way in which `today` falls short of `released`."""
    found = []
    for subject, facts in released.items():
        if subject not in today:
            found.append(f"{subject} is gone")
            continue
        for fact in facts:
            if fact not in today[subject] and not fact.startswith("requires"):
                found.append(f"{subject} no longer {fact}")
        for fact in today[subject]:
            if fact not in facts and fact.startswith("requires"):
                found.append(f"{subject} now {fact}")
    return found


# Python


def exported():
    """Each public name, with the module that offers it."""
    for path in (*MODULES_WITH_ALL, *NAMES_OUTSIDE_ALL):
        module = importlib.import_module(path)
        for name in NAMES_OUTSIDE_ALL.get(path) or sorted(module.__all__):
            if hasattr(module, name):
                yield module, name


def describe_export(subject, thing):
    if inspect.isclass(thing):
        return describe_class(subject, thing)
    if isinstance(thing, Mapping):
        return {subject: [f"holds {key}" for key in thing]}
    if typing.get_origin(thing):  # an alias of a type
        return {subject: []}
    if callable(thing) and subject != "evoframe.hookimpl":  # whose signature is pluggy's
        return {subject: call_facts(parameters_of(thing))}
    return {subject: []}


def describe_class(subject, kind):
    is_protocol = typing.Protocol in kind.__bases__
    facts = [f"derives from {base.__name__}" for base in kind.__mro__[1:] if is_promised(base)]
    if subject not in BUILT_BY_THE_KERNEL and not is_protocol:
        facts += call_facts(parameters_of(kind.__init__)[1:])
    subjects = {subject: facts}
    for name in member_names(kind):
        member = f"{subject}.{name}"
        subjects[member] = member_facts(member, kind, name)
        is_abstract = name in getattr(kind, "__abstractmethods__", ())
        if is_abstract or (is_protocol and callable(getattr(kind, name, None))):
            facts.append(f"requires implementers to define {name}")
    return subjects


def is_ours(kind):
    return inspect.isclass(kind) and kind.__module__.startswith("evoframe")


def is_promised(base):
    """Whether a caller could have a reason to test for this base class."""
    plumbing = base is object or base.__module__ in ("abc", "typing")
    return not plumbing and not base.__name__.startswith("_")


def member_names(kind):
    """Methods, properties, fields and instance attributes, but not those from other libraries."""
    names = set()
    for owner in filter(is_ours, kind.__mro__):
        names |= {*vars(owner), *inspect.get_annotations(owner), *assigned_to_self(owner)}
    return sorted(name for name in names if not name.startswith("_") or name in SPECIAL_METHODS)


def assigned_to_self(kind):
    for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(kind)))):
        match node:
            case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()):
                yield node.attr


def member_facts(subject, kind, name):
    member = getattr(kind, name, None)
    if not callable(member):
        return call_facts([]) if subject in METHODS_SET_ON_INSTANCES else ["is read without a call"]
    if isinstance(inspect.getattr_static(kind, name), classmethod | staticmethod):
        return ["needs no instance", *call_facts(parameters_of(member))]
    parameters = parameters_of(member)[1:]
    if name.startswith("__") and name != "__call__":  # Python passes these by position
        parameters = [each.replace(kind=each.POSITIONAL_ONLY) for each in parameters]
    return call_facts(parameters)


def parameters_of(function):
    return list(inspect.signature(function).parameters.values())


def call_facts(parameters):
    facts = ["can be called"]
    for position, parameter in enumerate(parameters, 1):
        name = parameter.name
        if parameter.kind is parameter.VAR_POSITIONAL:
            facts.append(f"takes any arguments from position {position}")
        elif parameter.kind is parameter.VAR_KEYWORD:
            facts.append("takes any keywords")
        elif parameter.kind is parameter.POSITIONAL_ONLY:
            facts.append(f"takes argument {position}")
            facts += default_facts(f"argument {position}", parameter.default)
        else:
            facts.append(f"takes {name}")
            if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                facts.append(f"takes {name} in position {position}")
            facts += default_facts(name, parameter.default)
    return facts


def default_facts(name, default):
    if default is inspect.Parameter.empty:
        return [f"requires {name}"]
    if default is attrs.NOTHING:  # a factory makes it, which a signature does not show
        return []
    return [f"defaults {name} to {spelled(default)}"]


def spelled(value):
    """A value as text that shows neither its module nor its sort of container or number."""
    if isinstance(value, set | frozenset):
        value = sorted(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(spelled, value))}]"
    if isinstance(value, Path):
        return repr(value.as_posix())
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if is_ours(type(value)):
        return f"a {type(value).__name__}"
    return getattr(value, "__name__", repr(value))


def homes():
    """For each exported name, the inner module whose text defines it."""
    found = {}
    for module, name in exported():
        if not hasattr(module, "__path__"):
            continue
        for file in sorted(Path(module.__file__).parent.glob("[!_]*.py")):
            inner = f"{module.__name__}.{file.stem}"
            if name not in defined_names(file):
                continue
            if getattr(importlib.import_module(inner), name) is getattr(module, name):
                found[f"{module.__name__}.{name}"] = inner
    return found


def defined_names(file):
    for statement in ast.parse(file.read_text(encoding="utf-8")).body:
        match statement:
            case ast.ClassDef(name=name) | ast.FunctionDef(name=name):
                yield name
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AnnAssign(target=ast.Name(id=name)):
                yield name


# The registry


def describe_entry(entry):
    subject = f"{entry.kind} {entry.plugin}:{entry.name}"
    if entry.kind == "command":
        return {subject: command_facts(entry.load())}
    if entry.kind == "recipe":
        return {subject: ["resolves"] if accepts(ef.resolve, entry.name) else []}
    if entry.kind in PART_KINDS and inspect.isclass(part := entry.load()):
        return describe_settings(subject, part)
    return {subject: []}


def describe_settings(subject, kind):
    """The keys of the table from which `evoframe.build` makes `kind`, and of the tables in it."""
    hints = typing.get_type_hints(kind.__init__) | typing.get_type_hints(kind)
    facts = []
    subjects = {subject: facts}
    for setting in parameters_of(kind):
        facts += [f"takes {setting.name}", *default_facts(setting.name, setting.default)]
        for hint in hints_within(hints.get(setting.name)):
            if typing.get_origin(hint) is typing.Literal:
                facts += [f"lets {setting.name} be {word!r}" for word in typing.get_args(hint)]
            elif is_ours(hint) and typing.Protocol not in hint.__bases__:
                subjects |= describe_settings(f"{subject}, in {setting.name}", hint)
    return subjects


def hints_within(hint):
    yield hint
    for argument in typing.get_args(hint):
        yield from hints_within(argument)


def command_facts(command):
    facts, position = [], 0
    for parameter in command.params:
        info = parameter.to_info_dict()
        if info["param_type_name"] == "argument":
            position += 1
            names = [f"argument {position}"]
        else:
            names = [*info["opts"], *info["secondary_opts"]]
        for name in names:
            facts.append(f"takes the flag {name}" if info.get("is_flag") else f"takes {name}")
            if info["multiple"] or info["nargs"] == -1:
                facts.append(f"takes {name} many times")
            facts += [f"lets {name} be {word!r}" for word in info["type"].get("choices", ())]
            if info["required"]:
                facts.append(f"requires {name}")
            elif not info.get("is_flag") or info["default"]:
                facts.append(f"defaults {name} to {spelled(info['default'])}")
    return facts


# Recipes and study files


def accepts(read, document):
    try:
        read(document)
    except ef.EvoframeError:
        return False
    return True


def describe_recipes():
    facts = [f"accepts {recipe}" for recipe in RECIPES if accepts(ef.resolve, recipe)]
    for key, value in ef.resolve({}).table.items():
        facts += default_facts(key, value["use"] if isinstance(value, Mapping) else value)
    return {"a recipe": facts}


def describe_studies():
    facts = [f"accepts {line}" for line in STUDY_LINES if accepts(study_with, line)]
    run_table = type(study_with("").terms)
    return {"a study": facts} | describe_settings("a study's [run]", run_table)


def study_with(line):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.toml"
        path.write_text(f"variables.a = [0, 1]\n{line}\n")
        return load_study(path)


if __name__ == "__main__":
    print(json.dumps({"subjects": describe(), "homes": homes()}, indent=1))
