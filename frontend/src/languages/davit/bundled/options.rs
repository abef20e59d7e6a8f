//! `options`: a script's command line, from one declaration.
//!
//! Each declared row becomes a *parameter*: a map with its `:form`, `:help`, `:default` and `:key`.
//! That of an option also has its `:spellings` and `:takes-value`, and that of an operand
//! `:is-optional` and `:repeats`. A word here throws a string to say that the call is wrong.

use davit_runtime::{Primitive, Vocabulary};

pub static WORDS: Vocabulary = Vocabulary {
    title: "Module `options`",
    words: &[
        Primitive::new(
            "options.parse",
            "( name about rows -- map )",
            "Reads `args` by rows of a form, a help text and perhaps a default. The forms are like \
             `'-v --verbose'`, `'--max=N'`, `'FILE'`, `'[FILE]'` and `'FILE...'`. It answers \
             `--help`, and ends a wrong call with status 2.",
        )
        .examples(&[(
            "import: options  'head' 'Prints lines.' [ [ '-n --lines=N' 'How many' 10 ] ]\n\
             options.parse .",
            "#[ 'lines' 10 ]#",
        )])
        .source("-> rows -> about -> name  args name about rows options.parse-list"),
        Primitive::new(
            "options.parse-list",
            "( arguments name about rows -- map )",
            "Like `options.parse`, for any list of strings.",
        )
        .examples(&[(
            "import: options  [ '-v' 'a' ] 'x' '' [ [ '-v' 'Talk' ] [ 'FILE...' 'Inputs' ] ]\n\
             options.parse-list .",
            "#[ 'v' true 'file' [ 'a' ] ]#",
        )])
        .source(
            r#"{ (parameter) } map -> declared -> about -> name -> arguments
             declared { :spellings contains? not } filter -> operands
             declared { :spellings contains? } filter (with-help) -> options
             declared options (refuse-twins)
             name operands (usage) -> usage
             <map> -> given
             declared { -> it  given  it :key at  it :default at copy  put } each
             { arguments options given (take-options) -> rest
               given 'help' false at-or if about usage operands options (print-help) 0 quit then
               rest operands given (take-operands)
             } { -> fault
               [ name fault usage name ] "%s: %s\n%s\nTry '%s --help' for more." format warn  2 quit
             } catch
             given"#,
        ),
        Primitive::new("(parameter)", "( row -- parameter )", "What a row declares.")
            .source(
                r#"-> row  row type-of :list = { 2 3 .. row size contains? } && not if
                   [ row ] 'a row must have a form, a help text and perhaps a default: %s'
                   format throw
                 then
                 row 1st -> form  row 2 nil at-or -> default
                 #[ :form form :help row 2nd :shown-default default ]#
                 form default  form '-' starts-with? if (option) else (operand) then  merge"#,
            )
            .hidden(),
        Primitive::new("(option)", "( form default -- map )", "The parts of an option.")
            .source(
                r#"-> default
                 '^(?=-[\w-])(?:(-\w),? *)?(--\w[\w-]*)?(?:[= ](\S+))?$' (form-parts) -> parts
                 parts 1 3 sublst { nil != } filter -> spellings
                 parts 3 at nil != -> takes-value
                 default nil != takes-value not and if
                   [ parts 1st ] '%s takes no value, so it has no default' format throw
                 then
                 #[ :key spellings last '^-+' '' replace  :spellings spellings
                    :takes-value takes-value  :default takes-value if default else false then ]#"#,
            )
            .hidden(),
        Primitive::new("(operand)", "( form default -- map )", "The parts of an operand.")
            .source(
                r#"-> default  '^(?:\[(\w[\w-]*)\]|(\w[\w-]*))(\.\.\.)?$' (form-parts) -> parts
                 parts 2nd nil != -> is-optional  parts 3 at nil != -> repeats
                 #[ :key parts is-optional if 1 else 2 then at lower
                    :is-optional is-optional  :repeats repeats
                    :default default nil = repeats and if <list> else default then ]#"#,
            )
            .hidden(),
        Primitive::new("(form-parts)", "( form regex -- list )", "`find`, which must succeed.")
            .source(
                r#"-> regex -> form  form regex find dup nil = if
                   [ form ] "'%s' is not like '-v --verbose', '--max=N', 'FILE' or '[FILE]...'"
                   format throw
                 then"#,
            )
            .hidden(),
        Primitive::new("(with-help)", "( options -- options )", "Adds `--help`, and `-h` if free.")
            .source(
                "-> options
                 options { :spellings at '-h' contains? } any?
                 if '--help' else '-h --help' then -> form
                 options [ [ form 'Print this help' ] (parameter) ] concat",
            )
            .hidden(),
        Primitive::new("(refuse-twins)", "( parameters options -- )", "Fails if names clash.")
            .source(
                "{ :spellings at } map flatten  swap { :key at } map  [ 'help' ] concat concat
                 hist { dup 2nd 1 > if '%s is declared twice' format throw else drop then } each",
            )
            .hidden(),
        Primitive::new("(take-options)", "( arguments options given -- operands )", "Stores them.")
            .source(
                r#"-> given -> options  { } map -> queue  <list> -> operands
                 begin queue size 0 > while
                   queue (shift) -> argument
                   argument '--' = if operands queue concat exit then
                   argument '--' starts-with? if
                     argument queue options given (take-long)
                   else argument options (short-options?) if
                     argument queue options given (take-short)
                   else
                     operands argument add
                   then then
                 repeat
                 operands"#,
            )
            .hidden(),
        Primitive::new("(shift)", "( list -- x )", "Takes out the first item.")
            .source("dup 1st swap 0 remove-at")
            .hidden(),
        Primitive::new("(short-options?)", "( argument options -- flag )", "`-` and `-5` are not.")
            .source(
                r#"-> options -> argument
                 argument '^-(?!\.?\d).' find nil !=
                 options { :spellings at argument 2 take contains? } any?  or"#,
            )
            .hidden(),
        Primitive::new("(take-long)", "( argument queue options given -- )", "`--max=2`")
            .source(
                r#"-> given -> options -> queue  '(?s)([^=]*)(?:=(.*))?' find -> parts
                 parts 2nd options (option-spelt) -> option
                 option :takes-value at not  parts 2 at nil !=  and if
                   [ parts 2nd ] '%s takes no value' format throw
                 then
                 parts 2nd parts 2 at queue option given (store-option)"#,
            )
            .hidden(),
        Primitive::new("(take-short)", "( argument queue options given -- )", "`-icm2`")
            .source(
                "-> given -> options -> queue  1 skip => letters
                 begin letters @ '' != while
                   '-' letters @ 1 take concat -> spelling  letters @ 1 skip letters !
                   spelling options (option-spelt) -> option
                   option :takes-value at not  letters @ '=' starts-with?  and if
                     [ spelling ] '%s takes no value' format throw
                   then
                   spelling
                   option :takes-value at letters @ '' != and if
                     letters @ '^=' '' replace  '' letters !
                   else nil then
                   queue option given (store-option)
                 repeat",
            )
            .hidden(),
        Primitive::new("(option-spelt)", "( spelling options -- option )", "Finds it.")
            .source(
                "swap -> spelling  { :spellings at spelling contains? } filter
                 dup size 0 = if [ spelling ] 'unknown option %s' format throw then  1st",
            )
            .hidden(),
        Primitive::new(
            "(store-option)",
            "( spelling value|nil queue option given -- )",
            "An option that needs a value, and has none, takes the next argument.",
        )
        .source(
            "-> given -> option -> queue => value -> spelling
             option :takes-value at not if given option :key at true put exit then
             value @ nil = if
               queue size 0 = if [ spelling ] '%s needs a value' format throw then
               queue (shift) value !
             then
             option :default at type-of :list = if
               given option :key at at
               value @ spelling option :default at 0 nil at-or (like-default)  add
             else
               given option :key at  value @ spelling option :default at (like-default)  put
             then",
        )
        .hidden(),
        Primitive::new("(like-default)", "( s name default -- x )", "A number, if the default is.")
            .source(
                r#"-> default -> name -> text
                 default (number?) not if text exit then
                 { text >num } { drop nil } catch -> number
                 default type-of :integer = if
                   number type-of :integer = 'a whole number'
                 else
                   number nil != 'a number'
                 then -> wanted
                 not if [ name wanted text ] "%s needs %s, not '%s'" format throw then
                 number"#,
            )
            .hidden(),
        Primitive::new("(take-operands)", "( arguments operands given -- )", "Shares them out.")
            .source(
                r#"-> given -> operands => rest
                 operands { :is-optional at not } filter size => needed
                 operands { -> it
                   it :is-optional at not if
                     rest @ size 0 = if [ it :form at ] '%s is missing' format throw then
                     needed dec  1
                   else 0 then
                   rest @ size needed @ - max  it :repeats at not if 1 min then -> count
                   count 0 > if
                     given it :key at  it :repeats at if
                       it :default at dup type-of :list = if 0 nil at-or then -> first
                       rest @ count take { it :form at first (like-default) } map
                     else
                       rest @ 1st it :form at it :default at (like-default)
                     then put
                   then
                   rest @ count skip rest !
                 } each
                 rest @ size 0 > if rest @ "unexpected argument '%s'" format throw then"#,
            )
            .hidden(),
        Primitive::new("(usage)", "( name operands -- s )", "The usage line.")
            .source(
                "{ :form at } map -> forms -> name
                 [ 'Usage:' name '[OPTIONS]' ] forms concat ' ' join",
            )
            .hidden(),
        Primitive::new("(print-help)", "( about usage operands options -- )", "Answers `--help`.")
            .source(
                r#"-> options -> operands -> usage -> about
                 operands options concat { (shown-form) size } map maxl -> width
                 about '' != if about . '' . then  usage .
                 operands size 0 > if "\nArguments:" .  operands { width (print-row) } each then
                 "\nOptions:" .  options { width (print-row) } each"#,
            )
            .hidden(),
        Primitive::new("(shown-form)", "( parameter -- s )", "Long options line up.")
            .source(r#":form at '^(-\w),? *--' '$1, --' replace  '^--' '    --' replace"#)
            .hidden(),
        Primitive::new("(print-row)", "( parameter width -- )", "A line of the help.")
            .source(
                "-> width -> it  it (shown-form) -> form  it :shown-default at -> default
                 [ form  ' ' width form size - *  it :help at ] '  %s%s  %s' format print
                 [ nil '' [ ] ] default contains? not if
                   [ default type-of :list = if default ', ' join else default then ]
                   ' [default: %s]' format print
                 then
                 '' .",
            )
            .hidden(),
    ],
};
