//! Random scripts and pages must end with a result or an error, the same both ways.

use davit_frontend::languages::pjs::LANGUAGE;
use fastrand::Rng;

use crate::inside;

const OPERANDS: &str = "0 1 2 -1 2.5 {p} {*} {} {é.0} {length} {style.top} {a:b} {<b><svg>x} {</script>} \
    [] [1,2] [its] (:) (:dup) <p> </p> <b/> <style> </style> its object svg rect text x rotate . . .";
const SYNTAX: &str = "( ) (: [ ] { } , ; :a :.a a :dup :.end @a @=a @== .=id .=value .=innerHTML .style \
    .children .a ~ona ~on : :. .= < </ <é> \0 \u{a0} \u{feff} 1e9 .. openai-api-key=' @=openai-api-key";
/// These could keep a script going for ever.
const ENDLESS: [&str; 7] = ["repeat", "while", "times", "wait", "!", "do", "&"];

fn script(random: &mut Rng, words: &[&str]) -> String {
    let [operands, syntax] = [OPERANDS, SYNTAX].map(|it| it.split(' ').collect::<Vec<_>>());
    let token = |_| {
        let tokens = match random.u8(..10) {
            0 => &syntax[..],
            1..4 => words,
            _ => &operands[..],
        };
        format!("{}{}", random.choice(tokens).unwrap(), if random.u8(..12) == 0 { "" } else { " " })
    };
    (0..16).map(token).collect()
}

#[test]
fn no_script_causes_a_panic() {
    let words: Vec<_> =
        LANGUAGE.primitives().map(|it| it.name).filter(|it| !ENDLESS.contains(it)).collect();
    let (mut random, mut succeeded) = (Rng::with_seed(3), 0);
    for round in 0..std::env::var("DAVIT_PROGRAMS").map_or(1500, |it| it.parse().unwrap()) {
        let script = format!("1 {{p}} 2 {}", script(&mut random, &words));
        let (name, text) = match round % 3 {
            0 => ("x.html", format!("<input><p f=\"{script}\"><script type=text/f>{script}")),
            _ => ("x.pjs", script),
        };
        let outcome = inside::run(name, &text, false);
        if round % 10 == 0 {
            assert_eq!(inside::run(name, &text, true), outcome, "{text}");
        }
        succeeded += usize::from(outcome.1.is_none());
    }
    assert!(succeeded > 30, "{succeeded}");
}
