"""Key names. All keys of a symbol carry its partition's hash tag, so one script can write them on a cluster too."""

from functools import lru_cache, partial
from itertools import count
from zlib import crc32

from redis.crc import REDIS_CLUSTER_HASH_SLOTS, key_slot

PREFIX = b"vs:"
META = PREFIX + b"meta"

_REMEMBERED = 1 << 17


class Keys:
    """A *lane* is a set of partitions that one command can reach: all on one server, but only one on a cluster."""

    def __init__(self, partitions: int, clustered: bool, deployment: bytes) -> None:
        self.partitions = partitions
        self.lanes = partitions if clustered else 1
        self.deployment = deployment
        self._stems = [b"%s{%s}:" % (PREFIX, _tag(index, partitions)) for index in range(partitions)]
        self._remembered = {
            kind: lru_cache(_REMEMBERED)(partial(self.of_symbol, kind=kind)) for kind in ("record", "history")
        }

    def partition(self, symbol: str) -> int:
        return crc32(symbol.encode()) % self.partitions

    def lane(self, symbol: str) -> int:
        """Lane n holds partition n, and keeps its own keys there."""
        return self.partition(symbol) % self.lanes

    def of_partition(self, partition: int, name: str) -> bytes:
        return self._stems[partition] + name.encode()

    def beside(self, symbol: str, name: str) -> bytes:
        """A key of the partition that holds `symbol`."""
        return self.of_partition(self.partition(symbol), name)

    def of_symbol(self, symbol: str, kind: str) -> bytes:
        return self.beside(symbol, f"{kind}:{symbol}")

    def of_symbols(self, symbols: list[str], kind: str) -> list[bytes]:
        return list(map(self._remembered[kind], symbols))

    def channel(self, name: str) -> bytes:
        """Channels are shared by all of a server's databases, so they carry the deployment's id."""
        return b"%s%s:%s" % (PREFIX, self.deployment, name.encode())


def _tag(index: int, partitions: int) -> bytes:
    """The first tag `index.n` that hashes into the partition's even share of the slots."""
    tags = (b"%d.%d" % (index, attempt) for attempt in count())
    return next(tag for tag in tags if key_slot(tag) * partitions // REDIS_CLUSTER_HASH_SLOTS == index)
