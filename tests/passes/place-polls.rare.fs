\ The outer loop ends soon, so it polls only on its way into the inner one.
: f ( n -- n ) 10 0 do dup i = if 8 0 do 3 * loop then loop ;
5 f drop
\ ---
\ b0(v0: int):
\   jump b1 v0, 0
\ b1(v1: int, v2: int 0..9):
\   v3: bool = compare-eq v1, v2
\   branch v3 ? b2 : b6
\ b2:
\   v4 = state [v1] [R: 10 v2 8 0] f@14
\   poll else v4 (safepoint)
\   jump b3 v1, 0
\ b3(v5: int, v6: int 0..7):
\   v7: int = multiply v5, 3
\   v8: int 1..8 = add v6, 1
\   v9: bool = compare-slt v8, 8
\   branch v9 ? b4 : b5
\ b4:
\   jump b3 v7, v8
\ b5:
\   jump b7 v7
\ b6:
\   jump b7 v1
\ b7(v10: int):
\   v11: int 1..10 = add v2, 1
\   v12: bool = compare-slt v11, 10
\   branch v12 ? b8 : b9
\ b8:
\   jump b1 v10, v11
\ b9:
\   return v10
