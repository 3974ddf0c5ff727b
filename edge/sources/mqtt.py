"""Topics on an MQTT broker, in JSON or in Sparkplug B."""

import asyncio
import math
import re
from collections import ChainMap
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

import aiomqtt

from edge.config import Config
from edge.config.sources import MqttSettings
from edge.sources.broker import client_id, stay_connected
from edge.sources.cancellation import end_if_cancelled
from edge.sources.doubts import Doubts
from edge.sources.host_clock import HostClock
from edge.sources.mqtt_inflow import Inflow
from edge.sources.mqtt_topics import Topics
from edge.sources.source import Deliver, Source
from edge.sources.sparkplug_topics import SPARKPLUG, command_topic, named_nodes, subscriptions
from firmware_bridge import PayloadDecoder, TimeColumn

if TYPE_CHECKING:
    from edge.sources.sparkplug import SparkplugHost

_MOST_SPARKPLUG_MESSAGES = 4096  # In a batch.
_MOST_TROUBLES = 3
_BIRTH_PATIENCE = 5.0
_MOST_WAITING_BYTES = 32 * 2**20
# When the messages that wait are over that, the short ones of slow topics are still let in.
_SHORT_PAYLOAD = 1024
# A last will is sent by the broker, in the name of a publisher that has died.
_FAREWELL = re.compile(rb'(\{ ?"stat(e|us)": ?)?"?(offline|disconnected|dead|lost)"? ?\}?', re.I)
_PRESENCE = re.compile(r"(^|/)(availability|lwt|online|connected)$", re.I)


