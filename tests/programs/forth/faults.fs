\ Each fault throws its standard code, also from the middle of a hot loop.
: attempt ( xt -- )  catch . clearstacks ;
:noname 0 1000 -1000 do 1 i / + loop ; attempt
:noname 1 63 lshift -1 / ; attempt
:noname 0 5000 0 do i 4999 = if 8 else here then @ + loop ; attempt
:noname 0 -1 c! ; attempt
:noname 12345 execute ; attempt
:noname here -1 0 fill ; attempt cr                   \ expect: -10 -11 -9 -9 -9 -9

:noname begin drop again ; attempt
:noname begin 1 again ; attempt
:noname recurse 1 ; attempt
:noname f+ ; attempt cr                               \ expect: -4 -3 -5 -45

: source-try ( addr u -- )  ['] evaluate catch postpone [ . clearstack ;
s" no-such-word" source-try  s" if" source-try  s" : f if ;" source-try
s" include no-such-file.fs" source-try cr         \ expect: -13 -14 -2 -514

\ Only the depth is restored.
: spoil  drop 99 1 throw ;
1 2 ' spoil catch . . . cr                        \ expect: 1 99 1

\ A throw in the `restore` part comes back to it.
: settle ( n -- n' )  try 0 restore drop 1+ dup 0< throw endtry ;
-5 settle . cr                                    \ expect: 0

: inner  true abort" too hot" ;
: outer  ['] inner catch throw ;
outer                                             \ expect error: too hot
