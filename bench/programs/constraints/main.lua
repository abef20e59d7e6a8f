-- A constraint solver: four classes of constraint narrow the bounds of variables, and a search
-- undoes their work from a trail. It counts the rulers whose marks are all different lengths apart.
local function class() local methods = {}; methods.__index = methods; return methods end

local trail, pending = {}, {}

local function schedule(constraint)
  if not constraint.pending then constraint.pending = true; pending[#pending + 1] = constraint end
end

local Variable = class()

function Variable.new(low, high)
  return setmetatable({ low = low, high = high, watchers = {} }, Variable)
end

function Variable:is_fixed() return self.low == self.high end

-- Like each `propagate` method, this gives false if a variable is left with no value.
function Variable:narrow(from, to)
  from, to = math.max(from, self.low), math.min(to, self.high)
  if from > to then return false end
  if from > self.low or to < self.high then
    trail[#trail + 1] = { variable = self, low = self.low, high = self.high }
    self.low, self.high = from, to
    for _, watcher in ipairs(self.watchers) do schedule(watcher) end
  end
  return true
end

function Variable:exclude(n)
  if self.low == n then return self:narrow(n + 1, self.high) end
  if self.high == n then return self:narrow(self.low, n - 1) end
  return true
end

-- a < b
local Less = class()
function Less.new(a, b) return setmetatable({ pending = false, a = a, b = b }, Less) end
function Less:variables() return { self.a, self.b } end

function Less:propagate()
  local a, b = self.a, self.b
  return a:narrow(a.low, b.high - 1) and b:narrow(a.low + 1, b.high)
end

-- a ~= b
local Different = class()
function Different.new(a, b) return setmetatable({ pending = false, a = a, b = b }, Different) end
function Different:variables() return { self.a, self.b } end

function Different:propagate()
  local a, b = self.a, self.b
  if a:is_fixed() then return b:exclude(a.low) end
  if b:is_fixed() then return a:exclude(b.low) end
  return true
end

-- a + b = c
local Sum = class()
function Sum.new(a, b, c) return setmetatable({ pending = false, a = a, b = b, c = c }, Sum) end
function Sum:variables() return { self.a, self.b, self.c } end

function Sum:propagate()
  local a, b, c = self.a, self.b, self.c
  return c:narrow(a.low + b.low, a.high + b.high)
    and a:narrow(c.low - b.high, c.high - b.low)
    and b:narrow(c.low - a.high, c.high - a.low)
end

-- The terms add up to no more than the limit.
local Budget = class()

function Budget.new(terms, limit)
  return setmetatable({ pending = false, terms = terms, limit = limit }, Budget)
end

function Budget:variables() return self.terms end

function Budget:propagate()
  local slack = self.limit
  for _, term in ipairs(self.terms) do slack = slack - term.low end
  for _, term in ipairs(self.terms) do
    if not term:narrow(term.low, term.low + slack) then return false end
  end
  return true
end

local function post(constraint)
  for _, variable in ipairs(constraint:variables()) do
    table.insert(variable.watchers, constraint)
  end
  schedule(constraint)
end

local function propagate()
  local consistent = true
  while #pending > 0 do
    local constraint = table.remove(pending)
    constraint.pending = false
    consistent = consistent and constraint:propagate()
  end
  return consistent
end

local function undo(trail_size)
  while #trail > trail_size do
    local saved = table.remove(trail)
    saved.variable.low, saved.variable.high = saved.low, saved.high
  end
end

local nodes = 0

local function solutions(variables, index)
  nodes = nodes + 1
  if not propagate() then return 0 end
  if index > #variables then return 1 end
  local variable, count = variables[index], 0
  for n = variable.low, variable.high do
    local trail_size = #trail
    if variable:narrow(n, n) then count = count + solutions(variables, index + 1) end
    undo(trail_size)
  end
  return count
end

local function ruler(count, length)
  local marks, distances, gaps = { Variable.new(0, 0) }, {}, {}
  for i = 2, count do marks[i] = Variable.new(1, length) end
  for right = 2, count do
    post(Less.new(marks[right - 1], marks[right]))
    for left = 1, right - 1 do
      local distance = Variable.new(1, length)
      post(Sum.new(marks[left], distance, marks[right]))
      for _, other in ipairs(distances) do post(Different.new(other, distance)) end
      table.insert(distances, distance)
    end
    table.insert(gaps, distances[#distances])
  end
  post(Budget.new(gaps, length))
  post(Less.new(gaps[1], gaps[#gaps])) -- A mirror image is the same ruler.
  return marks
end

print(solutions(ruler(7, 34), 1))
print(nodes)
