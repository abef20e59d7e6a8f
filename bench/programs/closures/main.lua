-- Closures: made, composed, kept in lists and called where nothing can inline them.
local function adder(n) return function(x) return x + n end end
local function scaler(n) return function(x) return x * n % 1000003 end end
local function compose(f, g) return function(x) return g(f(x)) end end
local function counter() local count = 0; return function(x) count = count + 1; return x + count end end

local function chain(n)
  local f = counter()
  for i = 0, 7 do f = compose(f, (n + i) % 3 == 0 and scaler(n + i) or adder(n * i)) end
  return f
end

local x = 0
for n = 0, 39999 do
  local f = chain(n)
  for _ = 1, 50 do x = f(x) % 1000003 end
end
print(x)
