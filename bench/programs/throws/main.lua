-- Errors: a million throws, each caught two calls up, among as many calls that return.
local function checked(n)
  if n % 2 == 1 then error(n % 1000, 0) end
  return n % 7
end

local function doubled(n) return checked(n) * 2 end

local returned, caught = 0, 0
for n = 0, 1999999 do
  local ok, value = pcall(doubled, n)
  if ok then returned = returned + value else caught = caught + value end
end
print(returned)
print(caught)
