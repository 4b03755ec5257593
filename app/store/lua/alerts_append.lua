#!lua flags=allow-oom
-- Append chunks of alerts to the log if a guard holds, and return whether it did.
--
-- KEYS: log, positions, notes.
-- ARGV: the most alerts kept, the guard and its three arguments, then each chunk as: its count, its lines.
-- Guards: 'relay' lane from to    the lane's position is `from`, and becomes `to`
--         'note' name             the note is new, and is added
--         'withdraw' name         the note exists, and is removed
local MOST_NOTES = 1000000
local call = redis.call
local limit, guard, name = tonumber(ARGV[1]), ARGV[2], ARGV[3]
local newest = tonumber(call('HGET', KEYS[2], 'newest') or 0)

if guard == 'relay' then
  if (call('HGET', KEYS[2], name) or '') ~= ARGV[4] then return 0 end
  call('HSET', KEYS[2], name, ARGV[5])
elseif guard == 'note' then
  if call('ZADD', KEYS[3], 'NX', newest, name) == 0 then return 0 end
  call('ZREMRANGEBYRANK', KEYS[3], 0, -MOST_NOTES - 1)
elseif call('ZREM', KEYS[3], name) == 0 then
  return 0
end

for at = 6, #ARGV, 2 do
  newest = newest + tonumber(ARGV[at])
  call('XADD', KEYS[1], string.format('%d-0', newest), 'alerts', ARGV[at + 1])
end
local expired = math.max(newest - limit, tonumber(call('HGET', KEYS[2], 'expired') or 0))
call('XTRIM', KEYS[1], 'MINID', string.format('%d', expired + 1))
call('HSET', KEYS[2], 'newest', string.format('%d', newest), 'expired', string.format('%d', expired))
return 1
