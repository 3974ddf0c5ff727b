"""How much history a config's database will hold. The sizes were measured on simulated plants."""

from edge.config import Config
from edge.storage import caps
from edge.storage.blocks import MOST_EXACT, PERIODS, SEALED_EVERY
from edge.text import counted

_DAY = 86400.0
# Bytes of a value that changes with each step: with seven digits, with all, and summed up.
_ROUNDED, _EXACT, _SUMMED = 1.5, 5.5, 5.0
_BLOCK = 600.0
# How many such values a record has.
_OF_A_WALL, _OF_CREEP, _OF_H, _OF_CONTACT, _OF_A_SURFACE, _OF_A_UNIT = 3.5, 1.5, 11, 6, 18, 12


def daily_bytes(config: Config) -> list[float]:
    """By level: the records, and their summaries."""
    units = config.units.values()
    surfaces = [surface for unit in units for surface in unit.surfaces.values()]
    kinds: list[list[float]] = [
        [
            _OF_A_WALL * bool(x.wall_thermometer or x.measures_h)
            + _OF_CREEP * bool(surface.creep)
            + _OF_H * x.measures_h
            + _OF_CONTACT * x.measures_contact
            for surface in surfaces
            for x in surface.stations.values()
        ],
        [_OF_A_SURFACE for _ in surfaces],
        [_OF_A_UNIT + 2 * len(x.thermocouples) + 4 * len(x.pressure_signals) for x in units],
        [1.0 for _ in config.recorded_channels],
    ]
    step = config.analysis.step
    record = sum(sum(x) * (_EXACT if len(x) <= MOST_EXACT else _ROUNDED) for x in kinds)
    summary = sum(map(sum, kinds))
    rows = [record, *(summary * (_SUMMED if period > step else _ROUNDED) for period in PERIODS[1:])]
    return [
        size * _DAY / max(period, step) + 7 * _BLOCK * _DAY / max(every, step)
        for size, period, every in zip(rows, PERIODS, SEALED_EVERY, strict=True)
    ]


def room_in_words(config: Config) -> tuple[str, str | None]:
    """What will fit, and a warning if that is less than the config asks for."""
    settings, daily = config.storage, daily_bytes(config)
    asked = [x / _DAY for x in (settings.keep_records, *[settings.keep_trend] * 3)]
    wanted = [size * days for size, days in zip(daily, asked, strict=True)]
    room, shares = caps.allowed(settings), list(caps.SHARES)
    days = asked.copy()
    # A level that needs less than its share leaves the rest to the others.
    for level in sorted(range(len(daily)), key=lambda x: wanted[x] / shares[x]):
        given = min(wanted[level], room * shares[level] / sum(shares))
        days[level], room, shares[level] = given / daily[level], room - given, 0.0
    records, minutes, hours, _ = (
        counted(round(x), "day") if x >= 2 else counted(round(24 * x), "hour") for x in days
    )
    fits = (
        f"History grows by about {_size(sum(daily))} a day. In {_size(settings.max_size)}, it "
        f"holds {records} of records, {minutes} of five-minute summaries and {hours} of hourly "
        "ones."
    )
    if sum(wanted) <= caps.allowed(settings):
        return fits, None
    return fits, (
        f"storage.max_size is too small for keep_records and keep_trend, which need about "
        f"{_size(sum(wanted))}. The `storage` alarm will be raised when the database is full."
    )


def _size(size: float) -> str:
    unit, name = (1e9, "GB") if size >= 1e9 else (1e6, "MB")
    return f"{float(f'{size / unit:.2g}'):g} {name}"
