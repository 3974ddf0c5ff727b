"""The OPC UA server: a folder for each part of a path, and a variable for each point."""

import asyncio
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

from asyncua.server.server import Server as Library
from cryptography import x509

from edge.outputs.control_room.connection import Connection
from edge.outputs.control_room.opcua_access import Client, Sessions, key_pair, ua
from edge.outputs.control_room.opcua_subscriptions import Subscriptions
from edge.outputs.control_room.process import Server, run

_TYPES = {
    "float": ua.VariantType.Double,
    "int": ua.VariantType.UInt32,
    "bool": ua.VariantType.Boolean,
    "str": ua.VariantType.String,
}
_ENCRYPTED = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]
_LARGEST_REQUEST = 2**21  # Enough to subscribe to 10,000 points at once.
_LONGEST_QUEUE = 10  # Of one point's values, and of a subscription's unacknowledged messages.
_MOST_SUBSCRIPTIONS = 200
_STALE = ua.StatusCode(ua.StatusCodes.BadNoCommunication)
_UNKNOWN = ua.StatusCode(ua.StatusCodes.Bad)


class _Opcua(Server):
    async def prepare(self) -> None:
        sessions = Sessions(self.settings["users"])
        sessions.subscription_service = Subscriptions(sessions.aspace, sessions)
        sessions.max_subscriptions = _MOST_SUBSCRIPTIONS
        sessions.max_monitored_item_queue_size = _LONGEST_QUEUE
        sessions.max_unacked_messages_per_subscription = _LONGEST_QUEUE
        if files := self.settings["files"]:
            sessions.certificate, sessions.private_key = key_pair(*files)
        server = self._library = Library(sessions)
        server.limits.max_message_size = _LARGEST_REQUEST
        server.name, server.product_uri = f"Bedwatch {self.settings['site']}", "urn:bedwatch"
        server.application_type = ua.ApplicationType.Server
        server.set_endpoint(f"opc.tcp://{self.settings['listen']}")
        server.set_security_policy(_ENCRYPTED if files else [ua.SecurityPolicyType.NoSecurity])
        await server.init()
        await server.set_application_uri(_application_uri(sessions.certificate))
        about = "Bedwatch", "Bedwatch", version("bedwatch"), "", datetime.now(UTC)
        await server.set_build_info(server.product_uri, *about)
        self._namespace = await server.register_namespace(self.settings["namespace"])
        self._folders = {"": ua.NodeId(ua.ObjectIds.ObjectsFolder)}
        self._nodes = [self._variable(*point) for point in self.settings.pop("points")]
        self._shown: list[Any] = [None] * len(self._nodes)
        await self.show(self._shown.copy(), True)
        # All that `start` does, except to open a port. The service has opened that.
        await server._setup_server_nodes()
        await sessions.start()
        self._connections: set[Connection] = set()

    def connection(self) -> asyncio.BaseProtocol:
        server = self._library
        closing: Any = deque(maxlen=0)  # Nobody waits for the sessions that are being closed.
        client = Client(server.iserver, server._policies, [], closing, server.limits)
        return Connection(self._connections, lambda _: client, Client.is_logged_in)

    async def show(self, values: list[Any], is_stale: bool) -> None:
        now, bad = datetime.now(UTC), _STALE if is_stale else _UNKNOWN
        for at, (value, (node, kind)) in enumerate(zip(values, self._nodes, strict=True)):
            if (shown := (value, is_stale and value is None)) == self._shown[at]:
                continue
            self._shown[at] = shown
            data = ua.DataValue(
                ua.Variant() if value is None else ua.Variant(value, kind),
                bad if value is None else ua.StatusCode(),
                SourceTimestamp=now,
                ServerTimestamp=now,
            )
            await self._library.write_attribute_value(node, data)

    def has_subscribers(self) -> bool:
        return bool(self._library.iserver.subscription_service.subscriptions)

    def _variable(self, path: str, kind: str, unit: str, meaning: str) -> tuple[Any, Any]:
        attributes = ua.VariableAttributes(
            Description=ua.LocalizedText(f"{meaning} [{unit}]" if unit else meaning),
            DataType=ua.NodeId(_TYPES[kind].value),
            ValueRank=ua.ValueRank.Scalar,
            AccessLevel=ua.AccessLevel.CurrentRead.mask,
            UserAccessLevel=ua.AccessLevel.CurrentRead.mask,
        )
        node = self._add(path, attributes, ua.NodeClass.Variable, ua.ObjectIds.BaseDataVariableType)
        return node, _TYPES[kind]

    def _add(self, path: str, attributes: Any, node_class: Any, kind: int) -> Any:
        """A folder's path ends in a slash, so a surface may have the name of its unit's field."""
        above, slash, name = path.removesuffix("/").rpartition("/")
        if (folder := above + slash) not in self._folders:
            details = ua.ObjectAttributes(), ua.NodeClass.Object, ua.ObjectIds.FolderType
            self._folders[folder] = self._add(folder, *details)
        attributes.DisplayName = ua.LocalizedText(name or "/")
        item = ua.AddNodesItem(
            ParentNodeId=self._folders[folder],
            ReferenceTypeId=ua.NodeId(ua.ObjectIds.Organizes),
            RequestedNewNodeId=ua.NodeId(path, self._namespace),
            BrowseName=ua.QualifiedName(name or "/", self._namespace),
            NodeClass=node_class,
            NodeAttributes=attributes,
            TypeDefinition=ua.NodeId(kind),
        )
        (result,) = self._library.iserver.node_mgt_service.add_nodes([item])
        result.StatusCode.check()
        return result.AddedNodeId


def _application_uri(certificate: x509.Certificate | None) -> str:
    """A client refuses a server whose name is not the one in its certificate."""
    with suppress(x509.ExtensionNotFound, IndexError):
        if certificate:
            names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName)
            return names.value.get_values_for_type(x509.UniformResourceIdentifier)[0]
    return "urn:bedwatch:server"


if __name__ == "__main__":
    run(_Opcua)
