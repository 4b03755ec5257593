#!lua
-- Record a job and release its first part, unless its pool is full. Sending it again changes nothing.
-- KEYS: job, released parts, the pool's open jobs.
-- ARGV: id, channel, most jobs, most input bytes, kind, request, then each part's input.
-- Returns 'queued', or which limit was met: 'jobs' or 'bytes'.
local FIRST_INPUT = 7
local job, released, open = unpack(KEYS)
local id, parts = ARGV[1], #ARGV - FIRST_INPUT + 1
if redis.call('EXISTS', job) == 1 then return 'queued' end

local others, held, size = redis.call('HVALS', open), 0, 0
for _, bytes in ipairs(others) do held = held + bytes end
for at = FIRST_INPUT, #ARGV do size = size + #ARGV[at] end
if #others >= tonumber(ARGV[3]) then return 'jobs' end
if #others > 0 and held + size > tonumber(ARGV[4]) then return 'bytes' end

local time = redis.call('TIME')
local now = string.format('%d.%06d', time[1], time[2])
redis.call('HSET', job, 'kind', ARGV[5], 'request', ARGV[6], 'status', 'queued', 'progress', 0, 'created', now,
  'parts', parts, 'released', 1, 'done', 0, 'drafts', 0, 'bytes', #ARGV[6])
for part = 0, parts - 1 do redis.call('HSET', job, 'input:' .. part, ARGV[FIRST_INPUT + part]) end
redis.call('HSET', open, id, size)
redis.call('ZADD', released, now, id .. ':0')
redis.call('PUBLISH', ARGV[2], 'released')
return 'queued'
