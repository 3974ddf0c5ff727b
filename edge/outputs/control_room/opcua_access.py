"""Who may connect to the OPC UA server, and what they may ask for."""

import hmac
import secrets
from pathlib import Path
from typing import Any

import asyncua.ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole
from asyncua.server.binary_server_asyncio import OPCUAProtocol
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession
from asyncua.server.uaprocessor import UaProcessor
from asyncua.server.user_managers import UserManager
from asyncua.ua.ua_binary import struct_from_binary
from cryptography import x509
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.rsa import RSAPrivateKey

from edge.errors import InputError, file_errors

ua: Any = asyncua.ua  # Its annotations refuse the plain numbers that it is made to take.


def _requests(names: str) -> set[Any]:
    ids = (getattr(ua.ObjectIds, f"{x}Request_Encoding_DefaultBinary") for x in names.split())
    return set(map(ua.NodeId, ids))


# A client asks for the certificate before it can encrypt.
_DISCOVERY = _requests("FindServers GetEndpoints CloseSecureChannel")
_CREATE, _WRITE = _requests("CreateSession"), _requests("Write")
# Not TransferSubscriptions: asyncua would report no more changes. Clients then subscribe again.
_ANSWERED = (_DISCOVERY | _CREATE | _WRITE) | _requests(
    "ActivateSession CloseSession Read Browse BrowseNext TranslateBrowsePathsToNodeIds "
    "RegisterNodes UnregisterNodes Publish Republish SetPublishingMode SetMonitoringMode "
    "CreateSubscription ModifySubscription DeleteSubscriptions "
    "CreateMonitoredItems ModifyMonitoredItems DeleteMonitoredItems"
)


class _Users(UserManager):
    def __init__(self, passwords: dict[str, str]) -> None:
        self._passwords = passwords

    def get_user(
        self,
        iserver: InternalServer,
        username: str | None = None,
        password: str | None = None,
        certificate: Any = None,
    ) -> User | None:
        known = self._passwords.get(username or "", "")
        is_right = hmac.compare_digest(known.encode(), (password or "").encode()) and known
        return User(UserRole.User, username) if is_right or not self._passwords else None


class Sessions(InternalServer):
    """Nobody is an administrator. With no `passwords`, anyone may read."""

    def __init__(self, passwords: dict[str, str]) -> None:
        super().__init__(_Users(passwords))
        tokens: Any = (ua.UserNameIdentityToken if passwords else ua.AnonymousIdentityToken,)
        self.supported_tokens = tokens

    def register_external_session(self, session: InternalSession) -> None:
        """asyncua counts its tokens up, and whoever names one is joined to that session."""
        session.auth_token = ua.NodeId(secrets.token_bytes(32), 0, ua.NodeIdType.ByteString)
        super().register_external_session(session)


class _Reader(UaProcessor):
    """asyncua alone would take a login over the open channel that is meant for discovery."""

    async def _process_message(self, typeid: Any, requesthdr: Any, seqhdr: Any, body: Any) -> Any:
        is_encrypted = (
            self._connection.security_policy.Mode == ua.MessageSecurityMode.SignAndEncrypt
        )
        if self.iserver.certificate and not is_encrypted and typeid not in _DISCOVERY:
            raise ServiceError(ua.StatusCodes.BadSecurityModeRejected)
        if typeid not in _ANSWERED:
            raise ServiceError(ua.StatusCodes.BadServiceUnsupported)
        library: Any = super()
        if typeid in _WRITE:
            wishes = struct_from_binary(ua.WriteParameters, body).NodesToWrite
            refusals = [ua.StatusCode(ua.StatusCodes.BadNotWritable)] * len(wishes)
            library.send_response(
                requesthdr.RequestHandle, seqhdr, ua.WriteResponse(Results=refusals)
            )
            return True
        if typeid in _CREATE and self.session:
            await library.close()  # A connection has one session. The last would never be freed.
        return await library._process_message(typeid, requesthdr, seqhdr, body)


class Client(OPCUAProtocol):
    """One connection, which can only read."""

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        reader: Any = _Reader(self.iserver, transport, self.limits)
        reader.set_policies(self.policies)
        self.processor = reader

    def data_received(self, data: bytes) -> None:
        """asyncua would wait for a chunk of any size that its header announces."""
        super().data_received(data)
        if len(self._buffer) > self.limits.max_recv_buffer and self.transport:
            self.transport.abort()

    def is_logged_in(self) -> bool:
        session = self.processor and self.processor.session
        return bool(session and session.is_activated())


def key_pair(certificate_file: str, key_file: str) -> tuple[x509.Certificate, RSAPrivateKey]:
    """Raises InputError if OPC UA cannot use them."""
    with file_errors(f"outputs.opcua.certificate: {certificate_file}", "read"):
        public = Path(certificate_file).read_bytes()
    with file_errors(f"outputs.opcua.private_key: {key_file}", "read"):
        private = Path(key_file).read_bytes()
    try:
        is_pem = b"-----BEGIN" in public
        load = x509.load_pem_x509_certificate if is_pem else x509.load_der_x509_certificate
        certificate = load(public)
        if b"-----BEGIN" in private:
            key = serialization.load_pem_private_key(private, None)
        else:
            key = serialization.load_der_private_key(private, None)
        if isinstance(key, RSAPrivateKey) and key.public_key() == certificate.public_key():
            return certificate, key
    except (ValueError, TypeError):
        pass
    raise InputError(
        f"outputs.opcua.certificate: cannot use {certificate_file} and {key_file}. "
        "OPC UA needs a certificate and its own, unencrypted RSA key."
    )
