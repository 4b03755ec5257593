#!lua
-- A partition's batch of scheduled refits: its job's id, then its symbols. The batch stays until its job is known to
-- have ended, and only then is the next one taken from the symbols that are due.
-- KEYS: due symbols, batch. ARGV: the id of a job that has ended or '', an id for a new batch, its most symbols.
local due, batch = unpack(KEYS)
if redis.call('LINDEX', batch, 0) == ARGV[1] then redis.call('DEL', batch) end
if redis.call('EXISTS', batch) == 0 and redis.call('EXISTS', due) == 1 then
  redis.call('RPUSH', batch, ARGV[2], unpack(redis.call('SPOP', due, ARGV[3])))
end
return redis.call('LRANGE', batch, 0, -1)
