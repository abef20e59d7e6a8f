-- Graph search: Dijkstra's algorithm, with a binary heap of { distance, node } pairs.
local NODES = 20000
local edges = {}
for n = 0, NODES - 1 do
  local out = {}
  for k = 1, 5 do out[k] = { (n * k * k * 7 + k) % NODES, (n + k) * 13 % 97 + 1 } end
  edges[n] = out
end

local function enqueue(heap, item)
  local child = #heap + 1
  while child > 1 do
    local parent = math.floor(child / 2)
    if heap[parent][1] <= item[1] then break end
    heap[child] = heap[parent]; child = parent
  end
  heap[child] = item
end

local function dequeue(heap)
  local first, last = heap[1], table.remove(heap)
  local size, hole = #heap, 1
  if size == 0 then return first end
  while hole * 2 <= size do
    local child = hole * 2
    if child < size and heap[child + 1][1] < heap[child][1] then child = child + 1 end
    if heap[child][1] >= last[1] then break end
    heap[hole] = heap[child]; hole = child
  end
  heap[hole] = last
  return first
end

local function distances(source)
  local best, heap = {}, { { 0, source } }
  for n = 0, NODES - 1 do best[n] = -1 end
  while #heap > 0 do
    local item = dequeue(heap)
    local distance, node = item[1], item[2]
    if best[node] < 0 then
      best[node] = distance
      for _, edge in ipairs(edges[node]) do
        if best[edge[1]] < 0 then enqueue(heap, { distance + edge[2], edge[1] }) end
      end
    end
  end
  return best
end

local total = 0
for source = 0, 39 do
  local best = distances(source)
  for n = 0, NODES - 1 do total = total + best[n] end
end
print(total)
