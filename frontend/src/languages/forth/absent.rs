//! Gforth's words that are left out on purpose, and what to use in their place.

/// The names, with spaces between, and the reason.
const ABSENT: &[(&str, &str)] = &[
    (
        "c-callback c-funptr call-c add-cflags add-ldflags",
        "it needs a C compiler, which Davit does not run; `c-function` calls a plain function",
    ),
    (
        "code ;code abi-code ;abi-code end-code assembler init-asm discode flush-icache",
        "there is no assembler; colon definitions become machine code",
    ),
    (
        "branch ?branch lit call docol: docon: dovar: douser: dodefer: dofield: dodoes: dovalue: \
         >code-address code-address! does-handler! /does-handler threading-method set-execute \
         >mark >resolve <resolve",
        "there is no threaded code; compile with `postpone`, `literal` and `compile,`",
    ),
    (
        "simple-see simple-see-range see-code see-code-range",
        "there is no threaded code to show; `see` prints a word's source, and the REPL's `ir` and \
         `asm` its code",
    ),
    (
        ">l f>l @local# f@local# laddr# lp+!# compile-lp+! common-list sub-list? list-size",
        "locals are kept in registers, not on a stack; declare them with `{: :}` or `(local)`",
    ),
    (
        "header lastcfa lastflags last voclink name>link immediate-mask restrict-mask alias-mask \
         set->int set->comp intsem:",
        "a header holds only a name; use `latestxt`, `name>string`, `immediate?`, \
         `traverse-wordlist` and `interpret/compile:`",
    ),
    ("dbg break: break\"", "`davit step` is the debugger, and `~~` shows the stack at a place"),
    ("savesystem 'cold", "there are no image files; `davit build` makes an executable"),
    (
        "save-buffer empty-buffer",
        "the records of block buffers are not in memory; use `save-buffers` and `empty-buffers`",
    ),
    ("get-dir set-dir =mkdir mkdir-parents", "run `pwd` or `mkdir` with `system` or `sh-get`"),
    (
        "rec-to rec-tick rec-dtick rec-env rec-scope",
        "these forms have no recogniser of their own; `default-recognize` knows them all",
    ),
    (
        "<{: ;> :}xt",
        "a closure lies among the locals, in the dictionary or on the heap; for data that closures \
         share, capture an address from `allocate`",
    ),
];

pub fn why_absent(name: &str) -> Option<&'static str> {
    let has_name = |names: &str| names.split(' ').any(|it| it == name);
    ABSENT.iter().find(|(names, _)| has_name(names)).map(|&(_, why)| why)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::languages::forth::VOCABULARIES;
    use crate::languages::forth::synonyms::SYNONYMS;

    #[test]
    fn no_word_that_is_offered_is_called_absent() {
        let words = VOCABULARIES.iter().flat_map(|it| it.words).map(|it| it.name);
        for name in words.chain(SYNONYMS.iter().map(|&(synonym, _)| synonym)) {
            assert_eq!(why_absent(name), None, "{name}");
        }
    }
}
