//! Records: the standard's, and Gforth's older kind, where a type is an alignment and a size.

use crate::forth_words;
use crate::languages::forth::primitives::Examples;

const STANDARD: Examples = &[(
    "begin-structure item  cfield: >a  sffield: >b  field: >c  2field: >d  3 +field >e  \
     end-structure  0 >b . 0 >c . 0 >e . item .",
    "4 8 32 35",
)];
const GFORTH: Examples = &[(
    "struct  char% field >a  sfloat% field >b  cell% 2 * field >c  double% field >d  \
     end-struct item%  0 >c . item% %size . item% %alignment .",
    "8 40 8",
)];
const BUFFER: Examples = &[(
    "buffer% %allot constant b  b init-buffer  9 b adjust-buffer  4 b adjust-buffer  b 2@ . 0<> .",
    "4 -1",
)];
const ROOM: Examples = &[(
    "1 c,  cell% %allot 8 mod .  cell% %alloc free .  cell% %allocate . drop  \
     64 0 %align here 64 mod .",
    "0 0 0 0",
)];

forth_words! { "Structures":
    "begin-structure" "( \"name\" -- addr 0 )" "Starts a record. Its name will give its size."
        STANDARD
        .source("0 constant latestxt >body 0");
    "extend-structure" "( size \"name\" -- addr size )"
        "Starts one that begins as another of that size."
        ["8 extend-structure item  wfield: >a  wfield: >b  end-structure  0 >b . item ." => "10 12"]
        .source(">r begin-structure r> +");
    "end-structure" "( addr size -- )" "Ends it." STANDARD .source("swap !");
    "+field" "( offset size \"name\" -- offset' )" "Defines a word that adds the offset of a field."
        STANDARD
        .source("over (field) +");
    "field:" "( offset \"name\" -- offset' )" "A field of one aligned cell or float." STANDARD
        .source("aligned 8 +field");
    "2field:" "( offset \"name\" -- offset' )" "A field of two cells." STANDARD
        .source("aligned 16 +field");
    "cfield:" "( offset \"name\" -- offset' )" "A field of one byte." STANDARD .source("1 +field");
    "wfield:" "( offset \"name\" -- offset' )" "A field of 16 bits."
        ["1 wfield: >a . 0 >a ." => "4 2"]
        .source("waligned 2 +field");
    "sffield:" "( offset \"name\" -- offset' )" "A field of 32 bits." STANDARD
        .source("sfaligned 4 +field");

    "struct" "( -- align size )" "Starts a record, as an empty type." GFORTH .source("1 0");
    "field" "( align size align2 size2 \"name\" -- align' size' )"
        "Adds a field of the second type." GFORTH
        .source(">r tuck naligned r> +field >r max r>");
    "create-field" "( align size align2 size2 \"name\" -- align' size' )"
        "Likewise, but the word is `create`d, holding the offset."
        ["struct  char% field >a  cell% create-field b  b ?" => "8"]
        .source(">r tuck naligned create dup , r> + >r max r>");
    "end-struct" "( align size \"name\" -- )" "Names the type." GFORTH
        .source("over naligned 2constant");
    "cell%" "( -- align size )" "The type of a cell or a float." GFORTH .source("8 8");
    "char%" "( -- align size )" "The type of a byte." GFORTH .source("1 1");
    "double%" "( -- align size )" "The type of two cells." GFORTH .source("8 16");
    "sfloat%" "( -- align size )" "The type of a float of 32 bits." GFORTH .source("4 4");
    "%size" "( align size -- size )" "The size of a type." GFORTH .source("nip");
    "%alignment" "( align size -- align )" "The alignment of a type." GFORTH .source("drop");
    "%align" "( align size -- )" "Aligns `here` for a type." ROOM
        .source("drop *align");
    "%allot" "( align size -- addr )" "Reserves room for one in the dictionary." ROOM
        .source("tuck %align here swap allot");
    "%allocate" "( align size -- addr ior )" "Allocates room for one." ROOM .source("nip allocate");
    "%alloc" "( align size -- addr )" "Likewise, or throws." ROOM .source("%allocate throw");
    "buffer%" "( -- align size )"
        "The type of a buffer that grows. `2@` gives its address and length."
        BUFFER
        .source("8 24");
    "init-buffer" "( buffer -- )" "Makes one empty." BUFFER .source("24 erase");
    "adjust-buffer" "( u buffer -- )" "Gives it a length, and at least that much memory." BUFFER
        .source("{ length it } length it 2 th@ u> \
                 if it 1 th@ length resize throw it 1 th! length it 2 th! then length it !");
}
