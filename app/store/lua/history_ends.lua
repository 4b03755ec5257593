#!lua flags=no-writes
-- What is new in some symbols' histories, for a reader that knows each up to a seq.
--
-- KEYS: n histories, n records. ARGV: for each symbol, the last 8 bytes known of its history and that entry's seq, all
--       joined; the most entries to give of one.
-- Returns the count of entries of each symbol (0 if nothing is new, -1 if it is gone or damaged) as doubles, then the
-- entries. Those of one symbol reach back to the known seq, and perhaps further.
local n, known, most = #KEYS / 2, ARGV[1], tonumber(ARGV[2])
local call, sub, read = redis.call, string.sub, struct.unpack
local counts, found, size = {}, {''}, 1

local function seq_of(entry)
  return entry and #entry >= 8 and read('<d', entry) or 0
end

for i = 1, n do
  local token, seq = read('<c8d', known, 16 * i - 15)
  local entries, count = redis.pcall('LRANGE', KEYS[i], -2, -1), 0
  if entries.err then
    count = -1
  elseif #entries == 0 then
    count = (seq > 0 or call('EXISTS', KEYS[n + i]) == 0) and -1 or 0
  elseif sub(entries[#entries], -8) ~= token then
    if seq_of(entries[1]) > seq then
      local ticks, back = seq_of(entries[#entries]) - seq, 4
      while back <= ticks and back < most and seq_of(call('LINDEX', KEYS[i], -back)) > seq do back = 2 * back end
      entries = call('LRANGE', KEYS[i], -math.floor(math.min(back, ticks + 1, most)), -1)
    end
    count = #entries
    for index = 1, count do found[size + index] = entries[index] end
    size = size + count
  end
  counts[i] = struct.pack('<d', count)
end
found[1] = table.concat(counts)
return found
