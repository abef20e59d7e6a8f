//! Characters that pass for plain ones on the screen.

/// What word processors and web pages put in the place of plain characters.
const LOOKALIKES: [(&str, &str, &str); 5] = [
    ("‘’‚′´", "a curly quote", "write a straight one, '"),
    ("“”„″", "a curly quote", "write a straight one, \""),
    ("\u{A0}\u{2007}\u{202F}", "a no-break space", "write an ordinary space"),
    ("\u{AD}\u{200B}\u{200C}\u{200D}\u{2060}\u{FEFF}", "an invisible character", "delete it"),
    ("‐‑–—−", "a typographic dash", "write a hyphen, -"),
];

/// Names the first such character in `text`, with its remedy.
pub fn lookalike(text: &str) -> Option<String> {
    text.chars().filter(|it| !it.is_ascii()).find_map(|character| {
        let odd_space = ("", "an unusual space", "write an ordinary one");
        let known = LOOKALIKES.into_iter().find(|(characters, ..)| characters.contains(character));
        let (_, what, remedy) = known.or(character.is_whitespace().then_some(odd_space))?;
        Some(format!("U+{:04X} is {what}: {remedy}", u32::from(character)))
    })
}
