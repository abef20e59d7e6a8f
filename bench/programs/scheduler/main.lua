-- A scheduler: tasks and packets are records in linked queues, and methods are kept in metatables.
-- Clients ask a router, which asks caches, which ask workers that need several turns to answer.
local function class() local methods = {}; methods.__index = methods; return methods end

local Queue = class()
function Queue.new() return setmetatable({ head = nil, tail = nil }, Queue) end
function Queue:is_empty() return self.head == nil end

function Queue:enqueue(item)
  item.next = nil
  if self:is_empty() then self.head = item else self.tail.next = item end
  self.tail = item
end

function Queue:dequeue()
  local item = self.head
  self.head = item.next
  return item
end

local ready = Queue.new()

local function new_task(methods)
  return setmetatable({ next = nil, awake = false, inbox = Queue.new() }, methods)
end

local function wake(task)
  if not task.awake then task.awake = true; ready:enqueue(task) end
end

local function deliver(task, packet) task.inbox:enqueue(packet); wake(task) end

local Client = class()

function Client.new(router, seed, requests)
  local task = new_task(Client)
  task.router, task.seed, task.remaining, task.checksum = router, seed, requests, 0
  return task
end

function Client:request()
  self.seed = (self.seed * 75 + 74) % 65537
  self.remaining = self.remaining - 1
  deliver(self.router,
    { next = nil, client = self, cache = nil, key = self.seed % 512, value = nil, turns = 0 })
end

function Client:handle(packet)
  self.checksum = (self.checksum * 31 + packet.value) % 1000003
  if self.remaining > 0 then self:request() end
end

function Client:report() return self.checksum end

local Router = class()

function Router.new(caches)
  local task = new_task(Router)
  task.caches, task.routed = caches, 0
  return task
end

function Router:handle(packet)
  self.routed = self.routed + 1
  deliver(self.caches[packet.key % #self.caches + 1], packet)
end

function Router:report() return self.routed end

local Cache = class()

function Cache.new(worker)
  local task = new_task(Cache)
  task.worker, task.keys, task.values, task.hits = worker, {}, {}, 0
  for slot = 1, 61 do task.keys[slot], task.values[slot] = -1, 0 end
  return task
end

function Cache:handle(packet)
  local key = packet.key
  local slot = key % 61 + 1
  if packet.value ~= nil then
    self.keys[slot], self.values[slot] = key, packet.value
    deliver(packet.client, packet)
  elseif self.keys[slot] == key then
    self.hits = self.hits + 1
    packet.value = self.values[slot]
    deliver(packet.client, packet)
  else
    packet.cache, packet.turns = self, key % 3
    deliver(self.worker, packet)
  end
end

function Cache:report() return self.hits end

local Worker = class()

function Worker.new()
  local task = new_task(Worker)
  task.busy = 0
  return task
end

function Worker:handle(packet)
  self.busy = self.busy + 1
  if packet.turns > 0 then
    packet.turns = packet.turns - 1
    deliver(self, packet)
  else
    packet.value = packet.key * packet.key % 1009
    deliver(packet.cache, packet)
  end
end

function Worker:report() return self.busy end

local function run()
  local turns = 0
  while not ready:is_empty() do
    local task = ready:dequeue()
    task.awake = false
    task:handle(task.inbox:dequeue())
    if not task.inbox:is_empty() then wake(task) end
    turns = turns + 1
  end
  return turns
end

local workers, caches, clients = { Worker.new(), Worker.new() }, {}, {}
for n = 0, 3 do caches[n + 1] = Cache.new(workers[n % 2 + 1]) end
local router = Router.new(caches)
for n = 1, 8 do clients[n] = Client.new(router, n * 1000, 100000) end
for _, client in ipairs(clients) do
  for _ = 1, 3 do client:request() end
end
print(run())
for _, group in ipairs({ clients, { router }, caches, workers }) do
  local total = 0
  for _, task in ipairs(group) do total = total + task:report() end
  print(total)
end
