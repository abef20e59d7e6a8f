\ Four iterations at a time, by a fast loop in front of the original.
: f ( n -- n ) 100 0 do 31 * i xor loop ;
1 f drop
\ ---
\ b0(v0: int):
\   jump b1 v0, 0
\ b1(v1: int, v2: int 0..95):
\   v3: int = multiply v1, 31
\   v4: int = xor v3, v2
\   v5: int 1..96 = add v2, 1
\   v6: int = multiply v4, 31
\   v7: int = xor v6, v5
\   v8: int 2..97 = add v2, 2
\   v9: int = multiply v7, 31
\   v10: int = xor v9, v8
\   v11: int 3..98 = add v2, 3
\   v12: int = multiply v10, 31
\   v13: int = xor v12, v11
\   v14: int 4..99 = add v2, 4
\   v15: bool = compare-slt v14, 96
\   branch v15 ? b2 : b3
\ b2:
\   jump b1 v13, v14
\ b3:
\   jump b4 v13, v14
\ b4(v16: int, v17: int 0..99):
\   v18: int = multiply v16, 31
\   v19: int = xor v18, v17
\   v20: int 1..100 = add v17, 1
\   v21: bool = compare-slt v20, 100
\   branch v21 ? b5 : b6
\ b5:
\   jump b4 v19, v20
\ b6:
\   return v19
