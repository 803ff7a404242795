"""All that users' programs may rely on, a line each. Run as a module, it adds what is new to `promised.txt`."""

import dataclasses
import inspect
from pathlib import Path

import click

import ride_pipeline
from ride_pipeline.benchmark.lookup import find_model, load_object
from ride_pipeline.cli.main import ride
from ride_pipeline.config import Alerts, Quota, Settings, Sources, Tier
from ride_pipeline.defs.definitions import defs
from ride_pipeline.models.registry import MODELS
from ride_pipeline.store.registry import TABLES, VIEWS
from ride_pipeline.studies.registry import STUDIES

PROMISED = Path(__file__).with_name("promised.txt")

# Of these classes, the rest is internal.
_ONLY = {
    "Snapshots": ["rows", "state", "now", "keys", "past", "future", "past_delays", "targets"],
    "Forecaster": ["predict"],
    "Training": ["snapshots", "validation", "checkpoints", "report", "with_validation"],
}


def offered():
    return {*_python(), *_commands(), *_settings(), *_dagster(), *_columns()}


def promised():
    return set(PROMISED.read_text(encoding="utf-8").splitlines())


def _python():
    for name in ride_pipeline.__all__:
        item = getattr(ride_pipeline, name)
        yield from _parameters(name, item)
        if inspect.isclass(item):
            fields = [f.name for f in dataclasses.fields(item)] if dataclasses.is_dataclass(item) else []
            own = [*fields, *getattr(item, "model_fields", []), *vars(item)]
            for member in _ONLY.get(name, [member for member in own if not member.startswith(("_", "model_c"))]):
                yield from _parameters(f"{name}.{member}", getattr(item, member, None))


def _parameters(name, item):
    yield f"python {name}"
    if inspect.isfunction(item) or inspect.ismethod(item):
        given = [parameter for parameter in inspect.signature(item).parameters.values() if parameter.name != "self"]
        for place, parameter in enumerate(given, start=1):
            where = "*" if parameter.kind == parameter.KEYWORD_ONLY else place
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"python {name}({where}: {parameter.name}{default})"


def _commands():
    for name, command in {"": ride, **ride.commands}.items():
        yield (line := f"ride {name}".strip())
        for parameter in command.params:
            flags = parameter.opts if isinstance(parameter, click.Option) else [parameter.name.upper()]
            yield from (f"{line} {flag}" for flag in flags)


def _settings():
    sections = {
        "": Settings,
        "tiers.NAME.": Tier,
        "alerts.": Alerts,
        "sources.": Sources,
        "sources.open_meteo_quota.": Quota,
    }
    yield from (f"setting {prefix}{key}" for prefix, section in sections.items() for key in section.model_fields)
    for name in MODELS:
        yield from (f"model {name} {key}".strip() for key in ["", *find_model(name).load().Settings.model_fields])
    for name, entry in STUDIES.items():
        keys = load_object(entry.location, name).settings.model_fields
        yield from (f"study {name} {key}".strip() for key in ["", *keys])


def _dagster():
    graph = defs.resolve_asset_graph()
    yield from (f"asset {key.to_user_string()}" for key in graph.get_all_asset_keys() if key.path[0] != "inputs")
    yield from (f"check {key.to_user_string()}" for key in graph.asset_check_keys)
    yield from (f"automation {item.name}" for item in [*defs.jobs, *defs.schedules, *defs.sensors])


def _columns():
    return (f"column {table.key}.{c.name} {c.type}" for table in [*TABLES, *VIEWS] for c in table.columns)


if __name__ == "__main__":
    PROMISED.write_text("".join(f"{line}\n" for line in sorted(promised() | offered())), encoding="utf-8")
