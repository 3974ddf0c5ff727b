"""Steam that heats the bed, against a hand calculation from the IAPWS-IF97 steam tables.

At 4 bar, water boils at 143.61 °C. The liquid has 604.7 kJ/kg, 922.9 kg/m³, 191.3 µPa·s,
0.6821 W/mK and 4294 J/kgK, and the steam 2738.1 kJ/kg and 2.163 kg/m³. Steam at 200 °C has
2861.0 kJ/kg, and water at 130 °C 546.5 kJ/kg.

The tubes are 33.7 by 2 mm with 15 W/mK, so the wall has 1.419e-4 m²K/W. There are 110 m² in a
bed at 95 °C.
"""

import pytest
from pytest import approx

from edge.errors import InputError
from tests.rig.plant import config_of, last, steady

ENDS = 'inlet_temperature = "a"\noutlet_temperature = "b"\n'


def station(keys, bed=95, **readings):
    config = config_of(
        f"""kind = "bubbling"
        temperature = {bed}
        [units.bed.surfaces.tube]
        diameter = 0.0337
        wall = {{ thickness = 0.002, conductivity = 15 }}
        [units.bed.surfaces.tube.coolant]
        condensing = true
        steam_flow = "w"
        pressure = "4 bar"
        area = 110
        {keys}"""
    )
    return last(steady(config, **{"w": 0.6} | readings), "station")


@pytest.mark.parametrize(
    ("keys", "readings", "duty", "inside", "h"),
    [
        # 0.6·(2738.1 − 604.7) = 1280.0 kW, and U = 1280.0e3/110/48.61 = 239.4. With 13.2 kW/m²
        # inside, Chato gives 19,190. In 60 tubes Re is 2240, and Shah gives only 2,700.
        ("circuits = 60", {}, 1280.0e3, 19190, 251.5),
        # In three tubes Re is 44,820 and Pr 1.204, so h_L is 2992 and Shah gives 30,350.
        ("circuits = 3", {}, 1280.0e3, 30350, 250.1),
        # 0.6·(2861.0 − 546.5) = 1388.7 kW, and U = 259.7.
        (ENDS + "inside_coefficient = 8000", {"a": 200, "b": 130}, 1388.7e3, 8000, 280.4),
        # Thermometers that read a little past the boiling point are taken to be at it.
        (ENDS + "inside_coefficient = 8000", {"a": 141, "b": 145}, 1280.0e3, 8000, 256.8),
    ],
)
def test_the_duty_and_h_agree_with_the_steam_tables(keys, readings, duty, inside, h):
    found = station(keys, **readings)
    assert (found["duty"], found["h"]) == approx((-duty, h), rel=1e-3)
    across = duty / 110 * (1.419e-4 + 0.0337 / 0.0297 / inside)
    assert found["wall_temperature"] == approx(143.61 - across, abs=0.02)


@pytest.mark.parametrize(
    ("readings", "why"), [({"w": 0}, "no steam is flowing"), ({"bed": 150}, "no cooler than")]
)
def test_without_condensation_h_is_unknown(readings, why):
    found = station("", **readings)
    assert found["h"] is None
    assert why in found["reason"]


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ("min_flow = 0.1", "no coolant_loss"),
        ("temperature = 140", "at its boiling point"),
        ('fluid = "air"', 'must be "water" or "steam"'),
    ],
)
def test_keys_that_do_not_go_with_condensing_steam_are_refused(keys, says):
    with pytest.raises(InputError, match=says):
        station(keys)
