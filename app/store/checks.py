"""The checks at start: the rights of the Redis user, the servers' settings, and the encryption keys."""

import asyncio
import logging
import re
from contextlib import suppress
from typing import Any

from redis.exceptions import RedisError, ResponseError

from app.store.alerts.rules import RuleStore
from app.store.connection import SCRIPTS, Connection, Script, StoreError
from app.store.database import ENOUGH_RIGHTS, CannotOpen, Database
from app.store.errors import explained
from app.store.job_keys import DOCKET
from app.store.keys import META
from app.store.servers.node import Node

_RIGHTS = Script("rights")
_KEY = META.decode()

# The commands that are sent outside the scripts, and those of the job queue's library.
_COMMANDS = (
    "GET MGET EXISTS HGET HMGET HGETALL HKEYS HLEN HSCAN LINDEX LRANGE SCARD SMISMEMBER XADD ZRANGEBYLEX ZMSCORE"
)
_QUEUE_COMMANDS = "EXPIRE PEXPIRE XACK XAUTOCLAIM XCLAIM XDEL XLEN ZCOUNT ZREMRANGEBYSCORE MULTI EXEC"

log = logging.getLogger(__name__)


async def check_store(database: Database, jobs: bool) -> None:
    """Raise `CannotOpen` for a missing right or key, and log each risky setting. `jobs` adds a worker's rights."""
    redis = database.redis
    for finding in await asyncio.gather(*(_check(node, database, jobs) for node in redis.servers.primaries())):
        if finding:
            raise CannotOpen(finding)
    try:
        await RuleStore(database).reseal()
    except StoreError as error:
        if error.kind == "encryption-key-missing":
            raise CannotOpen(error.detail) from None
        log.warning("The encryption of webhooks could not be checked. %s", error.detail)


async def _check(node: Node, database: Database, jobs: bool) -> str | None:
    server = f"Redis at {node.name}" if node.name else "Redis"
    try:
        if missing := await _missing_rights(node, database, jobs):
            return f"The user of {server} has no right to {'; '.join(missing)}. {ENOUGH_RIGHTS}"
        for risk in await _risks(node, database.redis):
            log.warning("%s %s", server, risk)
    except (RedisError, OSError) as error:
        if isinstance(error, ResponseError) and error.status_code == "NOPERM":
            return f"The user of {server} lacks a right: {error}. {ENOUGH_RIGHTS}"
        log.warning("%s could not be checked. %s", server, explained(error, sent=False))
    return None


async def _missing_rights(node: Node, database: Database, jobs: bool) -> list[str]:
    redis = database.redis
    queue = f"{{{DOCKET}}}" if redis.clustered else DOCKET
    channel = database.keys.channel("commits").decode()
    in_scripts = (re.findall(r"(?:call|try)\('([A-Z]+)'", file.read_text()) for file in SCRIPTS.glob("*.lua"))
    names = set(_COMMANDS.split()).union(*in_scripts, _QUEUE_COMMANDS.split() if jobs else ()) - {"PUBLISH", "INFO"}
    needs = {f"{name} {_KEY} {_KEY} {_KEY} {_KEY}": f"the command {name}" for name in sorted(names)}
    needs |= {
        f"SET {database.keys.of_partition(0, 'commits').decode()} 0": "write the keys vs:*",
        f"PUBLISH {channel} 0": "PUBLISH to the channels vs:*",
        f"SUBSCRIBE {channel}": "SUBSCRIBE to the channels vs:*",
        "EVALSHA 0 0": "the command EVALSHA",
    }
    if redis.replicas:
        needs["WAIT 1 1"] = "the command WAIT"
    if redis.clustered:
        needs |= {"ASKING": "the command ASKING", "PING": "the command PING"}
    if jobs:
        needs |= {
            f"SET {queue}:stream 0": f"write the keys {queue}:*",
            f"PUBLISH {queue}:state:0 0": f"PUBLISH to the channels {queue}:*",
            f"PSUBSCRIBE {queue}:cancel:*": f"PSUBSCRIBE to the channel pattern {queue}:cancel:*",
            f"XGROUP CREATE {_KEY} group 0": "the command XGROUP",
            f"XREAD STREAMS {_KEY} 0": "the command XREAD",
            f"XREADGROUP GROUP group reader STREAMS {_KEY} 0": "the command XREADGROUP",
        }
    return [needs[line.decode()] for line in await node.ask(redis.timeout, "EVAL", _RIGHTS.source, 0, *needs)]


async def _risks(node: Node, redis: Connection) -> list[str]:
    try:
        state: dict[str, Any] = await node.ask(redis.timeout, "INFO")
    except ResponseError:
        return ["does not allow INFO. Its eviction policy, which must be noeviction, is unchecked."]
    risks = []
    if (policy := state.get("maxmemory_policy", "noeviction")) != "noeviction":
        risks.append(f"has the eviction policy {policy}, which can drop state. Set maxmemory-policy noeviction.")
    if not state.get("aof_enabled", 1):
        risks.append("has no append-only file, so a crash loses acknowledged ticks. Set appendonly yes.")
    replicas = state.get("connected_slaves", redis.replicas)
    if replicas < redis.replicas:
        wanted = f"VOLSTREAM_WAIT_FOR_REPLICAS is {redis.replicas}"
        risks.append(f"has {replicas} replicas, and {wanted}. Ticks get 503 until it has that many.")
    elif replicas and not redis.replicas:
        risks.append("has replicas, and a failover can lose acknowledged ticks. Set VOLSTREAM_WAIT_FOR_REPLICAS=1.")
    with suppress(ResponseError):  # managed services hide CONFIG
        setting = await node.ask(redis.timeout, "CONFIG", "GET", "cluster-require-full-coverage")
        if redis.clustered and b"yes" in setting:
            risks.append("stops serving while any other primary is down. Set cluster-require-full-coverage no.")
    return risks
