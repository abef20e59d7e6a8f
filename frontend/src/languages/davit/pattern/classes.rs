//! What Java's named classes hold. `regex-syntax` has the tables of Unicode, so each is written
//! here in that crate's notation.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

use super::tree::Case;

const UNICODE_WORD: &str = r"[\p{Alphabetic}\p{M}\p{Nd}\p{Pc}\p{Join_Control}]";
const CASED: &str = r"[\p{Lowercase}\p{Uppercase}\p{Lt}]";

/// `None` if the notation names a property that Unicode lacks.
pub fn from_notation(notation: &str) -> Option<ClassUnicode> {
    match regex_syntax::parse(notation).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(class)) => Some(class),
        // A class of one character.
        HirKind::Literal(literal) => {
            let character = str::from_utf8(&literal.0).ok()?.chars().next()?;
            Some(ClassUnicode::new([ClassUnicodeRange::new(character, character)]))
        }
        _ => None,
    }
}

/// The characters from one code point to another. Surrogates are no characters.
pub fn range(first: u32, last: u32, case: Case) -> ClassUnicode {
    let first = char::from_u32(first).unwrap_or('\u{E000}');
    let last = char::from_u32(last).unwrap_or('\u{D7FF}');
    let mut class = ClassUnicode::new((first <= last).then(|| ClassUnicodeRange::new(first, last)));
    match case {
        Case::Exact => {}
        Case::Unicode => class.case_fold_simple(),
        Case::Ascii => {
            let letters = (first..=last.min('z')).filter(char::is_ascii_alphabetic);
            let others = letters.map(|letter| char::from(letter as u8 ^ b'a' ^ b'A'));
            class.union(&ClassUnicode::new(others.map(|it| ClassUnicodeRange::new(it, it))));
        }
    }
    class
}

/// `\d` and its kin, by their small letter.
pub fn shorthand(letter: char, is_unicode: bool) -> Option<ClassUnicode> {
    from_notation(match (letter, is_unicode) {
        ('d', false) => "[0-9]",
        ('d', true) => r"\p{Nd}",
        ('s', false) => r"[ \t-\r]",
        ('s', true) => r"\p{White_Space}",
        ('w', false) => "[0-9A-Za-z_]",
        ('w', true) => UNICODE_WORD,
        ('h', _) => r"[\t\p{Zs}\x{180E}]",
        ('v', _) => r"[\n-\r\x{85}\x{2028}\x{2029}]",
        _ => return None,
    })
}

/// What `\p{name}` holds.
pub fn property(name: &str, is_unicode: bool, ignores_case: bool) -> Option<ClassUnicode> {
    if let Some((key, value)) = name.split_once('=') {
        return match key.to_ascii_lowercase().as_str() {
            "sc" | "script" => script(value),
            "gc" | "general_category" => category(value, ignores_case),
            _ => None,
        };
    }
    match name.strip_prefix("Is") {
        Some(name) => binary_property(name, ignores_case)
            .or_else(|| unicode_posix(name, ignores_case))
            .or_else(|| category(name, ignores_case))
            .or_else(|| script(name)),
        None if is_unicode => {
            unicode_posix(name, ignores_case).or_else(|| category(name, ignores_case))
        }
        None => category(name, ignores_case),
    }
}

fn script(name: &str) -> Option<ClassUnicode> {
    let is_name = name.chars().all(|it| it.is_ascii_alphabetic() || it == '_');
    from_notation(&format!(r"\p{{sc={name}}}")).filter(|_| is_name)
}

/// A general category, a POSIX class in ASCII, or a test from `java.lang.Character`.
fn category(name: &str, ignores_case: bool) -> Option<ClassUnicode> {
    match name {
        "Lu" | "Ll" | "Lt" if ignores_case => from_notation(r"\p{LC}"),
        "Lower" | "Upper" if ignores_case => from_notation("[A-Za-z]"),
        "Alnum" | "Alpha" | "ASCII" | "Blank" | "Cntrl" | "Digit" | "Graph" | "Lower" | "Print"
        | "Punct" | "Space" | "Upper" | "XDigit" => {
            from_notation(&format!("[[:{}:]]", name.to_ascii_lowercase()))
        }
        "javaLowerCase" | "javaUpperCase" | "javaTitleCase" | "javaAlphabetic"
        | "javaIdeographic" | "javaLetter" => binary_property(&name["java".len()..], ignores_case),
        "javaDigit" => from_notation(r"\p{Nd}"),
        "javaLetterOrDigit" | "LD" => from_notation(r"[\p{L}\p{Nd}]"),
        "javaSpaceChar" => from_notation(r"\p{Z}"),
        "javaWhitespace" => from_notation(r"[[\p{Z}\t-\r\x1C-\x1F]--[\xA0\x{2007}\x{202F}]]"),
        "LC" => from_notation(r"\p{LC}"),
        "L1" => from_notation(r"[\x00-\xFF]"),
        "all" => from_notation(r"\p{Any}"),
        "Cs" => Some(ClassUnicode::empty()),
        _ => match name.as_bytes() {
            [b'A'..=b'Z'] | [b'A'..=b'Z', b'a'..=b'z'] if name != "Lc" => {
                from_notation(&format!(r"\p{{gc={name}}}"))
            }
            _ => None,
        },
    }
}

fn binary_property(name: &str, ignores_case: bool) -> Option<ClassUnicode> {
    from_notation(match name.to_ascii_lowercase().as_str() {
        "lowercase" | "uppercase" | "titlecase" if ignores_case => CASED,
        "hexdigit" | "hex_digit" => r"[\p{Nd}\p{Hex_Digit}]",
        "titlecase" => r"\p{Lt}",
        "word" => UNICODE_WORD,
        name @ ("alphabetic"
        | "assigned"
        | "control"
        | "ideographic"
        | "letter"
        | "lowercase"
        | "uppercase"
        | "punctuation"
        | "whitespace"
        | "white_space"
        | "joincontrol"
        | "join_control"
        | "noncharactercodepoint"
        | "noncharacter_code_point"
        | "emoji"
        | "emoji_presentation"
        | "emoji_modifier"
        | "emoji_modifier_base"
        | "emoji_component"
        | "extended_pictographic") => return from_notation(&format!(r"\p{{{name}}}")),
        _ => return None,
    })
}

fn unicode_posix(name: &str, ignores_case: bool) -> Option<ClassUnicode> {
    from_notation(match name.to_ascii_lowercase().as_str() {
        "lower" | "upper" if ignores_case => CASED,
        "lower" => r"\p{Lowercase}",
        "upper" => r"\p{Uppercase}",
        "alpha" => r"\p{Alphabetic}",
        "alnum" => r"[\p{Alphabetic}\p{Nd}]",
        "digit" => r"\p{Nd}",
        "xdigit" => r"[\p{Nd}\p{Hex_Digit}]",
        "space" => r"\p{White_Space}",
        "blank" => r"[\t\p{Zs}]",
        "punct" => r"\p{P}",
        "cntrl" => r"\p{Cc}",
        "graph" => r"[^\p{Z}\p{Cc}\p{Cn}]",
        "print" => r"[^\p{Zl}\p{Zp}\p{Cc}\p{Cn}]",
        _ => return None,
    })
}
