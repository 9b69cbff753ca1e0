"""Collects the public names, signatures, flags and Pyomo components."""

import dataclasses
import inspect
from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import typer.main

import maintopt
from maintopt.cli import app
from maintopt.files.records import read_records

# Undocumented, and of use only inside the package.
INTERNAL = {"workings", "from_draft"}
INTERNAL_TO_A_PLAN = {"design", "factors"}
MODELLED_PLANS = (
    "instances/age.toml",
    "instances/allowed-intervals.toml",
    "instances/robust.toml",
    "plans/limited.toml",
    "plans/repairs.toml",
)


def parameters_of(function):
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        return {"parameters": {}}
    described = {}
    for position, parameter in enumerate(parameters):
        positional = parameter.kind <= parameter.POSITIONAL_OR_KEYWORD
        variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        required = parameter.default is parameter.empty
        if parameter.name not in INTERNAL:
            described[parameter.name] = {
                "kind": parameter.kind.name,
                "position": position if positional else None,
                "required": required and not variadic,
                "default": None if required else repr(parameter.default),
            }
    return {"parameters": described}


def public_names(thing):
    internal = INTERNAL | INTERNAL_TO_A_PLAN if isinstance(thing, maintopt.Plan) else INTERNAL
    return [name for name in dir(thing) if not name.startswith("_") and name not in internal]


def describe_export(export):
    if not callable(export):
        return type(export).__name__
    described = parameters_of(export)
    if inspect.isclass(export):
        inherited = dir(Exception)
        members = {n: getattr(export, n) for n in public_names(export) if n not in inherited}
        described["methods"] = {
            name: parameters_of(member) for name, member in members.items() if callable(member)
        }
        bases = (maintopt.MaintoptError, ValueError, RuntimeError, Exception)
        described["bases"] = {base.__name__: True for base in bases if issubclass(export, base)}
    # A plan's constructor is written out, so its fields are only how it stores the arguments.
    if dataclasses.is_dataclass(export) and export is not maintopt.Plan:
        fields = dataclasses.fields(export)
        described["fields"] = {f.name: True for f in fields if f.name in described["parameters"]}
    return described


def exports():
    return {name: describe_export(getattr(maintopt, name)) for name in sorted(maintopt.__all__)}


def describe_value(value, depth):
    """Types and attributes only: the values are held by the answers of the command."""
    if isinstance(value, pd.DataFrame):
        return {"columns": {str(name): value[name].dtype.kind for name in value}}
    if inspect.ismethod(value):
        return parameters_of(value)
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        kind = "list" if isinstance(value, list) else "tuple"
        return {kind: [describe_value(item, depth) for item in value[:1]]}
    if type(value).__module__.startswith("maintopt"):
        names = public_names(value) if depth else []
        return {name: describe_value(getattr(value, name), depth - 1) for name in names}
    if isinstance(value, Path):
        return "Path"
    return "float" if isinstance(value, float) else type(value).__name__


