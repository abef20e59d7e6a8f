\ Strings that grow. A variable holds 0, or an allocated block: the length, then the text.
: $@len ( var -- u )  @ dup if @ then ;
: $@ ( var -- addr u )  dup @ cell+ swap $@len ;
: $off ( var -- )  dup @ free throw  off ;
: $!len { u var -- }  var @ u cell+ resize throw  u over !  var ! ;
: $! { addr u var -- }  var @  0 var !  u var $!len  addr var $@ move  free throw ;

\ These two work within a buffer, whose size does not change.
: delete { buffer size count -- }
  count size min { gone }
  buffer gone + buffer size gone - move  buffer size + gone - gone blank ;
: insert { addr u buffer size -- }
  u size min { added }
  buffer buffer added + size added - move  addr buffer added move ;

: $del { var at u -- }  var $@ at /string u delete  var $@len u - at max var $!len ;
: $ins { addr u var at -- }
  addr u save-mem { copy length }
  var $@len u + var $!len  copy length var $@ at /string insert  copy free throw ;
: $+! { addr u var -- }  addr u var var $@len $ins ;
: $split { addr u c -- before u1 after u2 }
  addr u c scan { rest left }  addr u left -  rest left left 1 min /string ;
: $iter { var c xt -- }
  var $@ begin dup while c $split 2>r xt execute 2r> repeat 2drop ;
