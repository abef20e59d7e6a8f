//! The FCL words that Davit does not offer, and what to use instead.

use davit_runtime::{Error, ErrorKind};

/// Names, why, and the way out. A name that ends in `-*` or `.*` stands for a family.
const ABSENT: &[(&str, &str, &str)] = &[
    (
        "jvm-* jvmValue",
        "Davit does not run on the JVM",
        "use the built-in words, which `words` lists, or call C with `c-function:`",
    ),
    ("uptime", "it reads an Android clock", "use `clock` to measure time, or `now` for the date"),
    (
        "tone torch",
        "it drives an Android device",
        "reach a device with `http-post` or `udp-send-str`",
    ),
    (
        "plotq plotl plots paint draw-* clear-canvas reset-zoom xmin xmax ymin ymax",
        "it draws on the calculator's screen",
        "print the points with `format`, or save them with `write-file` for a plotting tool",
    ),
    (
        "wzd* juggler.* exchange aux> >aux",
        "it serves the calculator's second stack",
        "keep values aside with `>r` and `r>`, in locals (`-> name`), or in a list",
    ),
    (
        "jmp jmp#f (dummy) (offset) resolve dp!",
        "code is compiled, not laid out in cells",
        "build control structures with `postpone:`, as in `postpone: if`",
    ),
    ("psp qpsp frame.* qt.*", "locals have no parameter stack", "use `->` and `=>`"),
    (
        "dasm trace",
        "code is compiled, not laid out in cells",
        "run with `--stats` to see each word's effect and how it ran",
    ),
    ("freemem", "memory grows as it is needed", "set a bound with `--max-memory`"),
    (
        "lastword set-predicate reveal interpret exit.prim",
        "it is internal to FCL's own library",
        "use `match:`, `override`, `immediate` and `eval`",
    ),
];

/// Why there is no word called `name`, if FCL has one.
pub fn explain(name: &str) -> Option<Error> {
    let covers = |listed: &str| match listed.strip_suffix('*').filter(|it| it.ends_with(['-', '.']))
    {
        Some(family) => name.starts_with(family),
        None => name == listed,
    };
    let (_, why, instead) = ABSENT.iter().find(|row| row.0.split(' ').any(covers))?;
    let message = format!("FCL's `{name}` is not offered: {why}");
    Some(Error::new(ErrorKind::UnknownWord, message).hint(*instead))
}
