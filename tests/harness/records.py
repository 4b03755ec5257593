"""A symbol's state, read from the store as a service process would load it."""

from app.store import layout as at
from app.store.keys import Keys
from app.store.loading import load_record

KEYS = Keys(16, False, b"")


def stored_record(service, symbol):
    with service.redis() as client:
        return record_in(client, symbol)


def record_in(client, symbol):
    blob = client.get(KEYS.of_symbol(symbol, "record"))
    return load_record(symbol, blob, client.lrange(KEYS.of_symbol(symbol, "history"), -at.MOST_UNSAVED - 1, -1))
