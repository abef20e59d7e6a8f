//! Generated programs. The reader rearranges quotes, so a literal evaluator checks it.

use fastrand::Rng;

use crate::inside;

const WORDS: [&str; 6] = ["a", "b", "c", "d", "e", "f"];
const BUILTINS: &str = "+ - = < dup dup drop swap swap over rotate rotate identity emit \
    then then else apply apply apply";

/// Items are kept as source text: an integer, or a backtick and a word.
struct Evaluator<'a> {
    bodies: &'a [Vec<String>],
    stack: Vec<String>,
    printed: String,
    fuel: u32,
}

impl Evaluator<'_> {
    fn integer(&mut self) -> Option<i128> {
        self.stack.pop()?.parse().ok()
    }

    /// `None` on an error, and when the fuel runs out.
    fn run(&mut self, word: &str) -> Option<()> {
        self.fuel = self.fuel.checked_sub(1)?;
        let below = |depth| self.stack.len().checked_sub(depth);
        let result = match word {
            "+" => (self.integer()? + self.integer()?).to_string(),
            "-" => (self.integer()? - self.integer()?).to_string(),
            "<" => u8::from(self.integer()? > self.integer()?).to_string(),
            "=" => u8::from(self.stack.pop()? == self.stack.pop()?).to_string(),
            "dup" => self.stack[below(1)?].clone(),
            "over" => self.stack[below(2)?].clone(),
            "swap" | "rotate" => {
                let at = below(if word == "swap" { 2 } else { 3 })?;
                self.stack.remove(at)
            }
            "drop" => return self.stack.pop().map(drop),
            "identity" => return Some(()),
            "then" | "else" => {
                let (condition, b, a) = (self.stack.pop()?, self.stack.pop()?, self.stack.pop()?);
                if (condition != "0") == (word == "then") { a } else { b }
            }
            "apply" => return self.stack.pop().and_then(|it| self.run(it.strip_prefix('`')?)),
            "emit" => {
                let top = self.stack.pop()?;
                self.printed += if top.starts_with('`') { "<quoted function>" } else { &top };
                self.printed.push('\n');
                top
            }
            _ => match WORDS.iter().position(|&it| it == word) {
                Some(at) => return self.bodies[at].iter().try_for_each(|it| self.run(it)),
                None => word.into(),
            },
        };
        self.stack.push(result);
        Some(())
    }
}

fn word(random: &mut Rng, callees: &[&str]) -> String {
    let builtins: Vec<_> = BUILTINS.split_whitespace().collect();
    let plain = match random.u8(..10) {
        0..2 => random.u8(..3).to_string(),
        2..4 if !callees.is_empty() => random.choice(callees).unwrap().to_string(),
        _ => random.choice(builtins).unwrap().into(),
    };
    if random.u8(..3) == 0 { format!("`{plain}") } else { plain }
}

#[test]
fn programs_do_what_a_literal_evaluator_does() {
    let mut random = Rng::with_seed(7);
    let rounds = std::env::var("DAVIT_PROGRAMS").map_or(400, |it| it.parse().unwrap());
    for round in 0..rounds {
        let mut bodies: Vec<Vec<_>> = (0..WORDS.len())
            .map(|at| (0..random.usize(..6)).map(|_| word(&mut random, &WORDS[at..])).collect())
            .collect();
        // The first word grows by whatever does not fail, apart from its last step.
        let run = |bodies: &[Vec<String>]| {
            let stack = ["2", "0", "1"].map(String::from).into();
            let mut evaluator = Evaluator { bodies, stack, printed: String::new(), fuel: 300 };
            let all = ["a", "emit", "drop", "emit"].iter().try_for_each(|it| evaluator.run(it));
            (evaluator.fuel > 0).then_some((evaluator.printed, all.is_none()))
        };
        bodies[0].clear();
        for step in (0..60).rev() {
            bodies[0].push(word(&mut random, &WORDS[1..]));
            if run(&bodies).is_none_or(|(_, failed)| failed && step > 0) {
                bodies[0].pop();
            }
        }
        let lines = WORDS
            .iter()
            .zip(&bodies)
            .map(|(name, body)| format!("def {name} {}\n", body.join(" ")));
        let text = lines.collect::<String>() + "2 0 1\na\nemit drop emit";
        let (printed, error) = inside::run("x.bex", &text, round % 8 == 0);
        assert_eq!(Some((printed, error.is_some())), run(&bodies), "{text}");
    }
}

#[test]
fn no_text_makes_the_reader_panic() {
    let pieces = [
        "M exposing",
        "\n",
        "\n\t",
        "\r",
        " ",
        "\t",
        "main",
        "import ",
        "Basics",
        ".",
        "not",
        "`",
        "def ",
        "9",
        "-",
        "é",
        "\u{a0}",
        "\u{2003}",
        "\0",
        "then",
        "emit",
        "M exposing\n\tmain\n",
    ];
    let mut random = Rng::with_seed(11);
    let mut accepted = 0;
    for _ in 0..2000 {
        let text: String =
            (0..random.usize(..12)).map(|_| random.choice(pieces).unwrap()).collect();
        accepted += usize::from(inside::run("x.bex", &text, false).1.is_none());
    }
    assert!((100..1900).contains(&accepted), "{accepted}");
}
