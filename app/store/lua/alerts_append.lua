#!lua flags=allow-oom
-- Append chunks of alerts to the log if a guard holds. Returns whether it did, and the newest id.
--
-- KEYS: log, positions, notes.
-- ARGV: the most alerts kept, the highest id that the caller has seen, whether a promoted replica has every alert that
--       was read (1 or 0), the guard and its three arguments, then each chunk as: its count, its lines.
-- Guards: 'relay' lane from to    the lane's position is `from`, and becomes `to`
--         'note' name             the note is new, and is added
--         'withdraw' name         the note exists, and is removed
--         'never'                 for the check of ids alone
local MOST_NOTES, IDS_A_MILLISECOND = 1000000, 100
local call, format = redis.call, string.format
local limit, seen, guard, name = tonumber(ARGV[1]), tonumber(ARGV[2]), ARGV[4], ARGV[5]
local kept = call('HMGET', KEYS[2], 'newest', 'expired', 'leaps', 'server')
local newest, leaps = tonumber(kept[1] or 0), cjson.decode(kept[3] or '[]')

-- Whether the data may have gone back in time: it was restored, or has come to this server as a replica or a snapshot.
local function may_have_lost()
  local info = redis.pcall('INFO', 'server', 'persistence', 'replication')
  if type(info) ~= 'string' then info = '' end
  local run, history = string.match(info, 'run_id:(%x+)') or '', string.match(info, 'master_replid:(%x+)') or ''
  local server = run .. ' ' .. history
  if kept[4] ~= server then call('HSET', KEYS[2], 'server', server) end
  if seen > newest or kept[4] == 'restored' then return true end
  if not kept[4] or kept[4] == server then return false end
  if string.find(info, 'master_replid2:0*[1-9a-f]') then return ARGV[3] == '0' end
  return string.find(info, 'aof_enabled:0') and not string.find(kept[4], run, 1, true)
end

-- Nobody knows how far the lost ids went, so go on from the clock, which is beyond any that was given out.
if may_have_lost() then
  local clock = call('TIME')
  local to = math.max((clock[1] * 1000 + math.floor(clock[2] / 1000)) * IDS_A_MILLISECOND, newest + 1, seen + 1)
  leaps[#leaps + 1], newest = {format('%d', newest), format('%d', to)}, to
  call('HSET', KEYS[2], 'newest', format('%d', newest), 'leaps', cjson.encode(leaps))
end

if guard == 'relay' then
  if (call('HGET', KEYS[2], name) or '') ~= ARGV[6] then return {0, newest} end
  call('HSET', KEYS[2], name, ARGV[7])
elseif guard == 'note' then
  if call('ZADD', KEYS[3], 'NX', newest, name) == 0 then return {0, newest} end
  call('ZREMRANGEBYRANK', KEYS[3], 0, -MOST_NOTES - 1)
elseif guard == 'never' or call('ZREM', KEYS[3], name) == 0 then
  return {0, newest}
end

for at = 8, #ARGV, 2 do
  newest = newest + tonumber(ARGV[at])
  call('XADD', KEYS[1], format('%d-0', newest), 'alerts', ARGV[at + 1])
end
local expired = newest - limit
for i = #leaps, 1, -1 do
  if expired <= tonumber(leaps[i][2]) then expired = expired - (leaps[i][2] - leaps[i][1]) end
end
expired = math.max(expired, tonumber(kept[2] or 0))
call('XTRIM', KEYS[1], 'MINID', format('%d', expired + 1))
call('HSET', KEYS[2], 'newest', format('%d', newest), 'expired', format('%d', expired))
return {1, newest}
