#!lua flags=no-writes
-- The last expired id, the newest id, and the chunks that hold the next ARGV[2] kept alerts after the id ARGV[1].
-- KEYS: log, positions.
local STEP = 16
local ends = redis.call('HMGET', KEYS[2], 'expired', 'newest')
local expired, newest = tonumber(ends[1] or 0), tonumber(ends[2] or 0)
local at = math.max(tonumber(ARGV[1]), expired)
local through, chunks = math.min(at + tonumber(ARGV[2]), newest), {}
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
return {expired, newest, chunks}
