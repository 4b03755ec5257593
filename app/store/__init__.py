"""The only code that knows Redis keys, Lua scripts and byte formats."""
