#!lua flags=allow-oom
-- Store a rule under another encryption key, unless it has changed. KEYS: rules. ARGV: its id, as it was, as it is to be.
if redis.call('HGET', KEYS[1], ARGV[1]) == ARGV[2] then redis.call('HSET', KEYS[1], ARGV[1], ARGV[3]) end
