"""The way of a tick: gather, read the records, step the engine, commit."""
