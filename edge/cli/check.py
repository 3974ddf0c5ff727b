"""`bedwatch check`: is the config valid, and what will it do?"""

import argparse
from collections.abc import Iterator

from edge import sources
from edge.cli.terminal import console, table
from edge.config import Config
from edge.config.alarms import Alarms
from edge.config.plant.units import Unit
from edge.config.points import points
from edge.config.quantities import Channel
from edge.config.shared_meters import with_real_signals
from edge.config.slips import likely_slips
from edge.config_file import load_config
from edge.diagnosis.catalogue import in_order
from edge.diagnosis.limit import limits_in_words
from edge.errors import suggestion
from edge.prediction.capabilities import Capability, capabilities
from edge.prediction.contradictions import contradictions
from edge.records import ALARM
from edge.records.labels import listed
from edge.storage.room import room_in_words
from edge.text import plain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("config", metavar="CONFIG", help="the config file")


def run(arguments: argparse.Namespace) -> None:
    config = load_config(arguments.config)
    out = console()
    for name, unit in config.units.items():
        grid = table(plain(f"{name} ({unit.kind})"), "", "")
        for what, need in promises(config, name):
            state = ("off", f"needs {need}") if need else ("on", "")
            grid.add_row(plain(what), *state, style="dim" if need else None)
        out.print(grid, "")
    if described := [name for name in config.rows if name in config.descriptions]:
        grid = table("channel", "description")
        for name in described:
            grid.add_row(plain(name), config.descriptions[name])
        out.print(grid, "")
    out.print(plain(f"Columns needed: {', '.join(config.columns) or 'none'}"))
    out.print(
        plain(f"Sources: {', '.join(config.sources) or 'none, so `run` has nothing to read'}")
    )
    servers = config.outputs.servers
    outputs = [name for name, settings in config.outputs if settings and name not in servers]
    out.print(plain(f"Records go to: {', '.join([str(config.storage.path), *outputs])}"))
    for name, server in servers.items():
        out.print(plain(f"A DCS can read outputs.{name} at {server.listen}."))
    for name, report in config.reports.items():
        out.print(plain(f"The report {name} goes to {report.target} every {report.every}."))
    fits, too_small = room_in_words(config)
    out.print(fits)
    warnings = (*_warnings(config), *likely_slips(config), *sources.warnings(config), too_small)
    for warning in filter(None, warnings):
        out.print(plain(f"Warning: {warning}"), style="yellow")
    out.print(plain(f"{arguments.config} is valid."), style="bold")


def promises(config: Config, name: str) -> Iterator[Capability]:
    """Each line of a unit's table."""
    unit = with_real_signals(config, name)
    yield from capabilities(unit)
    for diagnosis in in_order():
        for missing, surface, feature in diagnosis.needs(unit):
            what = feature or f"{diagnosis.alarm} alarm"
            yield f"{surface}: {what}" if surface else what, missing
    yield from limits_in_words(config, name)


def _warnings(config: Config) -> list[str]:
    unused = [name for name in config.channels if name not in config.rows]
    # A misspelt entry leaves the channel that it was meant for without one.
    hint = suggestion("".join(unused[:1]), config.quantities.keys() - config.channels.keys())
    hint, verb = f" {hint}" * hint.startswith("Did"), "are" if unused[1:] else "is"
    warnings = [f"channels.{listed(unused)} {verb} not used by any unit.{hint}"] if unused else []
    warnings += [
        f"units.{name}.normal_temperature is not given, so its normal_flow is taken at 0 °C. "
        "A meter in scfm or slpm often refers to 15 to 25 °C, which is 5 to 9 % less gas."
        for name, unit in config.units.items()
        if _lacks_normal_temperature(config, unit)
    ]
    warnings += [
        f"notifications.targets.{name} has no priorities and no report, so it gets nothing."
        for name, target in config.notifications.targets.items()
        if not target.priorities and all(x.target != name for x in config.reports.values())
    ]
    registers = config.outputs.modbus.registers if config.outputs.modbus else {}
    off = set(_alarms_that_are_off(config)) if registers else ()
    warnings += [
        f"outputs.modbus.registers.{address} will always be NaN, because {path} is off."
        for address, path in registers.items()
        if path in off
    ]
    for name, unit in config.units.items():
        warnings += [f"units.{name}.{text}" for text in dict.fromkeys(contradictions(unit))]
    return warnings if config.units else ["there are no [units], so nothing is monitored."]


def _alarms_that_are_off(config: Config) -> Iterator[str]:
    """The paths of their points."""
    on = {x: [f" {what}" for what, need in promises(config, x) if not need] for x in config.units}
    for path, _, place, field in (x for x in points(config) if x.kind is ALARM):
        lines = (line for unit in place[:1] or on for line in on[unit])
        is_promised = any(f" {field.name} alarm" in line for line in lines)
        is_possible = is_promised or field.name in Alarms().names()
        if not (is_possible and config.alarms.settings_of(field.name).enabled):
            yield path


def _lacks_normal_temperature(config: Config, unit: Unit) -> bool:
    flow = unit.normal_flow
    if flow is None or "normal_temperature" in unit.model_fields_set:
        return False
    if not isinstance(flow, Channel):
        return True
    meters = config.sensors_of(flow.name)
    # Nm³/h does mean 0 °C.
    return not all((config.settings_of(x).unit or "").lower().startswith("n") for x in meters)
