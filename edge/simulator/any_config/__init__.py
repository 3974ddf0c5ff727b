"""Simulated signals for the sensors of any config.

The true h is the design model's, a few percent off. So these recordings show a config at work;
they are no evidence for the models.
"""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from edge.conditioning.scaling import Scaling
from edge.config import Config
from edge.errors import InputError
from edge.samples import Block
from edge.simulator.any_config.setpoints import Setpoints
from edge.simulator.any_config.signals import Signals
from edge.simulator.any_config.unit import SimulatedUnit

# Kern and Seaton's time constant, shortened from weeks to what a demonstration can wait for.
_DEPOSIT_TIME = 30.0
_BLOCK_SECONDS = 20.0


def config_blocks(
    config: Config,
    seconds: float,
    rate: float = 20.0,
    seed: int = 0,
    deposit: float = 0.0,
    deposit_start: float | None = None,
    values: Mapping[str, float] | None = None,
) -> Iterator[Block]:
    """Blocks from time 0, with the config's columns in their raw units.

    A resistance grows towards `deposit` m²K/W on every surface from `deposit_start`, by default
    60 % of the way in. `values` sets channels of the operating point, in SI and kelvin.
    """
    if not config.columns:
        raise InputError("the config names no channel, so there is nothing to simulate")
    random = np.random.default_rng(seed)
    setpoints = Setpoints(config, values or {})
    for name, unit in config.units.items():
        if setpoints.point(unit).conditions.fluidizes == 0:
            raise InputError(
                f"units.{name}: its flow leaves the bed at rest, which is not simulated"
            )
    units = [SimulatedUnit(unit, setpoints, rate, random) for unit in config.units.values()]
    lines = {name: Scaling(config, name) for name in config.quantities}
    start = 0.6 * seconds if deposit_start is None else deposit_start
    rows, total = max(round(_BLOCK_SECONDS * rate), 1), seconds * rate

    def block(first: int) -> Block:
        time = np.arange(first, math.ceil(min(first + rows, total) - 1e-9)) / rate
        signals = Signals(time, setpoints, random)
        resistance = deposit * -np.expm1(-np.maximum(time - start, 0) / _DEPOSIT_TIME)
        for unit in units:
            unit.write(signals, resistance)
        raw = {
            config.column_of(name): (signals.sensed(name) - line.offset) / line.gain
            for name, line in lines.items()
        }
        return Block.of(time, raw)

    return map(block, itertools.takewhile(lambda x: x < total - 1e-9, itertools.count(0, rows)))
