#!lua flags=no-writes
-- Records, the entries that they have not absorbed, and pages of histories, all of one moment.
--
-- KEYS: n records, n histories, then any other keys to read.
-- ARGV: n; where a record's seq lies; the most entries that can follow a checkpoint; the entries to give with a record
--       of format 1; the history limit; then, for each symbol or for none, a seq and the most entries to give after it.
--       A negative seq counts entries from the end.
-- Returns, for each symbol: its record (0 if a key is of another type), its last entries, and its page. Then the others.
local n, seq_at, unsaved, of_format_1, limit = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3]),
  tonumber(ARGV[4]), tonumber(ARGV[5])
local call, try = redis.call, redis.pcall

local function seq_of(entry)
  return #entry >= 8 and struct.unpack('<d', entry) or 0
end

local function tail(history, record, last)
  local count = 1
  if record and string.sub(record, 1, 5) == 'VOLS\1' then
    count = of_format_1
  elseif record and #record >= seq_at + 8 then
    local ticks = seq_of(last) - struct.unpack('<d', record, seq_at + 1)
    if ticks > 1 then count = math.floor(math.min(ticks, unsaved)) end
  end
  return count == 1 and {last} or call('LRANGE', history, -count, -1)
end

-- How many entries end after a seq. Each holds at least one tick, and most hold just one.
local function count_after(history, after, last, length)
  local ticks = seq_of(last) - after
  if not (ticks >= 1) then return 0 end
  local low, high = 1, math.floor(math.min(ticks, length))
  local middle = high
  while low < high do
    if seq_of(call('LINDEX', history, -middle)) > after then low = middle else high = middle - 1 end
    middle = math.ceil((low + high) / 2)
  end
  return low
end

local function page(history, after, most, last)
  local length = call('LLEN', history)
  local kept = math.min(length, limit)
  local wanted = after < 0 and math.min(-after, kept) or count_after(history, after, last, kept)
  if wanted == 0 then return {} end
  return call('LRANGE', history, length - wanted, length - wanted + most - 1)
end

local found, none = {}, {}
for i = 1, n do
  local history = KEYS[n + i]
  local record, last = try('GET', KEYS[i]), try('LINDEX', history, '-1')
  local entries, wanted = none, none
  if type(record) == 'table' or type(last) == 'table' then
    record = 0
  elseif last then
    entries = tail(history, record, last)
    local most = tonumber(ARGV[5 + 2 * i] or 0)
    if most > 0 then wanted = page(history, tonumber(ARGV[4 + 2 * i]), most, last) end
  end
  found[3 * i - 2], found[3 * i - 1], found[3 * i] = record, entries, wanted
end
for i = 2 * n + 1, #KEYS do found[n + i] = call('GET', KEYS[i]) end
return found
