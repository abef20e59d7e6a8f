-- Text: build a document piece by piece, then scan it a character at a time.
local pieces = {}
for piece in ("let x1 = ( alpha + 42 ) * beta ; if gamma < 7 then print delta"):gmatch("%S+") do
  pieces[#pieces + 1] = piece
end

local function document(n)
  local parts = {}
  for i = 0, 2999 do parts[i + 1] = pieces[(i * i + n) % #pieces + 1] end
  return table.concat(parts, " ") .. " "
end

local function is_letter(c) local code = c:byte(); return code >= 97 and code <= 122 end

local function scan(s)
  local score, pos = 0, 1
  while pos <= #s do
    local c = s:sub(pos, pos)
    if is_letter(c) then
      local start = pos
      while s:sub(pos, pos) ~= " " do pos = pos + 1 end
      score = score + (s:sub(start, pos - 1) == "alpha" and 5 or 1)
    else
      if c == "(" or c == ")" then score = score + 2 end
      pos = pos + 1
    end
  end
  return score
end

local total = 0
for n = 0, 1499 do total = total + scan(document(n)) end
print(total)
