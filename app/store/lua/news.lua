#!lua flags=no-writes
-- The entries that n symbols have had since a process last saw them.
--
-- KEYS: n records, n histories. ARGV: where a record's checksum lies, the most entries to give, and for each symbol,
--       joined: its checkpoint's checksum, its token, and its seq.
-- Returns a byte for each symbol, joined, and then the entries, each symbol's oldest first. The byte is their count,
-- plus 128 if the first supersedes the entry that was seen. It is 255 if the symbol has to be read anew.
local try, sub, read = redis.pcall, string.sub, struct.unpack
local n, first, last, most = #KEYS / 2, ARGV[1], tostring(ARGV[1] + 7), tonumber(ARGV[2])
local found, counts = {''}, {}

local function news(history, token, seq)
  local newer = {}
  for back = 1, most do
    local entry = try('LINDEX', history, -back)
    if type(entry) ~= 'string' or #entry < 8 then return 255 end
    local own = read('<d', entry)
    if own <= seq then
      if (own == seq and sub(entry, -8) ~= token) or (own < seq and back == 1) then return 255 end
      for index = #newer, 1, -1 do found[#found + 1] = newer[index] end
      return #newer + (own < seq and 128 or 0)
    end
    newer[back] = entry
  end
  return 255
end

for i = 1, n do
  local checksum, token, seq = read('<c8c8d', ARGV[3], 24 * i - 23)
  counts[i] = string.char(try('GETRANGE', KEYS[i], first, last) == checksum and news(KEYS[n + i], token, seq) or 255)
end
found[1] = table.concat(counts)
return found
