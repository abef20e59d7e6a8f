-- Hashing: a checksum over bytes, and a map with integer keys that come and go.
local band, bxor, rshift = bit.band, bit.bxor, bit.rshift
local crcs = {}
for n = 0, 255 do
  local c = n
  for _ = 1, 8 do c = band(c, 1) == 1 and bxor(rshift(c, 1), 0xEDB88320) or rshift(c, 1) end
  crcs[n] = c
end

local function crc(n)
  local c = -1
  for i = 0, 3 do c = bxor(crcs[band(bxor(c, rshift(n, i * 8)), 255)], rshift(c, 8)) end
  return c % 0x100000000
end

local counts, removed = {}, 0
for i = 0, 5999999 do
  local key = crc(i) % 50021 * 1009
  local seen = counts[key]
  if seen == nil then counts[key] = 1
  elseif seen == 5 then counts[key] = nil; removed = removed + 1
  else counts[key] = seen + 1 end
end
local size = 0
for _ in pairs(counts) do size = size + 1 end
print(size); print(removed)
