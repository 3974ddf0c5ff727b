"""A historian's export of the small plant, with short overheats, and its config."""

import numpy as np
import tomlkit

from tests.rig.bank import DAY, LIMIT, TUBES, Signals, table
from tests.rig.servers import free_port
from tests.rig.storage import T0

WARNING = 570
SURFACE = {"wall_warning": WARNING, "creep": {"temperature": 565}}


class Export:
    """`signals` may be changed before `save`. Its times count from `start`."""

    def __init__(self, folder, days, interval=300, start=T0 - 60 * DAY, overheats=12, **tables):
        self.folder, self.start, self.interval = folder, start, interval
        self.signals, chance = Signals(days * DAY, interval), np.random.default_rng(int(days))
        self.time = start + self.signals.time
        rows = np.linspace(50, len(self.time) - 50, overheats).astype(int)
        for row in rows + chance.integers(-20, 20, overheats):
            walls = chance.uniform(WARNING + 10, 800, chance.integers(1, 4)).round(1)
            self.signals[TUBES[chance.integers(4)]][row : row + len(walls)] = walls
        self.table = table(SURFACE, {"web": {"listen": f"127.0.0.1:{free_port()}"}} | tables)
        self.config = folder / "bedwatch.toml"
        self.config.write_text(tomlkit.dumps(self.table))

    def save(self, name="export.csv", first_day=0, last_day=np.inf):
        rows = (self.signals.time >= first_day * DAY) & (self.signals.time < last_day * DAY)
        stamps = np.datetime_as_string(self.time[rows].astype("M8[s]"))
        values = np.column_stack(list(self.signals.values()))[rows].tolist()
        lines = [["time", *self.signals]]
        lines += [[f"{stamp}Z", *map(str, x)] for stamp, x in zip(stamps, values, strict=True)]
        (self.folder / name).write_text("".join(",".join(line) + "\n" for line in lines))
        return self.folder / name

    def truth(self, start=-np.inf, end=np.inf):
        """By tube, what the file says of a period."""
        rows, found = (self.time >= start) & (self.time <= end), {}
        for name in TUBES:
            walls = self.signals[name][rows]
            life = 100_000 * 3600 * 10 ** (25 * (838.15 / (walls + 273.15) - 1))
            found[f"tube{name[1:]}"] = {
                "peak": np.nanmax(walls),
                "peak_at": self.time[rows][np.nanargmax(walls)],
                "time_over_limit": self.interval * (walls > LIMIT).sum(),
                "time_over_warning": self.interval * (walls > WARNING).sum(),
                "life_spent": np.nansum(self.interval / life),
            }
        return found