class MqttSource(Source):
    """Subscribes anew on each connection, as a broker that restarted has forgotten its clients."""

    def __init__(self, name: str, settings: MqttSettings, config: Config, clock: HostClock) -> None:
        super().__init__(name, config, clock, settings.timeout, settings.on_change)
        self._settings = settings
        self._identifier = client_id(config, f"source:{name}")
        self._channel_on = {topic: channel for channel, topic in settings.channels.items()}
        self._topics = Topics(
            self._new_decoder,
            self._streams,
            self.tally,
            clock,
            settings.time_column,
            None if settings.on_change else config.analysis.stale,
        )
        self.senders = self._topics.origins
        self._waiting_bytes = 0
        self._inflow = Inflow(self._receive)
        self._refused: list[str] = []
        self._client: aiomqtt.Client | None = None
        self._sounded: set[str] = set()
        self._has_shown_life = False
        self._sparkplug: SparkplugHost | None = None
        self._sparkplug_messages: list[tuple[str, bytes]] = []
        self._json_heard = -math.inf
        self._awaits_births = any(topic.startswith(SPARKPLUG) for topic in settings.topics)

    async def run(self, deliver: Deliver) -> None:
        """Delivers blocks on the host clock until it is cancelled, reconnecting as needed."""
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(self._deliver_batches(deliver))
            await stay_connected(self._settings, self._identifier, self._listen, self._lost)

    async def _listen(self, client: aiomqtt.Client) -> None:
        self._inflow.attach(client)
        filters = subscriptions(self._settings.topics)
        # A broker may send a message once for each subscription that it matches.
        wildcards = [aiomqtt.Wildcard(topic) for topic in filters if {"+", "#"} & set(topic)]
        own = (x for x in self._channel_on if not any(map(aiomqtt.Topic(x).matches, wildcards)))
        filters = list(dict.fromkeys([*filters, *own]))
        # At QoS 1 a broker drops the retained values that its queue has no room for.
        for qos in range(0 if self._on_change else self._settings.qos, self._settings.qos + 1):
            answers = await client.subscribe([(topic, qos) for topic in filters])
            end_if_cancelled()
        self._refused = [
            topic
            for topic, answer in zip(filters, answers, strict=False)
            if getattr(answer, "is_failure", False)
        ]
        self._client = client
        self._connected()
        for group, node in named_nodes(filters):
            self._sparkplug_host().expect(group, node)
        await anext(client.messages)  # None ever comes this way: it raises on disconnection.

    def _lost(self, trouble: str) -> None:
        super()._lost(trouble)
        self._client, self._has_shown_life = None, False
        self._sparkplug_messages.clear()
        if self._sparkplug:
            self._sparkplug.disconnected()

    def _doubts(self) -> list[Doubts]:
        return super()._doubts() + (self._sparkplug.doubts() if self._sparkplug else [])

    def _receive(self, topic: str, payload: bytes, retained: bool) -> None:
        is_full = self._waiting_bytes > _MOST_WAITING_BYTES
        if topic.startswith(SPARKPLUG):
            if retained:
                return  # Sparkplug retains no birth, and an old one may number the metrics wrongly.
            if is_full or len(self._sparkplug_messages) >= _MOST_SPARKPLUG_MESSAGES:
                self.tally.lost += 1
                return
            self._sparkplug_messages.append((topic, payload))
        else:
            if topic not in self._topics.in_use and _is_a_will(topic, payload):
                self._sounded, self._has_shown_life = set(), self._sparkplug is not None
            elif not retained:
                self._sounded.add(topic)
            if is_full and len(payload) > _SHORT_PAYLOAD:
                self._topics.shed(topic)
                return
            self._topics.add(topic, payload, retained)
        self._waiting_bytes += len(payload)

    def _sparkplug_host(self) -> "SparkplugHost":
        if self._sparkplug is None:
            from edge.sources.sparkplug import SparkplugHost

            self._sparkplug = SparkplugHost(self._column, self._contacts, self.tally, self._clock)
            self.senders = ChainMap(self._topics.origins, self._sparkplug.senders)
        return self._sparkplug

    def _new_decoder(self, name: str) -> PayloadDecoder:
        settings = self._settings
        return PayloadDecoder(
            bare=self._column(self._channel_on.get(name, name))
            or self._column(name.rpartition("/")[2]),
            time=TimeColumn(settings.time_column, settings.time_unit),
            naming=partial(self._column_on, name),
            tally=self.tally,
            contacts=self._contacts,
            good_quality=settings.good_quality,
            keys=settings.keys,
            on_change=settings.on_change,
        )

    def _column_on(self, topic: str, key: str) -> str | None:
        """Like devices send like keys, so a column may name the topic too."""
        return self._wanted.get(f"{topic}/{key}") or self._column(key)

    async def _deliver_batches(self, deliver: Deliver) -> None:
        while True:
            lost = self.tally.lost
            await self._inflow.next_batch()
            self._note_backlog(self._inflow.is_behind or self.tally.lost > lost)
            now, self._waiting_bytes = self._clock.now(), 0
            self._deliver_json(now, deliver)
            if self._sparkplug or self._sparkplug_messages:
                await self._deliver_sparkplug(self._sparkplug_host(), now, deliver)
            if self._has_shown_life:
                self._repeat_held(deliver)

    def _deliver_json(self, now: float, deliver: Deliver) -> None:
        blocks = self._topics.blocks(now)
        # A retained message is no sign of life: the broker keeps it when its publisher dies.
        if self._sounded and self._on_change:
            self._has_shown_life = True
            self._show_life(self._sounded)
        self._sounded = set()
        self._json_heard = now if blocks else self._json_heard
        self._hand_over(blocks, deliver)

    async def _deliver_sparkplug(self, host: "SparkplugHost", now: float, deliver: Deliver) -> None:
        from firmware_bridge.sparkplug_payloads import rebirth_request

        messages, self._sparkplug_messages = self._sparkplug_messages, []
        blocks = [block for message in messages for block in host.take(*message, now)]
        blocks += host.due(now)
        self._has_shown_life |= bool(blocks)
        self._awaits_births &= not host.has_heard_a_birth
        self._hand_over(blocks, deliver, hold=True)
        if self._settings.rebirth and (client := self._client):
            for group, node in host.rebirths_due(now):
                request = rebirth_request(now + self._clock.offset())
                with suppress(aiomqtt.MqttError):  # The listening task reports it.
                    await client.publish(command_topic(group, node), request)
                end_if_cancelled()

    def _silence(self, now: float) -> str | None:
        """A Sparkplug node need not send to show life, as the broker tells of its death."""
        if host := self._sparkplug:
            if host.has_live_node and not self._timeout:
                return None
            json_is_silent = now - self._json_heard > self._longest_silence()
            if json_is_silent and not host.has_live_node and host.troubles:
                return "no Sparkplug node can be read"
        silence = super()._silence(now)
        if silence and self._read and not self._on_change and not host:
            return f"{silence}. If its publisher sends only changes, set on_change = true"
        return silence

    def _remark(self) -> str | None:
        if self._refused:
            return f"the broker refuses {', '.join(self._refused)}: check this user's rights"
        troubles = self._sparkplug.troubles[:_MOST_TROUBLES] if self._sparkplug else []
        waited = self._clock.now() - self._heard > _BIRTH_PATIENCE
        if self._awaits_births and waited and not (troubles or self._read or self._trouble):
            remedy = "name its node in topics" if self._settings.rebirth else "set rebirth = true"
            troubles = [f"no Sparkplug birth has come yet. To ask for one, {remedy}"]
        return "; ".join(filter(None, [*troubles, self._topics.mixture, super()._remark()])) or None


def _is_a_will(topic: str, payload: bytes) -> bool:
    return bool(_FAREWELL.fullmatch(payload) or (payload == b"0" and _PRESENCE.search(topic)))
