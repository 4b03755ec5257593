#!lua flags=no-writes
-- The rules in the schedule KEYS[1] that have a delivery due, by this server's clock.
local clock = redis.call('TIME')
return redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', clock[1] + clock[2] / 1e6)