def attributes():
    limited = maintopt.read_plan("plans/limited.toml")
    noisy = maintopt.read_plan("plans/noisy.toml")
    result = maintopt.solve(limited)
    model = maintopt.build_model(limited)
    pyo.SolverFactory("maintopt.ipopt").solve(model)
    # The objects inside these are named by the keys of the JSON.
    nested = {
        "result": result,
        "robust result": maintopt.solve(noisy),
        "infeasible result": maintopt.solve(maintopt.read_plan("plans/infeasible.toml")),
    }
    flat = {
        "plan": noisy,
        "asset": maintopt.Asset(name="pump", shape=2.5, scale=1000),
        "limits": limited.limits,
        "noise": maintopt.Noise(parameter="scale", spread=0.2),
        "robust": maintopt.Robust(),
        "result_from": maintopt.result_from(model, limited),
        "stability": maintopt.stability(limited),
        "frontier": maintopt.frontier(limited, points=2),
        "simulation": maintopt.simulate(limited, runs=100, cycles=200),
        "calendar": maintopt.calendar(maintopt.read_plan("instances/calendar.toml")),
        "fits": maintopt.fit("instances/records/bearings.csv"),
        "input error": maintopt.InputError("a problem"),
    }
    described = {name: describe_value(value, 1) for name, value in (nested | flat).items()}
    for name, value in nested.items():
        for field, in_json in value.to_dict().items():
            part = getattr(value, field, None)
            if isinstance(part, tuple) and part:
                part, in_json = part[0], in_json[0]
            if dataclasses.is_dataclass(part) and isinstance(in_json, dict):
                keys = [key for key in sorted(in_json) if hasattr(part, key)]
                described[f"{name}.{field}"] = {
                    k: describe_value(getattr(part, k), 0) for k in keys
                }
    described["figures"] = dict.fromkeys(sorted(maintopt.figures(result)), True)
    return dict(sorted(described.items()))


def records():
    read = read_records(
        "instances/records/fan-orders.csv",
        as_of="2026-06-30",
        failure_code="ZBRK",
        preventive_code="ZPLN",
        ignore_code="ZINS",
    )
    lives = read.groups[None]
    return {
        "read_records": parameters_of(read_records),
        "attributes": describe_value(read, 1),
        "failures": lives.failures,
        "suspensions": lives.suspensions,
        "current_age": read.current_ages["current_age"].tolist(),
    }


def flags():
    group = typer.main.get_command(app)
    commands = {"maintopt": group, **group.commands}
    return {name: {"parameters": flags_of(commands[name])} for name in sorted(commands)}


def flags_of(command):
    described = {}
    arguments = [p for p in command.params if p.param_type_name == "argument"]
    for parameter in command.params:
        is_argument = parameter in arguments
        names = [f"argument {arguments.index(parameter)}"] if is_argument else parameter.opts
        for name in [*names, *parameter.secondary_opts]:
            described[name] = {
                "required": parameter.required,
                "default": repr(parameter.default),
                "takes_value": not getattr(parameter, "is_flag", False),
                "repeats": parameter.multiple,
            }
    return dict(sorted(described.items()))


def components_of(block):
    described = {}
    for component in block.component_objects(descend_into=False):
        members = component if component.ctype is pyo.Set and not component.is_indexed() else []
        index = component.keys() if component.is_indexed() else members
        described[component.local_name] = {
            "type": component.ctype.__name__,
            "indexed": component.is_indexed(),
            "mutable": getattr(component, "mutable", None),
            "index": " ".join(map(repr, index)),
        }
    return dict(sorted(described.items()))


def components():
    described = {}
    for path in MODELLED_PLANS:
        plan = maintopt.read_plan(path)
        for builder in (maintopt.build_model, maintopt.add_plan, maintopt.add_linear_plan):
            model = pyo.ConcreteModel()
            try:
                if builder is maintopt.build_model:
                    model = builder(plan)
                else:
                    builder(model, plan)
            except maintopt.InputError:
                continue
            described[f"{builder.__name__} {path}"] = components_of(model)
    return described


def solver():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(initialize=1), pyo.Var(initialize=0)
    model.gain = pyo.Objective(expr=model.x + model.y, sense=pyo.maximize)
    model.disc = pyo.Constraint(expr=model.x**2 + model.y**2 <= 8)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    ipopt = pyo.SolverFactory("maintopt.ipopt")
    results = ipopt.solve(model, timelimit=60)
    return {
        "__all__": dict.fromkeys(maintopt.ipopt.__all__, True),
        "available": bool(ipopt.available()),
        "solve": parameters_of(ipopt.solve),
        "termination": str(results.solver.termination_condition),
        "objective": float(model.gain()),
        "dual": float(model.dual[model.disc]),
    }


PARTS = {part.__name__: part for part in (exports, attributes, records, flags, components, solver)}
