"""The routes that change something."""

import asyncio
from typing import Annotated, Any, TypeVar

from aiohttp import web
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from edge.alarms.lifecycle import ACTIONS, MARKS
from edge.alarms.places import Spot
from edge.alarms.planned_work import ALL
from edge.baselines import Where
from edge.errors import InputError, suggestion
from edge.text import one_line
from edge.web.access import VISITOR
from edge.web.messages import Refusal, reply
from edge.web.plant import Plant

_BODY_SECONDS = 10.0
# The pressure's waveforms make up most of an export: up to 1 MB for each tap.
_LARGEST_EXPORT = 16 * 2**20


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


class _Signed(_Body):
    by: Annotated[str, Field(max_length=80), AfterValidator(one_line)] | None = None
    reason: Annotated[str, Field(max_length=500), AfterValidator(one_line)] | None = None

    def signature(self, request: web.Request) -> tuple[str, str]:
        """Who and why. A login cannot sign with another name."""
        if name := request[VISITOR].name or self.by:
            return name, self.reason or ""
        raise InputError("by: is missing. Every action is journalled with a name.")


class _AlarmAction(_Signed):
    duration: Annotated[float, Field(gt=0)] | None = None


class _PlannedWork(_AlarmAction):
    alarm: str = ALL
    unit: str | None = None
    surface: str | None = None
    station: str | None = None
    channel: str | None = None


class _Mark(_Signed):
    raised_at: float | None = None


class _BaselineAction(_Signed):
    unit: str | None = None
    surface: str | None = None
    station: str | None = None

    @property
    def where(self) -> Where:
        return self.unit, self.surface, self.station


class _BaselineReset(_BaselineAction):
    channel: str | None = None


class _BaselineRestore(_BaselineAction):
    id: int | None = None


class _BaselineImport(_BaselineAction):
    baselines: dict[str, Any]


class _FaultSwitch(_Body):
    on: bool


_B = TypeVar("_B", bound=_Body)


async def _read(request: web.Request, shape: type[_B]) -> _B:
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            return shape.model_validate_json(await request.read() or b"{}")
    except TimeoutError:
        raise Refusal(408, "The body did not arrive in time.") from None
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][0] if first['loc'] else 'body'}: {first['msg']}") from None


def action_routes(plant: Plant) -> web.RouteTableDef:
    """Alarm actions, changes of baselines and, in the demo alone, the faults."""
    routes = web.RouteTableDef()

    @routes.post("/api/v1/alarms/{id}/{action}")
    async def act(request: web.Request) -> web.Response:
        alarm_id, action = request.match_info["id"], request.match_info["action"]
        if action in MARKS:
            mark = await _read(request, _Mark)
            await plant.mark(alarm_id, mark.raised_at, action, *mark.signature(request))
        elif action in ACTIONS:
            body = await _read(request, _AlarmAction)
            await plant.act(alarm_id, action, *body.signature(request), body.duration)
        else:
            raise Refusal(
                404, f'"{action}" is not an action. {suggestion(action, ACTIONS | MARKS)}'
            )
        return reply(plant.standing())

    @routes.post("/api/v1/alarms/shelve")
    @routes.post("/api/v1/alarms/out_of_service")
    async def plan(request: web.Request) -> web.Response:
        body, action = await _read(request, _PlannedWork), request.url.name
        where = Spot(body.unit, body.surface, body.station, body.channel)
        await plant.plan(body.alarm, where, action, *body.signature(request), body.duration)
        return reply(plant.standing())

    @routes.get("/api/v1/places")
    async def places(request: web.Request) -> web.Response:
        where = Spot(*map(request.query.get, Spot._fields))
        return reply([spot._asdict() for spot in plant.monitor.alarms.places.matching(where)])

    @routes.post("/api/v1/baselines/reset")
    async def reset_baseline(request: web.Request) -> web.Response:
        body = await _read(request, _BaselineReset)
        count = await plant.reset_baseline(body.where, *body.signature(request), body.channel)
        return reply({"reset": count})

    @routes.post("/api/v1/baselines/restore")
    async def restore_baseline(request: web.Request) -> web.Response:
        body = await _read(request, _BaselineRestore)
        count = await plant.restore_baseline(body.where, body.id, *body.signature(request))
        return reply({"restored": count})

    @routes.post("/api/v1/baselines/import")
    async def import_baselines(request: web.Request) -> web.Response:
        body = await _read(request.clone(client_max_size=_LARGEST_EXPORT), _BaselineImport)
        signature = body.signature(request)
        count, left = await plant.import_baselines(body.baselines, body.where, *signature)
        return reply({"imported": count, "left": left})

    @routes.post("/api/v1/demo/faults/{name}")
    async def switch_fault(request: web.Request) -> web.Response:
        demo, name = plant.demo, request.match_info["name"]
        if demo is None:
            raise Refusal(404, "Faults can be switched only in the demo.")
        if name not in demo.faults():
            raise Refusal(404, f'"{name}" is not a fault. {suggestion(name, demo.faults())}')
        demo.set_fault(name, (await _read(request, _FaultSwitch)).on)
        return reply(demo.faults())

    return routes
