#!lua flags=no-writes
-- Which of the commands in ARGV, each with its arguments and split by spaces, the user may not run.
local refused = {}
for _, line in ipairs(ARGV) do
  local words = {}
  for word in string.gmatch(line, '%S+') do words[#words + 1] = word end
  local known, allowed = pcall(redis.acl_check_cmd, unpack(words))
  if known and not allowed then refused[#refused + 1] = line end
end
return refused
