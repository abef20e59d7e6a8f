\ The small bundled files give what Gforth's give, and those that are built in load nothing.
require random.fs  require ansi.fs  require complex.fs  require struct.fs
rnd . rnd . 1000 random . cr                      \ expect: 1 272958470 4
<a green >fg blue >bg bold a> dup . dup fg> . bg> . cr   \ expect: 577 2 4
1e 2e 3e 4e z* z.  1e 2e 3e 4e z/ z. cr           \ expect: -5. +10. i 0.44 +0.08 i
3e 4e |z| f.  1e 2e 2e 0e z** z.  0e 0e z. cr     \ expect: 5. -3. +4. i 0
