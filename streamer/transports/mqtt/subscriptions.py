"""Subscribing, at brokers that limit a SUBSCRIBE, refuse some filters, or hang up to refuse one.

NATS, which speaks only MQTT 3.1.1, keeps a queue for each filter. A marker would overtake its samples there,
so with that version one filter stands for all of our own topics. NATS also holds a message back for 30 s, out
of order, if a retained one at QoS 1 has taken its place in flight. So there our status goes at QoS 0.
"""

from collections.abc import Callable, Sequence

from streamer.transports.mqtt import failures, refusals
from streamer.transports.mqtt.connection import Connection
from streamer.transports.mqtt.endpoint import Endpoint
from streamer.transports.mqtt.failures import ConnectionFailure
from streamer.transports.mqtt.topics import INPUT_FILTERS, ROOT, match

_FILTERS_AT_ONCE = 8  # AWS IoT takes no more in one SUBSCRIBE
_WORDLESS_HANG_UPS = 3
_ALL_OURS = f"{ROOT}/#"


class Subscriptions:
    """A link's filters. One at which the broker hangs up is left out, so that the others still work.

    `warn(cause, text)` gets what does not keep the link from working. `session_is_ours` says that no
    older release can have left its filters in the session.
    """

    def __init__(self, broker: Endpoint, warn: Callable[[str, str], object]) -> None:
        self._broker, self._warn = broker, warn
        self.session_is_ours = False
        self._left_out: set[str] = set()
        self._one_by_one = False
        self._asking: Sequence[str] = ()
        self._refused: dict[str, int] = {}
        self._hang_ups = 0

    async def subscribe(self, connection: Connection, topics: Sequence[str], optional: Sequence[str]) -> None:
        """ConnectionFailure if all `topics` are refused. Nothing is said about the `optional` ones."""
        if self._left_out.issuperset(topics):
            self.start_afresh()
        self._refused, self._asking = {}, ()
        wanted = [topic for topic in topics if topic not in self._left_out]
        joined = [] if connection.v5 else await self._join(connection, wanted)
        wanted = [topic for topic in wanted if topic not in joined]
        size = 1 if self._one_by_one else _FILTERS_AT_ONCE
        requests = [wanted[first : first + size] for first in range(0, len(wanted), size)]
        requests += [[topic] for topic in optional if topic not in self._left_out]
        for self._asking in requests:
            granted = dict(zip(self._asking, await connection.subscribe(self._asking), strict=False))
            self._refused |= {topic: code for topic, code in granted.items() if code >= 0x80}
            if connection.grant.qos_1 and (weak := [t for t in wanted if granted.get(t) == 0]):
                self._warn("qos", failures.subscription_without_qos(self._broker, weak))
        self._asking, self._hang_ups = (), 0
        if connection.ended.done():
            raise connection.ended.result()
        if refused := [topic for topic in wanted if topic in self._refused]:
            failure = failures.refused_subscription(self._broker, refused, self._refused[refused[0]])
            if len(refused) == len(wanted) and not joined:
                raise failure
            self._warn(failure.cause, str(failure))

    async def _join(self, connection: Connection, topics: list[str]) -> list[str]:
        """Subscribe to all our own topics at once, and return the filters that this replaces."""
        ours = [topic for topic in topics if topic.startswith(f"{ROOT}/")]
        if len(ours) < 2 or _ALL_OURS in self._left_out or any(topic[0] in "+#" for topic in topics):
            return []
        self._asking = [_ALL_OURS]
        (code,) = await connection.subscribe(self._asking)
        self._asking = ()
        if code >= 0x80:
            self._left_out.add(_ALL_OURS)
            return []
        if code == 0:
            self._warn("qos", failures.subscription_without_qos(self._broker, [_ALL_OURS]))
        known, self.session_is_ours = self.session_is_ours, True
        # Beside the old filters each message would come twice. Only once: amqtt hangs up if it lacks one.
        if connection.grant.session_present and not known:
            await connection.unsubscribe(ours)
        return ours

    def explain(self, failure: ConnectionFailure) -> ConnectionFailure:
        """What ended a connection soon after it began: a filter, or else `failure` as it is."""
        asking, refused, self._asking, self._refused = self._asking, self._refused, (), {}
        if failure.cause not in ("dropped", "acl"):
            return failure
        if refused:  # RabbitMQ marks all that follow a refused filter as refused too, and hangs up
            topic, code = next(iter(refused.items()))
        elif asking:
            self._hang_ups += 1
            if failure.cause != "acl" and self._hang_ups < _WORDLESS_HANG_UPS:
                return failure
            topic, code = asking[0], refusals.NOT_AUTHORIZED if failure.cause == "acl" else refusals.HUNG_UP
            if len(asking) > 1:
                self._one_by_one = True
                return ConnectionFailure("subscribing", failures.hung_up_at_filters(self._broker, asking))
        else:
            return failure
        # A bad line hangs up without a word too, and without these there would be no samples.
        if code != refusals.HUNG_UP or topic not in INPUT_FILTERS:
            self._left_out.add(topic)
        return failures.refused_subscription(self._broker, [topic], code)

    def start_afresh(self) -> None:
        """Ask for every filter again: the broker's rules may have changed."""
        self._left_out.clear()
        self._asking, self._refused = (), {}


def is_surplus(topic: str, filters: Sequence[str]) -> bool:
    """Whether a message came only through the one filter for all our topics, as our own events do."""
    return topic.startswith(f"{ROOT}/") and all(match(wanted, topic) is None for wanted in filters)
