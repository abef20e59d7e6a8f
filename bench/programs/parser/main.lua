-- A small language: text is cut into tokens, parsed into trees, compiled into closures and run.
local TEMPLATE = [[
n = %d; result = 0; round = 0;
while round < 6 {
  a = n + round * 17; b = 360 + round;
  while 0 < b { rest = a %% b; a = b; b = rest; }
  if a == 1 { result = result + (n - round) %% 7; } else { result = (result * 3 + a) %% 1009; }
  round = round + 1;
}]]

-- The tokenizer

local function is_digit(c) return c:byte() >= 48 and c:byte() <= 57 end
local function is_letter(c) return c:byte() >= 97 and c:byte() <= 122 end
local function is_equals(c) return c == "=" end

local function skip(source, position, test)
  while position <= #source and test(source:sub(position, position)) do position = position + 1 end
  return position
end

local function tokenize(source)
  local tokens, start = {}, 1
  while start <= #source do
    local c = source:sub(start, start)
    if c == " " or c == "\n" then
      start = start + 1
    else
      local kind, after = "operator", start + 1
      if is_digit(c) then kind, after = "number", skip(source, start, is_digit)
      elseif is_letter(c) then kind, after = "name", skip(source, start, is_letter)
      elseif c == "=" then after = skip(source, start, is_equals) end
      tokens[#tokens + 1] = { kind = kind, text = source:sub(start, after - 1) }
      start = after
    end
  end
  tokens[#tokens + 1] = { kind = "end", text = "" }
  return tokens
end

-- The parser

local PRECEDENCE = { ["<"] = 1, ["=="] = 1, ["+"] = 2, ["-"] = 2, ["*"] = 3, ["%"] = 3 }

local Parser = {}
Parser.__index = Parser

function Parser:peek() return self.tokens[self.position] end

function Parser:advance()
  local token = self:peek()
  self.position = self.position + 1
  return token
end

function Parser:accept(text)
  local found = self:peek().text == text
  if found then self:advance() end
  return found
end

function Parser:expect(text)
  if not self:accept(text) then error("expected " .. text) end
end

function Parser:operand()
  if self:accept("(") then
    local inner = self:expression(0)
    self:expect(")")
    return inner
  end
  local token = self:advance()
  if token.kind == "number" then return { kind = "number", value = tonumber(token.text) } end
  if token.kind == "name" then return { kind = "variable", name = token.text } end
  error("expected an operand")
end

function Parser:expression(bound)
  local left = self:operand()
  while true do
    local precedence = PRECEDENCE[self:peek().text]
    if precedence == nil or precedence <= bound then return left end
    local operator = self:advance().text
    local right = self:expression(precedence)
    left = { kind = "binary", operator = operator, left = left, right = right }
  end
end

function Parser:statements(closer)
  local body = {}
  while not self:accept(closer) do body[#body + 1] = self:statement() end
  return { kind = "block", body = body }
end

function Parser:block()
  self:expect("{")
  return self:statements("}")
end

function Parser:statement()
  if self:accept("while") then
    local test = self:expression(0)
    return { kind = "while", test = test, body = self:block() }
  end
  if self:accept("if") then
    local test = self:expression(0)
    local yes = self:block()
    self:expect("else")
    return { kind = "if", test = test, yes = yes, no = self:block() }
  end
  local name = self:advance().text
  self:expect("=")
  local node = { kind = "assign", name = name, value = self:expression(0) }
  self:expect(";")
  return node
end

local function parse(tokens)
  return setmetatable({ tokens = tokens, position = 1 }, Parser):statements("")
end

-- The compiler. Each closure takes a frame, which is a list with a slot for each variable.

local function slot_of(slots, name)
  if not slots.by_name[name] then
    slots.count = slots.count + 1
    slots.by_name[name] = slots.count
  end
  return slots.by_name[name]
end

local function binary(operator, left, right)
  if operator == "+" then return function(frame) return left(frame) + right(frame) end
  elseif operator == "-" then return function(frame) return left(frame) - right(frame) end
  elseif operator == "*" then return function(frame) return left(frame) * right(frame) end
  elseif operator == "%" then return function(frame) return left(frame) % right(frame) end
  elseif operator == "<" then return function(frame) return left(frame) < right(frame) end
  else return function(frame) return left(frame) == right(frame) end end
end

local function compile(node, slots)
  local kind = node.kind
  if kind == "number" then
    local value = node.value
    return function() return value end
  elseif kind == "variable" then
    local slot = slot_of(slots, node.name)
    return function(frame) return frame[slot] end
  elseif kind == "binary" then
    return binary(node.operator, compile(node.left, slots), compile(node.right, slots))
  elseif kind == "assign" then
    local slot, value = slot_of(slots, node.name), compile(node.value, slots)
    return function(frame) frame[slot] = value(frame) end
  elseif kind == "while" then
    local test, body = compile(node.test, slots), compile(node.body, slots)
    return function(frame) while test(frame) do body(frame) end end
  elseif kind == "if" then
    local test = compile(node.test, slots)
    local yes, no = compile(node.yes, slots), compile(node.no, slots)
    return function(frame) if test(frame) then yes(frame) else no(frame) end end
  else
    local steps = {}
    for i, statement in ipairs(node.body) do steps[i] = compile(statement, slots) end
    return function(frame) for i = 1, #steps do steps[i](frame) end end
  end
end

local function run(source)
  local slots, frame = { by_name = {}, count = 0 }, {}
  local program = compile(parse(tokenize(source)), slots)
  for slot = 1, slots.count do frame[slot] = 0 end
  program(frame)
  return frame[slots.by_name.result]
end

local total = 0
for i = 0, 9999 do total = total + run(TEMPLATE:format(i + 100)) end
print(total)
