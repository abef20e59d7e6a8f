\ TCP connections. Each is a file, so `read-line` and the other words for files work on it too.
\ These words throw when they fail.

: open-socket ( host length port -- socket )  (socket-connect) ;
: close-socket ( socket -- )  close-file throw ;
: write-socket ( addr u socket -- )  write-file throw ;

#2000000 value (socket-timeout)
: set-socket-timeout ( microseconds -- )  to (socket-timeout) ;
: get-socket-timeout ( -- microseconds )  (socket-timeout) ;
\ Gives what has arrived. That is nothing if the peer has closed, or stays silent for too long.
: read-socket { socket buffer size -- buffer u }
  utime (socket-timeout) m+ { d: deadline }
  begin socket buffer size (socket-receive)  utime deadline d>= or 0= while drop repeat
  buffer swap ;

: create-server-at ( address length port -- server )  (socket-bind) ;
: create-server ( port -- server )  s" 0.0.0.0" rot create-server-at ;
: server-port ( server -- port )  (socket-port) ;
\ A server listens from the start, with the system's backlog.
: listen ( server backlog -- )  drop server-port drop ;
: accept-socket ( server -- socket )  (socket-accept) ;
: close-server ( server -- )  close-file throw ;

: hostname ( -- addr u )  s" /proc/sys/kernel/hostname" slurp-file 1- ;
create crlf  2 c, #13 c, #10 c,
