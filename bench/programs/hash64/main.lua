-- 64-bit arithmetic: the FNV-1a hashes of many strings, each hash starting from the one before.
local bxor, rshift = bit.bxor, bit.rshift
local OFFSET_BASIS = 0xCBF29CE484222325ULL
local PRIME = 0x100000001B3ULL
local ROUNDS = 1500

local function fnv_1a(hash, s)
  for i = 1, #s do hash = bxor(hash, s:byte(i)) * PRIME end
  return hash
end

local paths, buckets = {}, {}
for n = 1, 2000 do paths[n] = ("/warehouse/aisle-%d/items/%d/description"):format(n % 97, n * n) end
for bucket = 1, 256 do buckets[bucket] = 0 end
local hash = OFFSET_BASIS
for _ = 1, ROUNDS do
  for _, path in ipairs(paths) do
    hash = fnv_1a(hash, path)
    local bucket = tonumber(rshift(hash, 56)) + 1
    buckets[bucket] = buckets[bucket] + 1
  end
end
print((tostring(hash):gsub("ULL$", "")))
print(math.max(unpack(buckets)))
