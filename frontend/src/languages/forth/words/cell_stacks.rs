//! Stacks that a program makes. Each is a string variable that holds cells, the top one last.

use crate::forth_words;
use crate::languages::forth::primitives::Examples;

const ENDS: Examples = &[(
    "0 stack: s  1 s >stack  2 s >stack  3 s >back  s stack# .  s stack> . s back> . s stack> . \
     s stack> .",
    "3 2 3 1 0",
)];
const WHOLE: Examples = &[(
    "0 stack constant s  1 2 3 2 4 s set-stack  9 3 s +after  2 s -stack  s get-stack .s",
    "<4> 1 9 3 3",
)];

forth_words! { "Stacks of cells":
    "stack" "( n -- stack )" "A new stack. It grows as needed, beyond n items too." WHOLE
        .source("drop align here 0 ,");
    "stack:" "( n \"name\" -- )" "Defines a word that gives one." ENDS .source("drop variable");
    "(stack)" "( stack -- var )" "The variable of a stack, or of a sequence of recognisers." hidden
        .source("dup >name if >body then");
    "stack#" "( stack -- n )" "The number of items." ENDS .source("(stack) $@len cell/");
    ">stack" "( x stack -- )" "Adds an item on top." ENDS .source("(stack) cell swap $+!len !");
    "stack>" "( stack -- x )" "Takes the top item, or gives 0." ENDS
        .source("(stack) { var } var $@ dup if cell- tuck + @ swap var $!len else nip then");
    ">back" "( x stack -- )" "Adds an item at the bottom." ENDS
        .source("(stack) { x var } var cell var 0 $ins x var $@ drop !");
    "back>" "( stack -- x )" "Takes the bottom item, or gives 0." ENDS
        .source("(stack) { var } var $@ if @ var 0 cell $del else drop 0 then");
    "get-stack" "( stack -- x1 .. xn n )" "All the items, and their number." WHOLE
        .source("dup >r (stack) $@ cell mem+do i @ loop r> stack#");
    "set-stack" "( x1 .. xn n stack -- )" "Replaces all the items." WHOLE
        .source("(stack) tuck >r cells r> $!len $@ cell mem-do i ! loop");
    "-stack" "( x stack -- )" "Removes every item that is x." WHOLE
        .source("{ x items } items stack# 0 \
                 ?do items back> dup x = if drop else items >stack then loop");
    "+after" "( x1 x2 stack -- )" "Puts x1 below every item that is x2." WHOLE
        .source("{ new x items } items stack# 0 \
                 ?do items back> dup x = if new items >stack then items >stack loop");
}
