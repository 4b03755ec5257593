"""volstream worker"""

import signal


def worker() -> None:
    """Run fits, backtests and webhook deliveries for a service."""
    signal.pause()
