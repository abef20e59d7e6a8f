-- Grids: Conway's Life on a torus, with a new list of rows for each generation.
local SIDE = 96

local function grid(cell)
  local rows = {}
  for y = 0, SIDE - 1 do
    local row = {}
    for x = 0, SIDE - 1 do row[x + 1] = cell(x, y) end
    rows[y + 1] = row
  end
  return rows
end

local function neighbours(rows, x, y)
  local n = 0
  for i = -1, 1 do
    local row = rows[(y + i + SIDE) % SIDE + 1]
    for j = -1, 1 do n = n + row[(x + j + SIDE) % SIDE + 1] end
  end
  return n - rows[y + 1][x + 1]
end

local function generation(rows)
  return grid(function(x, y)
    local n = neighbours(rows, x, y)
    return (n == 3 or (n == 2 and rows[y + 1][x + 1] == 1)) and 1 or 0
  end)
end

local rows = grid(function(x, y) return (x * x + y * 7 + x * y) % 5 < 2 and 1 or 0 end)
for _ = 1, 1000 do rows = generation(rows) end
local total = 0
for _, row in ipairs(rows) do for _, cell in ipairs(row) do total = total + cell end end
print(total)
