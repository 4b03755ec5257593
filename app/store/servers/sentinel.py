"""The primary that a set of Sentinels names."""

from redis import exceptions as errors

from app.store.servers.address import Address, node_name
from app.store.servers.node import Argument, Node
from app.store.servers.topology import Topology, answers

_GRACE_SECONDS = 0.2


class Sentinels(Topology):
    def __init__(self, address: Address, timeout: float) -> None:
        super().__init__(address, timeout)
        self._sentinels = [Node(name, address.sentinel_options(name), timeout) for name in address.seeds]
        self._primary = ""

    def holder(self, key: Argument) -> Node:
        return self.node(self._primary)

    async def look(self) -> None:
        """A Sentinel that is cut off keeps naming the old primary, so the highest epoch decides."""
        _, primary = max(await answers(map(self._ask, self._sentinels), _GRACE_SECONDS))
        before, self._primary = self._primary, primary
        if before not in ("", primary):
            await self._replaced(before)

    async def timed_out(self, node: Node) -> None:
        self.doubt()

    async def demoted(self, node: Node) -> None:
        await self.look()

    async def close(self) -> None:
        await super().close()
        for sentinel in self._sentinels:
            await sentinel.retire()

    async def _ask(self, sentinel: Node) -> tuple[int, str]:
        service = self.address.service
        try:
            state = await sentinel.ask(self._timeout, "SENTINEL", "MASTER", service)
            # This names the new primary from its promotion on, and the state only when the whole failover has ended.
            host, port = await sentinel.ask(self._timeout, "SENTINEL", "GET-MASTER-ADDR-BY-NAME", service)
        except errors.AuthenticationError as error:
            raise errors.ResponseError(f"{sentinel.name} refused the URL's sentinel_password") from error
        except errors.ResponseError as error:
            raise errors.ResponseError(f"{sentinel.name} is no Sentinel of a primary named {service!r}") from error
        return int(state[state.index(b"config-epoch") + 1]), node_name(host.decode(), int(port))
