"""Why a connection failed, in words that say what to do about it."""

import ssl
from collections.abc import Sequence
from typing import Literal, TypeAlias

from paho.mqtt.client import WebsocketConnectionError
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.reasoncodes import ReasonCode

from streamer.transports.mqtt import refusals
from streamer.transports.mqtt.endpoint import PASSWORD_VARIABLE, Endpoint

Cause: TypeAlias = Literal[
    "unreachable",
    "tls",
    "credentials",
    "version",
    "refused",
    "subscription",
    "subscribing",
    "acl",
    "message",
    "silent",
    "closed",
    "taken over",
    "dropped",
    "overrun",
]

_UNSUPPORTED_VERSION, _BAD_PASSWORD, _TAKEN_OVER = 0x84, 0x86, 0x8E
_REASONS = {
    0x80: "no reason given",
    0x83: "an error of its own",
    refusals.NOT_AUTHORIZED: "not authorized; see its ACL",
    0x89: "busy",
    0x8F: "not a filter that it takes",
    0x90: "not a topic that it takes",
    refusals.TOO_LARGE: "too large",
    0x96: "message rate too high",
    0x97: "quota exceeded",
    0x99: "not a payload that it takes",
    0x9A: "it retains nothing",
    0x9B: "it has no QoS 1",
    0xA2: "it takes no wildcards",
    refusals.HUNG_UP: "it hangs up each time; see its ACL and its limits",
}


class ConnectionFailure(Exception):
    """Why a connection failed or ended. The text is one line for the user; `cause` is its kind.

    `reason` is the broker's reason code, if it was the broker that refused or hung up.
    """

    def __init__(self, cause: Cause, text: str, reason: int | None = None) -> None:
        super().__init__(text)
        self.cause, self.reason = cause, reason


