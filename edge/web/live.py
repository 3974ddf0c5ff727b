"""The routes that say how things are now. They answer from memory, at once."""

import secrets
from collections.abc import Callable
from typing import Any

from aiohttp import web

from edge.alarms.wording import is_date
from edge.web.access import VISITOR
from edge.web.messages import reply
from edge.web.metrics import CONTENT_TYPE, metrics
from edge.web.page_status import page_status
from edge.web.plant import Plant
from edge.web.plant_outline import plant_outline


def live_routes(plant: Plant) -> list[web.RouteDef]:
    run = secrets.token_hex(4)

    async def health(request: web.Request) -> web.Response:
        healthy = plant.healthy()
        return reply({"healthy": healthy}, 200 if healthy else 503)

    async def gauges(request: web.Request) -> web.Response:
        text = metrics(plant.config.site, plant.latest(), plant.standing())
        return web.Response(body=text.encode(), headers={"Content-Type": CONTENT_TYPE})

    def outline(request: web.Request) -> dict[str, Any]:
        visitor = request[VISITOR]
        may_act = visitor.may_act and not plant.recording
        own = {"user": visitor.name, "may_act": may_act, "recording": plant.recording}
        dated = not plant.recording or is_date(plant.now())
        config = plant.config
        sensors = [x for x in config.rows if x in config.channels or x not in config.derived]
        names = {"alarm_kinds": config.alarms.names(), "sensors": sensors}
        return plant_outline(plant.config) | own | names | {"dated": dated}

    def page(request: web.Request) -> dict[str, Any]:
        """`outline` changes with a restart, a reload or the user. The page then gets `plant`."""
        version = f"{run} {request[VISITOR].name}"
        return page_status(plant, request.query.get("state")) | {"outline": version}

    def status(request: web.Request) -> dict[str, Any]:
        return {
            "time": plant.now(),
            "time_zone": plant.config.recording.time_zone,
            "healthy": plant.healthy(),
            "latest": plant.latest(),
            "alarms": plant.standing(),
            "descriptions": plant.config.descriptions,
            "unjudged": plant.monitor.unjudged(),
            "faults": plant.demo.faults() if plant.demo else None,
        }

    def alarms(request: web.Request) -> list[dict[str, Any]]:
        everything = request.query.get("all") == "1"
        return [alarm for alarm in plant.standing() if everything or alarm["active"]]

    def signals(request: web.Request) -> list[dict[str, Any]]:
        place = [(key, request.query[key]) for key in ("unit", "surface") if key in request.query]
        found = plant.monitor.signals()
        return [x for x in found if all(x.get(key, name) == name for key, name in place)]

    return [
        web.get("/healthz", health),
        web.get("/metrics", gauges),
        _as_json("plant", outline),
        _as_json("status", status),
        _as_json("page", page),
        _as_json("latest", lambda _: plant.latest()),
        _as_json("alarms", alarms),
        _as_json("baselines", lambda _: plant.monitor.baselines()),
        _as_json("baselines/superseded", lambda _: plant.monitor.superseded_baselines()),
        _as_json("baselines/export", lambda _: plant.monitor.export_baselines()),
        _as_json("signals", signals),
    ]


def _as_json(route: str, content: Callable[[web.Request], object]) -> web.RouteDef:
    async def answer(request: web.Request) -> web.Response:
        return reply(content(request))

    return web.get(f"/api/v1/{route}", answer)
