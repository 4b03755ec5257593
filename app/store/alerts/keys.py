"""Key names. They share one hash tag, so one script can reach any of them on a cluster too."""

from typing import NamedTuple

from app.store.keys import PREFIX

_STEM = PREFIX + b"{volstream}:alerts:"

RULES = _STEM + b"rules"  # hash: rule id -> JSON
RULES_META = _STEM + b"rules-meta"  # hash: `version`, a token that every change renews, and `last`, the highest id
LOG = _STEM + b"log"  # stream: chunks of JSON lines, each chunk under the id of its last alert
POSITIONS = _STEM + b"positions"  # hash: `newest`, `expired` and `dispatched` alert ids; each lane's last relayed entry
NOTES = _STEM + b"notes"  # sorted set: what has been announced, by alert id
SCHEDULE = _STEM + b"schedule"  # sorted set: rule ids, by when their next delivery is due
OUTCOMES = _STEM + b"outcomes"  # hash: counts of deliveries by outcome


class DeliveryKeys(NamedTuple):
    """One rule's deliveries. Members and fields are alert ids, padded with zeros so that they sort."""

    pending: bytes  # sorted set, by when the next attempt is due
    failed: bytes  # sorted set, by alert id
    documents: bytes  # hash of JSON
    lease: bytes  # the token of the worker that is sending
    digest: bytes  # when the digest that is still taking alerts is due
    standing: bytes  # hash: the deliveries of alerts that have fired and not cleared, by what they are about


def of_rule(rule_id: str) -> DeliveryKeys:
    return DeliveryKeys(*(_STEM + f"{name}:{rule_id}".encode() for name in DeliveryKeys._fields))
