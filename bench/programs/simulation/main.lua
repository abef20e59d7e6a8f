-- A simulation: agents of three classes steer by small vectors, which are made at every step,
-- carried through loops and stored in fields.
local function class() local methods = {}; methods.__index = methods; return methods end

local Vector = class()
local function vector(x, y) return setmetatable({ x = x, y = y }, Vector) end
function Vector:plus(other) return vector(self.x + other.x, self.y + other.y) end
function Vector:minus(other) return vector(self.x - other.x, self.y - other.y) end
function Vector:scaled(k) return vector(self.x * k, self.y * k) end
function Vector:length() return math.sqrt(self.x * self.x + self.y * self.y) end

function Vector:limited(most)
  local n = self:length()
  return n > most and self:scaled(most / n) or self
end

-- A scout visits the points of its route in turn.
local Scout = class()

function Scout:steer()
  local ahead = self.route[self.leg]:minus(self.position)
  if ahead:length() < 5 then self.leg = self.leg % #self.route + 1 end
  return ahead
end

-- A follower makes for the middle of its friends.
local Follower = class()

function Follower:steer()
  local sum = vector(0, 0)
  for _, friend in ipairs(self.friends) do sum = sum:plus(friend.position) end
  return sum:scaled(1 / #self.friends):minus(self.position)
end

-- A guard keeps its station beside the place where its ward will soon be.
local Guard = class()

function Guard:steer()
  local ward = self.ward
  return ward.position:plus(ward.velocity:scaled(4)):plus(self.station):minus(self.position)
end

local function new_agent(methods, place)
  return setmetatable({ position = place, velocity = vector(0, 0), travelled = 0 }, methods)
end

local function move(agent)
  local force = agent:steer():scaled(0.05):limited(0.5)
  local velocity = agent.velocity:scaled(0.8):plus(force)
  agent.velocity = velocity
  agent.position = agent.position:plus(velocity)
  agent.travelled = agent.travelled + velocity:length()
end

local function place(n) return vector(n * 37 % 401 + 0.5, n * n % 307 + 0.25) end

local function populate(count)
  local agents = {}
  for n = 0, count - 1 do
    local agent
    if n % 10 == 0 or n < 5 then
      agent = new_agent(Scout, place(n))
      agent.route, agent.leg = {}, 1
      for k = 1, 4 do agent.route[k] = place(k * 53 + n) end
    elseif n % 3 == 0 then
      agent = new_agent(Guard, place(n))
      agent.ward, agent.station = agents[math.floor(n / 2) + 1], place(n):scaled(0.03)
    else
      agent = new_agent(Follower, place(n))
      agent.friends = {}
      for k = 1, 5 do agent.friends[k] = agents[math.floor(k * n / 6) + 1] end
    end
    agents[n + 1] = agent
  end
  return agents
end

local agents = populate(500)
for _ = 1, 5000 do
  for _, agent in ipairs(agents) do move(agent) end
end
local sum, travelled = vector(0, 0), 0
for _, agent in ipairs(agents) do
  sum, travelled = sum:plus(agent.position), travelled + agent.travelled
end
print(math.floor(sum:length()))
print(math.floor(travelled))
