#! /usr/bin/env davit
\ Numbers, strings and comments as Gforth reads them.
$ff . $-10 . -$10 . #10 . &10 . %101 . 0x1F . 'a . 'a' . cr   \ expect: 255 -16 -16 10 10 5 31 97 97
1.5 dpl ? d.  hex 1e decimal .  1.5e0 f. cr                   \ expect: 1 15 30 1.5
( a comment
  over lines ) 0 [IF] nor [if] this [then] is read [THEN]
S" fresh" s" strings" s" last" type space type space TYPE cr  \ expect: last strings fresh
s" é" nip . char é . "a\x41\"" type cr                        \ expect: 2 233 aA"

: writable  s" abc" over 'X' swap c! type ;
writable cr                                                   \ expect: Xbc

\ The last digit is the one that Gforth prints, although 5 would round to even.
21.65695302703125e f.  1e 0e f/ f. space  1e-5 fe. cr         \ expect: 21.6569530270313 inf 10.0000000000000E-6

: data-line  pad 80 source-id read-line throw drop pad swap type cr ;
data-line
read as data
\ expect: read as data

\ Paths are relative to the including file, and one file has many spellings.
variable loads  require parts/outer.fs  require ./parts/inner.fs
loads ? cr                                                    \ expect: 1

require random.fs  1 seed !  100 random . 100 random . cr     \ expect: 0 0
require string.fs  variable s  s" b,c" s $!  s" a," s 0 $ins  s" ,d" s $+!
s ',' :noname type space ; $iter cr                           \ expect: a b c d

\ After a refill that fails, the last line is not read.
: skip-rest  begin refill 0= until ;  skip-rest
no words here
