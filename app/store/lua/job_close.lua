#!lua flags=allow-oom
-- Finish a part of a job, or cancel the job; and end the job if that leaves nothing to do. A job ends once.
-- KEYS: job, released parts, the pool's open jobs, running jobs, the pool's ended jobs, totals.
-- ARGV: id, channel, milliseconds to keep the job, pool, then 'cancel', or: 'finish', part, and as JSON objects the
--       job's fields to set, its fields to add to, and the totals to add to.
-- Returns 1 if the job ended.
local OVERHEAD_BYTES = 4096
local job, released, open, running, ended, totals = unpack(KEYS)
local id = ARGV[1]
if redis.call('HEXISTS', open, id) == 0 or redis.call('EXISTS', job) == 0 then return 0 end
local function number(field) return tonumber(redis.call('HGET', job, field)) end

if ARGV[5] == 'cancel' then
  redis.call('HSET', job, 'cancelled', 1)
  for part = 0, number('released') - 1 do
    if redis.call('HEXISTS', job, 'draft:' .. part) == 0 then redis.call('ZREM', released, id .. ':' .. part) end
  end
else
  local part = ARGV[6]
  if redis.call('ZREM', released, id .. ':' .. part) == 0 then return 0 end
  for field, value in pairs(cjson.decode(ARGV[7])) do redis.call('HSET', job, field, value) end
  for field, count in pairs(cjson.decode(ARGV[8])) do redis.call('HINCRBY', job, field, count) end
  for field, count in pairs(cjson.decode(ARGV[9])) do redis.call('HINCRBY', totals, field, count) end
  if redis.call('HDEL', job, 'draft:' .. part) == 1 then redis.call('HINCRBY', job, 'drafts', -1) end
  redis.call('HDEL', job, 'input:' .. part)
  local progress = redis.call('HINCRBY', job, 'done', 1) / number('parts')
  redis.call('HSET', job, 'progress', math.max(progress, number('progress')))
end

local status
if number('done') == number('parts') then
  status = redis.call('HEXISTS', job, 'error') == 1 and 'failed' or 'succeeded'
elseif number('cancelled') and number('drafts') == 0 then
  status = 'cancelled'
  for part = 0, number('parts') - 1 do redis.call('HDEL', job, 'input:' .. part) end
else
  return 0
end

local time, weight = redis.call('TIME'), number('bytes') + OVERHEAD_BYTES
redis.call('HSET', job, 'status', status, 'ended', string.format('%d.%06d', time[1], time[2]))
redis.call('PEXPIRE', job, ARGV[3])
redis.call('HDEL', open, id)
redis.call('SREM', running, id)
redis.call('RPUSH', ended, string.format('%s:%d', id, weight))
redis.call('HINCRBY', totals, 'bytes:' .. ARGV[4], weight)
redis.call('HINCRBY', totals, 'job:' .. redis.call('HGET', job, 'kind') .. ':' .. status, 1)
redis.call('PUBLISH', ARGV[2], id)
return 1
