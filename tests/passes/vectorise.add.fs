\ Cells are added two at a time, by a fast loop in front of the original.
create a 100 cells allot  create b 100 cells allot
: f ( -- ) 100 0 do a i cells + @  b i cells + +! loop ;
f
\ ---
\ b0:
\   v0: int = add linear-base, 1343226688
\   v1: int = add linear-base, 1343225872
\   v2: int = subtract v0, v1
\   v3: int = add v2, 15
\   v4: bool = compare-ugt v3, 30
\   v5: bool = compare-eq v0, v1
\   v6: bool = or v4, v5
\   branch v6 ? b1 : b5
\ b1:
\   jump b2 0
\ b2(v7: int 0..95):
\   v8: int 0..760 = multiply v7, 8
\   v9 = vector-of-ints load linear[linear-base + v8*1 + 1343225872]
\   v10 = vector-of-ints load linear[linear-base + v8*1 + 1343226688]
\   v11 = vector-of-ints add v9, v10
\   vector-of-ints store linear[linear-base + v8*1 + 1343226688], v11
\   v12 = vector-of-ints load linear[linear-base + v8*1 + 1343225888]
\   v13 = vector-of-ints load linear[linear-base + v8*1 + 1343226704]
\   v14 = vector-of-ints add v12, v13
\   vector-of-ints store linear[linear-base + v8*1 + 1343226704], v14
\   v15: int 4..99 = add v7, 4
\   v16: bool = compare-slt v15, 96
\   branch v16 ? b3 : b4
\ b3:
\   jump b2 v15
\ b4:
\   jump b6 v15
\ b5:
\   jump b6 0
\ b6(v17: int 0..99):
\   v18: int 0..792 = multiply v17, 8
\   v19 = anchor
\   v20: int = load linear[linear-base + v18*1 + 1343225872] after v19
\   v21 = anchor
\   v22: int = load linear[linear-base + v18*1 + 1343226688] after v21
\   v23: int = add v20, v22
\   store linear[linear-base + v18*1 + 1343226688], v23
\   v24: int 1..100 = add v17, 1
\   v25: bool = compare-slt v24, 100
\   branch v25 ? b7 : b8
\ b7:
\   jump b6 v24
\ b8:
\   return
