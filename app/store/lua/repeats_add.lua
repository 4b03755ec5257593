#!lua flags=allow-oom
-- Add ARGV[2...] to the set KEYS[1], which then lasts ARGV[1] seconds.
redis.call('SADD', KEYS[1], unpack(ARGV, 2))
return redis.call('EXPIRE', KEYS[1], ARGV[1])
