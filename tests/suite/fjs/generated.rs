//! Seeded programs: broken ones must not panic, and sound ones must mean one thing.

use davit_runtime::ErrorKind;
use fastrand::Rng;

use crate::inside::run;

const FRAGMENTS: &str = r#"( ) :( )< )<2 ' " ` \ \u \u{ \x \7 } { [ ] , : . .. < <9 = @ @@ @99 //
    x x= x. x.y é 😀 - + % 1 1e 0x .5 typeof: with: instanceof: if map get new cb wait Math null"#;

#[test]
fn no_text_makes_the_reader_panic() {
    let fragments: Vec<_> = FRAGMENTS.split_whitespace().collect();
    let mut accepted = 0;
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let piece = |_| {
            [rng.choice(&fragments).unwrap(), rng.choice(["", " ", " ", "\n"]).unwrap()].concat()
        };
        let text: String = (0..1 + seed % 12).map(piece).collect();
        let text = if seed % 3 == 0 { format!("`{text}`") } else { text };
        let (_, error) = run("fuzz.fjs", &text, false);
        assert!(!matches!(error, Some(ErrorKind::Underflow(_))), "seed {seed}: {text}");
        accepted += usize::from(error.is_none());
    }
    assert!(accepted > 25, "only {accepted} programs ran");
}

/// Words that the compiler turns into instructions, but must call when they are in a variable.
const SHORTCUTS: [&str; 19] = [
    "dup", "drop", "swap", "over", "rot", "+", "-", "*", "=", "not=", "<", ">=", "and", "or",
    "not", "truthy", "[]", "{}", ".",
];
const CONTROL: [&str; 8] = ["if", "doif", "while", "repeat", "each", "map", "filter", "reduce"];
const OTHERS: &str = "0 1 2.5 'a' false null a b a= b= o.p o.p= @ @ @2 @@ @9 none pair pair<1 \
    `a+1` +<3 []<2 rot<4 Math.max<2 typeof:a with:o";

/// Each built-in word is marked with `~`.
fn words(rng: &mut Rng, depth: u32) -> String {
    let word = |rng: &mut Rng| {
        let choice = rng.u32(..if depth == 0 { 20 } else { 28 });
        let mut inner = || words(rng, depth - 1);
        match choice {
            0..8 => format!("~{}", rng.choice(SHORTCUTS).unwrap()),
            8..20 => rng.choice(Vec::from_iter(OTHERS.split_whitespace())).unwrap().into(),
            20 => format!("( {} )", inner()),
            21 => format!("( {} )<2", inner()),
            22 => format!("~if < 0 a :( {} )", inner()),
            23 => format!("~doif :( {} ) :( a )", inner()),
            24 => format!("~while :( `(fuel -= 1) > 0` ) :( {} )", inner()),
            25 => format!("~repeat :( `(fuel -= 1) % 3 > 0` {} )", inner()),
            26 => format!("~each :( {} ) `{{x: 1, y: 'b'}}`", inner()),
            _ => format!("~{1} :( {0} ) `[3, 0, 'c']`", inner(), CONTROL[rng.usize(5..8)]),
        }
    };
    (0..rng.usize(..7)).map(|_| word(rng)).collect::<Vec<_>>().join(" ")
}

#[test]
fn tiers_and_shortcuts_agree_with_plain_calls() {
    let names = || SHORTCUTS.iter().chain(&CONTROL).enumerate();
    let aliases: String = names().map(|(at, name)| format!("word{at}= :{name}\n")).collect();
    let count = std::env::var("DAVIT_FJS_PROGRAMS").map_or(200, |it| it.parse().unwrap());
    for seed in 0..count {
        let body = words(&mut Rng::with_seed(seed), 2);
        // The last line shows what is left, and would show a miscount.
        let marked = format!(
            "fuel= 9 a= 1 b= 'b' o= `{{p: 2, b: 3}}` none= :( ) pair= :( 4 @ 5 )
            f= :( {body} )
            . []< f 6 f<0 'kept'
            . []< {body}
            .< a b o"
        );
        let direct = marked.replace('~', "");
        let aliased = names().fold(marked, |text, (at, name)| {
            text.replace(&format!("~{name} "), &format!("word{at} "))
        });
        let expected = run("a.fjs", &direct, false);
        assert_eq!(expected.1, None, "seed {seed}:\n{direct}");
        let called = run("a.fjs", &(aliases.clone() + &aliased.replace('~', "")), false);
        assert_eq!(called, expected, "seed {seed}:\n{direct}");
        if seed % 8 == 0 {
            assert_eq!(run("a.fjs", &direct, true), expected, "seed {seed}:\n{direct}");
        }
    }
}
