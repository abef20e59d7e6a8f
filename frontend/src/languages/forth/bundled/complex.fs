\ Complex numbers: two floats, with the imaginary part on top.

: complex' ( n -- bytes )  2* floats ;
: complex+ ( addr -- addr' )  2 floats + ;
: z@ ( addr -- ) ( F: -- z )  dup f@ float+ f@ ;
: z! ( addr -- ) ( F: z -- )  dup float+ f! f! ;

: zdup ( F: z -- z z )  fover fover ;
: zdrop ( F: z -- )  fdrop fdrop ;
: zover ( F: z w -- z w z )  3 fpick 3 fpick ;
: zswap { f: a f: b f: c f: d }  c d a b ;
: zrot { f: a f: b f: c f: d f: e f: f }  c d e f a b ;
: z-rot ( F: z w v -- v z w )  zrot zrot ;
: zpick ( u -- ) ( F: zu .. z0 -- zu .. z0 zu )  2* 1+ dup fpick fpick ;
: zdepth ( -- n )  fdepth 2/ ;
: z>r ( F: z -- )  ]] f>r f>r [[ ; immediate
: zr> ( F: -- z )  ]] fr> fr> [[ ; immediate

: z0= ( F: z -- ) ( -- flag )  f0= f0= and ;
: z+ { f: a f: b f: c f: d }  a c f+  b d f+ ;
: z- { f: a f: b f: c f: d }  a c f-  b d f- ;
: zr- ( F: z w -- w-z )  zswap z- ;
: z* { f: a f: b f: c f: d }  a c f* b d f* f-  a d f* b c f* f+ ;
: x+ { f: a f: b f: x }  a x f+  b ;
: x- ( F: z x -- z-x )  fnegate x+ ;
: zscale { f: a f: b f: x }  a x f*  b x f* ;
: z2* ( F: z -- 2z )  2e zscale ;
: z2/ ( F: z -- z/2 )  0.5e zscale ;
: znegate ( F: z -- -z )  -1e zscale ;
: zconj ( F: z -- z' )  fnegate ;
: z*i ( F: z -- iz )  fnegate fswap ;
: z/i ( F: z -- -iz )  fswap fnegate ;
: zsqabs ( F: z -- r )  f**2 fswap f**2 f+ ;
: |z| ( F: z -- r )  zsqabs fsqrt ;
: zabs ( F: z -- z' )  |z| 0e ;
: 1/z ( F: z -- 1/z )  zconj zdup zsqabs 1/f zscale ;
: z/ ( F: z w -- z/w )  1/z z* ;

: >polar ( F: z -- radius angle )  zdup |z| frot frot fswap fatan2 ;
: polar> { f: radius f: angle }  angle fcos  angle fsin  radius zscale ;
: zexp ( F: z -- z' )  fswap fexp fswap polar> ;
: zln ( F: z -- z' )  >polar fswap fln fswap ;
: zsqrt ( F: z -- z' )  >polar f2/ fswap fsqrt fswap polar> ;
: z** ( F: z w -- z^w )  zswap zln z* zexp ;
: zsinh ( F: z -- z' )  zexp zdup 1/z z- z2/ ;
: zcosh ( F: z -- z' )  zexp zdup 1/z z+ z2/ ;
: ztanh ( F: z -- z' )  zdup zsinh zswap zcosh z/ ;
: zsin ( F: z -- z' )  z*i zsinh z/i ;
: zcos ( F: z -- z' )  z*i zcosh ;
: ztan ( F: z -- z' )  z*i ztanh z/i ;

: z. { f: real f: imaginary }
  real imaginary z0= if ." 0 " exit then
  real f0<> if real f.  imaginary f0> if ." +" then then
  imaginary f0<> if imaginary f. ." i " then ;
: z.s ( -- )  zdepth 0 +do i zpick z. loop ;