def from_socket(broker: Endpoint, error: BaseException | None, *, accepted: bool) -> ConnectionFailure:
    """The socket raised `error`, or just ended. `accepted` says whether the broker had let us in."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return ConnectionFailure(
            "tls",
            f"the certificate of the broker at {broker} is not trusted ({error.verify_message}); "
            "check mqtt.ca_file and the host name",
        )
    detail = getattr(error, "strerror", None) or str(error or "closed by the broker")
    if accepted:
        hung_up = error is None or isinstance(error, ConnectionError | ssl.SSLEOFError)
        text = f"lost the connection to the broker at {broker} ({detail})"
        return ConnectionFailure("dropped", text, refusals.HUNG_UP if hung_up else None)
    if isinstance(error, WebsocketConnectionError):
        return ConnectionFailure("refused", f"the broker at {broker} does not speak WebSocket on that path")
    if isinstance(error, ssl.SSLError) and "ALERT" in (error.reason or ""):
        return ConnectionFailure(
            "tls",
            f"the broker at {broker} refused TLS ({error.reason.lower().replace('_', ' ')}); "
            "check the client certificate in mqtt.cert_file",
        )
    if error is None or isinstance(error, ssl.SSLError | ConnectionResetError | BrokenPipeError):
        hint = "is it a TLS port, and does it want a client certificate?"
        if not broker.tls:
            hint = "does that port want mqtts:// or ws://?"
        return ConnectionFailure("closed", f"the broker at {broker} hung up without an answer; {hint}")
    return ConnectionFailure("unreachable", f"cannot reach the broker at {broker} ({detail})")


def from_refusal(broker: Endpoint, reason: ReasonCode) -> ConnectionFailure:
    """The broker answered our CONNECT with `reason`."""
    if reason.value not in (_BAD_PASSWORD, refusals.NOT_AUTHORIZED):
        cause: Cause = "version" if reason.value == _UNSUPPORTED_VERSION else "refused"
        return ConnectionFailure(
            cause, f"the broker at {broker} refused the connection ({reason})", reason.value
        )
    what = "wrong user name or password" if broker.username else "it wants a user name and password"
    return ConnectionFailure(
        "credentials",
        f"not authorized by the broker at {broker}: {what} "
        f"(mqtt.username, and {PASSWORD_VARIABLE} or mqtt.password_file)",
        reason.value,
    )


def from_disconnect(broker: Endpoint, client_id: str, reason: int) -> ConnectionFailure:
    """The broker sent a DISCONNECT with this reason code."""
    if reason == _TAKEN_OVER:
        return shared_client_id(broker, client_id)
    if reason == refusals.NOT_AUTHORIZED:
        return ConnectionFailure("acl", f"the broker at {broker} hung up ({_words(reason)})", reason)
    if reason in refusals.FINAL:
        return ConnectionFailure(
            "message", f"the broker at {broker} hung up at a message ({_words(reason)})", reason
        )
    try:
        name = str(ReasonCode(PacketTypes.DISCONNECT, identifier=reason))
    except (KeyError, ValueError):
        name = _words(reason)
    return ConnectionFailure("dropped", f"lost the connection to the broker at {broker} ({name})", reason)


def hangs_up_at_messages(broker: Endpoint) -> ConnectionFailure:
    """Several connections in a row ended with messages unanswered, and the broker did not say why."""
    return ConnectionFailure(
        "message",
        f"the broker at {broker} keeps hanging up when we publish; see its log, its ACL and its limits",
    )


def shared_client_id(broker: Endpoint, client_id: str) -> ConnectionFailure:
    """Two clients with one id throw each other out in turn."""
    return ConnectionFailure(
        "taken over",
        f"the broker at {broker} drops us for what seems to be another instance with the same client id "
        f"{client_id!r}; stop that one, or give each its own mqtt.client_id",
    )


def not_mqtt(broker: Endpoint) -> ConnectionFailure:
    """Something else listens on that port."""
    return ConnectionFailure("refused", f"what answers at {broker} does not speak MQTT")


def refused_publication(broker: Endpoint, topic: str, code: int) -> str:
    """The broker answered a PUBLISH with this reason code."""
    return f"the broker at {broker} refused a message on {topic} ({_words(code)})"


def refused_subscription(broker: Endpoint, topics: Sequence[str], code: int) -> ConnectionFailure:
    """The broker answered a SUBSCRIBE with this reason code. MQTT 3.1.1 has only 0x80."""
    why = "see its ACL" if code == 0x80 else _words(code)
    text = f"the broker at {broker} refused the subscription to {', '.join(topics)} ({why})"
    return ConnectionFailure("subscription", text)


def hung_up_at_filters(broker: Endpoint, topics: Sequence[str]) -> str:
    """The broker does not say which filter of a SUBSCRIBE it objects to."""
    return f"the broker at {broker} hangs up when we subscribe to {', '.join(topics)}; see its ACL"


def subscription_without_qos(broker: Endpoint, topics: Sequence[str]) -> str:
    """The SUBACK grants less than we asked for."""
    return (
        f"the broker at {broker} grants only QoS 0 for {', '.join(topics)}: "
        "what is sent there while we are away, or just before a crash, is lost"
    )


def lost_session(broker: Endpoint, client_id: str) -> str:
    """Session Present is not set, although there was a session."""
    return (
        f"the broker at {broker} has lost the session of {client_id!r}, and with it anything that was sent "
        "while we were away; see its persistence and its session expiry"
    )


def short_session(broker: Endpoint, expiry_s: int) -> str:
    """The broker grants a shorter session expiry than we asked for."""
    if not expiry_s:
        return f"the broker at {broker} keeps no session: what is sent while we are away is lost"
    span = f"{expiry_s / 3600:g} h" if expiry_s % 360 == 0 else f"{expiry_s} s"
    return (
        f"the broker at {broker} keeps our session for only {span}: "
        "if we are away for longer, all that was sent meanwhile is lost"
    )


def _words(reason: int) -> str:
    return _REASONS.get(reason, f"reason {reason:#x}")


def overrun(broker: Endpoint) -> ConnectionFailure:
    """Packet ids show that the broker skipped messages."""
    return ConnectionFailure(
        "overrun",
        f"the broker at {broker} skipped messages that we read too late (raise its max_queued_messages)",
    )


def silence(broker: Endpoint) -> ConnectionFailure:
    """The socket is open, but an answer is overdue."""
    return ConnectionFailure("silent", f"the broker at {broker} does not answer")
