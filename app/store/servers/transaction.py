"""A transaction of very many commands that are packed already. redis-py's pipeline costs more than Redis does."""

from collections.abc import Callable, Sequence
from typing import Any

import hiredis
from redis import exceptions as errors

from app.store.servers.node import Argument

Body = tuple[bytes, int]
"""Commands in Redis's protocol, and how many they are."""

_READ_BYTES = 1 << 16


def packed(*command: Argument) -> bytes:
    return hiredis.pack_command(command)  # type: ignore[arg-type]  # its stub allows one word


async def transact(
    line: Any, watched: Sequence[bytes], question: bytes, body_for: Callable[[Any], Body | None]
) -> list[Any] | None:
    """Ask a question, and run the body that follows from its answer, unless a watched key has changed since.

    Gives the body's replies, errors among them, or None if nothing of it was run.
    """
    try:
        opening = await _exchange(line, [packed("WATCH", *watched), question, packed("MULTI")], 3)
        body = None if any(isinstance(reply, Exception) for reply in opening) else body_for(opening[1])
        if body is None:
            await _exchange(line, [packed("DISCARD"), packed("UNWATCH")], 2)
            return None
        *_, replies = await _exchange(line, [body[0], packed("EXEC")], body[1] + 1)
    except BaseException:
        await line.disconnect(nowait=True)
        raise
    return replies if isinstance(replies, list) else None


async def _exchange(line: Any, commands: list[bytes], count: int) -> list[Any]:
    await line.send_packed_command(commands, check_health=False)
    reader, replies = hiredis.Reader(notEnoughData=...), list[Any]()
    while len(replies) < count:
        if not (received := await line._reader.read(_READ_BYTES)):
            raise errors.ConnectionError("the server closed the connection")
        reader.feed(received)
        replies += iter(reader.gets, ...)
    return replies
