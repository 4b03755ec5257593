#!lua flags=allow-oom
-- Remove alerts from the hash KEYS[1], unless later ones have taken their place. ARGV: each one's field and alert id.
for at = 1, #ARGV, 2 do
  local delivery = redis.call('HGET', KEYS[1], ARGV[at])
  if delivery and cjson.decode(delivery).alert.id == ARGV[at + 1] then redis.call('HDEL', KEYS[1], ARGV[at]) end
end
