\ Cells are added two at a time, by a fast loop in front of the original.
create a 100 cells allot  create b 100 cells allot
: f ( -- ) 100 0 do a i cells + @  b i cells + +! loop ;
f
\ ---
\ b0:
\   jump b1 0
\ b1(v0: int 0..95):
\   v1: int 0..760 = multiply v0, 8
\   v2 = vector-of-ints load linear[linear-base + v1*1 + 1343225872]
\   v3 = vector-of-ints load linear[linear-base + v1*1 + 1343226688]
\   v4 = vector-of-ints add v2, v3
\   vector-of-ints store linear[linear-base + v1*1 + 1343226688], v4
\   v5 = vector-of-ints load linear[linear-base + v1*1 + 1343225888]
\   v6 = vector-of-ints load linear[linear-base + v1*1 + 1343226704]
\   v7 = vector-of-ints add v5, v6
\   vector-of-ints store linear[linear-base + v1*1 + 1343226704], v7
\   v8: int 4..99 = add v0, 4
\   v9: bool = compare-slt v8, 96
\   branch v9 ? b2 : b3
\ b2:
\   jump b1 v8
\ b3:
\   jump b4 v8
\ b4(v10: int 0..99):
\   v11: int 0..792 = multiply v10, 8
\   v12 = anchor
\   v13: int = load linear[linear-base + v11*1 + 1343225872] after v12
\   v14 = anchor
\   v15: int = load linear[linear-base + v11*1 + 1343226688] after v14
\   v16: int = add v13, v15
\   store linear[linear-base + v11*1 + 1343226688], v16
\   v17: int 1..100 = add v10, 1
\   v18: bool = compare-slt v17, 100
\   branch v18 ? b5 : b6
\ b5:
\   jump b4 v17
\ b6:
\   return
