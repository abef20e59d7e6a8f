-- 64-bit arithmetic: a linear congruential generator and a xorshift, with state kept in variables.
local band, bxor, lshift, rshift = bit.band, bit.bxor, bit.lshift, bit.rshift
local DRAWS = 80000000

local congruential_state = 2031ULL
local xorshift_state = 0x0123456789ABCDEFULL

local function congruential()
  congruential_state = congruential_state * 6364136223846793005ULL + 1442695040888963407ULL
  return congruential_state
end

local function xorshift()
  local x = xorshift_state
  x = bxor(x, lshift(x, 13))
  x = bxor(x, rshift(x, 7))
  x = bxor(x, lshift(x, 17))
  xorshift_state = x
  return x
end

local function print_unsigned(n) print((tostring(n):gsub("ULL$", ""))) end

local total = 0
for _ = 1, DRAWS do total = total + tonumber(rshift(congruential(), 48)) end
print(total)
total = 0
for _ = 1, DRAWS do total = total + tonumber(band(xorshift(), 0xFFFF)) end
print(total)
print_unsigned(congruential_state)
print_unsigned(xorshift_state)
