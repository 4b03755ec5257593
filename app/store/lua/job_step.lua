#!lua
-- One step of a worker on a part of a job. Returns nil, and changes nothing, once the part is no longer wanted.
-- KEYS: job, released parts, the pool's open jobs, running jobs.
-- ARGV: id, part, channel, seconds until a silent part is offered again, the step's name, its arguments.
local job, released, open, running = unpack(KEYS)
local id, part = ARGV[1], ARGV[2]
local member = id .. ':' .. part
if not redis.call('ZSCORE', released, member) then return nil end
if redis.call('EXISTS', job) == 0 then -- removed behind our back
  redis.call('ZREM', released, member)
  redis.call('HDEL', open, id)
  redis.call('SREM', running, id)
  return nil
end

local time = redis.call('TIME')
local now = string.format('%d.%06d', time[1], time[2])
redis.call('ZADD', released, now + ARGV[4], member)
local function number(field) return tonumber(redis.call('HGET', job, field)) end
local steps = {}

-- Starting the newest part releases the next. A job thus has one part waiting at most, and jobs take turns.
function steps.start()
  redis.call('HSET', job, 'status', 'running')
  redis.call('HSETNX', job, 'started', now)
  redis.call('SADD', running, id)
  local following = part + 1
  if following == number('released') and following < number('parts') and not number('cancelled') then
    redis.call('HINCRBY', job, 'released', 1)
    redis.call('ZADD', released, now, id .. ':' .. following)
    redis.call('PUBLISH', ARGV[3], 'released')
  end
  local found = redis.call('HMGET', job, 'request', 'input:' .. part, 'draft:' .. part)
  return {redis.call('HINCRBY', job, 'starts:' .. part, 1), unpack(found)}
end

function steps.hand_back()
  return redis.call('HINCRBY', job, 'starts:' .. part, -1)
end

function steps.report(fraction)
  local progress = (number('done') + fraction) / number('parts')
  return redis.call('HSET', job, 'progress', math.max(progress, number('progress')))
end

-- The first draft stands, and from then on the part cannot be cancelled.
function steps.draft(draft)
  if redis.call('HSETNX', job, 'draft:' .. part, draft) == 1 then
    redis.call('HINCRBY', job, 'drafts', 1)
    redis.call('HSET', job, 'starts:' .. part, 1)
  end
  return redis.call('HGET', job, 'draft:' .. part)
end

function steps.piece(name, piece)
  return redis.call('HINCRBY', job, 'bytes', redis.call('HSET', job, name, piece) * #piece)
end

return steps[ARGV[5]](unpack(ARGV, 6))
