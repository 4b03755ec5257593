"""All that both clients can do."""

from typing import Any

from volstream.alerts import Alerts
from volstream.jobs import Jobs
from volstream.portfolios import Portfolios
from volstream.steps import Plan, operation
from volstream.subscriptions import Subscriptions
from volstream.symbols import Symbols
from volstream.ticks import Ticks


class Operations(Ticks, Symbols, Subscriptions, Portfolios, Jobs, Alerts):
    @operation
    def request(self, method: str, path: str, body: Any = None, /, **query: Any) -> Plan[Any]:
        """Any other route, with the same key, retries and errors."""
        return self._call(method.upper(), path, body, **query)
