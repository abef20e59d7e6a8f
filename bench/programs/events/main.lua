-- An event loop: timers wait in a binary heap, listeners are closures, and the orders of a shop are
-- records that gain fields as they go through it.
local timers, listeners = {}, {}
local time, serial = 0, 0

local function is_earlier(a, b)
  if a.due == b.due then return a.serial < b.serial end
  return a.due < b.due
end

local function enqueue(heap, timer)
  local child = #heap + 1
  while child > 1 do
    local parent = math.floor(child / 2)
    if not is_earlier(timer, heap[parent]) then break end
    heap[child] = heap[parent]; child = parent
  end
  heap[child] = timer
end

local function dequeue(heap)
  local first = heap[1]
  local last = table.remove(heap)
  local size, hole = #heap, 1
  if size == 0 then return first end
  while hole * 2 <= size do
    local child = hole * 2
    if child < size and is_earlier(heap[child + 1], heap[child]) then child = child + 1 end
    if not is_earlier(heap[child], last) then break end
    heap[hole] = heap[child]; hole = child
  end
  heap[hole] = last
  return first
end

local function after(delay, action)
  serial = serial + 1
  local timer = { due = time + delay, serial = serial, action = action }
  enqueue(timers, timer)
  return timer
end

local function cancel(timer) timer.cancelled = true end

local function on(event, listener)
  listeners[event] = listeners[event] or {}
  table.insert(listeners[event], listener)
end

local function emit(event, order)
  for _, listener in ipairs(listeners[event]) do listener(order) end
end

local function run()
  while #timers > 0 do
    local timer = dequeue(timers)
    time = timer.due
    if not timer.cancelled then timer.action() end
  end
end

local seed = 11
local function random(n) seed = (seed * 75 + 74) % 65537; return seed % n end

local function customer(id, visits)
  emit("placed", { customer = id, items = random(5) + 1, placed = time })
  if visits > 1 then after(random(200) + 1, function() customer(id, visits - 1) end) end
end

-- Adds a listener that sums a measure of each order, and gives a function that reads the sum.
local function tally(event, measure)
  local total = 0
  on(event, function(order) total = total + measure(order) end)
  return function() return total end
end

local function open_shop()
  on("placed", function(order)
    order.price = order.items * (random(20) + 5)
    if order.items > 3 then order.discount = math.floor(order.price / 10) end
  end)
  on("placed", function(order)
    order.deadline = after(50, function() order.expired = true; emit("expired", order) end)
    after(random(60), function() if not order.expired then emit("paid", order) end end)
  end)
  on("paid", function(order)
    cancel(order.deadline)
    order.charged = order.price - (order.discount or 0)
    after(random(30) + 10, function() order.shipped = time; emit("shipped", order) end)
  end)
end

open_shop()
local tallies = {
  tally("paid", function(order) return order.charged end),
  tally("expired", function(order) return order.items end),
  tally("shipped", function(order) return order.shipped - order.placed end),
}
for id = 0, 299 do customer(id, 800) end
run()
print(time)
for _, read in ipairs(tallies) do print(read()) end
