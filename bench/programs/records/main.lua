-- Records as maps: particles that move, bounce and are replaced.
local seed = 7
local function random(n) seed = (seed * 1103515 + 12345) % 0x1000000; return seed % n end

local function particle()
  local x = random(1000); local y = random(1000)
  local dx = random(9) - 4.5; local dy = random(9) - 4.5
  return { x = x, y = y, dx = dx, dy = dy, age = 0, kind = random(3) == 0 and "heavy" or "light" }
end

local function move(p, position, speed)
  local next = p[position] + p[speed]
  if next < 0 or next > 1000 then p[speed] = -p[speed] else p[position] = next end
end

local function step(p)
  move(p, "x", "dx"); move(p, "y", "dy")
  p.age = p.age + (p.kind == "heavy" and 3 or 2)
end

local all = {}
for i = 1, 2000 do all[i] = particle() end
for _ = 1, 5000 do
  for i = 1, #all do
    local p = all[i]; step(p)
    if p.age > 200 then all[i] = particle() end
  end
end
local sum = 0
for _, p in ipairs(all) do sum = sum + math.floor(p.x + p.y) end
print(sum)
