\ The store is checked against its own array, so it cannot change the variable.
create items 8 cells allot  variable top
: f ( -- ) 0 top !  8 0 do i top @ cells items + !  1 top +! loop ;
f
\ ---
\ b0:
\   store linear[linear-base + 1343225952], 0
\   jump b1 0, 0
\ b1(v0: int 0..7, v1: int):
\   v2: int = multiply v1, 8
\   store linear[linear-base + v2*1 + 1343225872], v0
\   v3: int = add v1, 1
\   store linear[linear-base + 1343225952], v3
\   v4: int 1..8 = add v0, 1
\   v5: bool = compare-slt v4, 8
\   branch v5 ? b2 : b3
\ b2:
\   jump b1 v4, v3
\ b3:
\   return
