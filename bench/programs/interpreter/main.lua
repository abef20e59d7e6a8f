-- Trees of mixed values: evaluate an expression held as nested lists, with variables in a map.
local function tree(depth, n)
  if depth == 0 then return n % 3 == 0 and n % 10 or ({ "x", "y", "z" })[n % 7 % 3 + 1] end
  return { ({ "add", "subtract", "multiply", "larger" })[n % 4 + 1],
    tree(depth - 1, (n * 5 + 1) % 1009), tree(depth - 1, (n * 3 + 2) % 1009) }
end

local function evaluate(node, scope)
  local kind = type(node)
  if kind == "number" then return node elseif kind == "string" then return scope[node] end
  local op, a, b = node[1], evaluate(node[2], scope), evaluate(node[3], scope)
  if op == "add" then return a + b
  elseif op == "subtract" then return math.abs(a - b)
  elseif op == "multiply" then return a * b % 10007
  else return math.max(a, b) end
end

local expression, total = tree(12, 1), 0
for i = 0, 1999 do total = total + evaluate(expression, { x = i, y = i % 7, z = 3 }) end
print(total)
