#!lua flags=no-writes
-- The next ARGV[2] kept alerts after the id ARGV[1], as far as their ids are consecutive.
-- KEYS: log, positions. Returns the last expired id, the newest id, the leaps, the id before the alerts, their chunks.
local STEP = 16
local ends = redis.call('HMGET', KEYS[2], 'expired', 'newest', 'leaps')
local expired, newest, leaps = tonumber(ends[1] or 0), tonumber(ends[2] or 0), cjson.decode(ends[3] or '[]')
local start, last = math.max(tonumber(ARGV[1]), expired), newest
for _, leap in ipairs(leaps) do
  local from, to = tonumber(leap[1]), tonumber(leap[2])
  if start < from then last = math.min(last, from) elseif start < to then start = to end
end
local at, through, chunks = start, math.min(start + tonumber(ARGV[2]), last), {}
while at < through do
  local entries = redis.call('XRANGE', KEYS[1], string.format('%d', at + 1), '+', 'COUNT', STEP)
  if #entries == 0 then break end
  for _, entry in ipairs(entries) do
    if at < through then
      at = tonumber(string.match(entry[1], '^%d+'))
      chunks[#chunks + 1] = {at, entry[2][2]}
    end
  end
end
return {expired, newest, leaps, start, chunks}
