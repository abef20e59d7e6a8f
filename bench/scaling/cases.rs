//! The cases of the scaling benchmark. The test suite shares this file, and runs them untimed.
//!
//! A line of a `.cases` file has four columns: the word, code that sets up, how often the work is
//! done, and the work. In code `N` is the size. Work is done `once`, and may then take linear
//! time or that of a sort; or N `times`, with `i` counting, and must then take constant time.

use std::sync::mpsc;
use std::time::{Duration, Instant};

use davit::{Engine, Language};
use davit_frontend::LANGUAGES;

const DEADLINE: Duration = Duration::from_secs(20);

pub struct Suite {
    pub name: &'static str,
    language: Language,
    cases: &'static str,
    /// What every case starts with.
    prelude: &'static str,
    /// A loop around `WORK`.
    repeat: &'static str,
    /// Every word of the vocabularies with these titles needs a case. So does any other word
    /// whose first input is called `c`, for a collection.
    vocabularies: &'static [&'static str],
}

pub const SUITES: [Suite; 3] = [
    Suite {
        name: "davit",
        language: Language::Davit,
        cases: include_str!("davit.cases"),
        prelude: ": ints  0 N 1- .. { } map ;  : strings  ints { >str } map ;
            : table  ints hist ;  : accented  'éa' N 2 div * ;",
        repeat: "N 0 do WORK loop",
        vocabularies: &[
            "Collections",
            "Changing and searching collections",
            "Defaults, parts and groups",
            "Sorting",
            "Iterators",
            "The whole stack",
            "Strings",
            "Plain text",
            "Bytes",
            "Regular expressions",
            "Formatting and JSON",
        ],
    },
    Suite {
        name: "fjs",
        language: Language::Fjs,
        cases: include_str!("fjs.cases"),
        prelude: "a= []\ni= 0\nwhile :( < i N ) :( i= + i 1 drop set a i i )
            s= repeat.<1 'é𝄞a' N",
        repeat: "i= 0\nwhile :( < i N ) :(\nWORK\ni= + i 1\n)",
        vocabularies: &["Arrays", "Strings"],
    },
    Suite {
        name: "pjs",
        language: Language::Pjs,
        cases: include_str!("pjs.cases"),
        prelude: "",
        repeat: "(: WORK ) N times",
        vocabularies: &["Arrays and text", "Objects"],
    },
];

pub struct Case {
    pub word: &'static str,
    setup: &'static str,
    is_repeated: bool,
    pub work: &'static str,
}

impl Suite {
    pub fn cases(&self) -> impl Iterator<Item = Case> {
        let lines = self.cases.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
        lines.map(|line| match line.split('|').map(str::trim).collect::<Vec<_>>()[..] {
            [word, setup, count @ ("once" | "times"), work] => {
                Case { word, setup, is_repeated: count == "times", work }
            }
            _ => panic!("not a case: {line}"),
        })
    }

    /// The words that should have a case and have none.
    pub fn missing_words(&self) -> Vec<&'static str> {
        let language = LANGUAGES.iter().find(|it| it.name == self.name).expect("a language");
        for title in self.vocabularies {
            assert!(language.vocabularies.iter().any(|it| it.title == *title), "no `{title}`");
        }
        let mut missing = Vec::new();
        for vocabulary in language.vocabularies {
            // Methods are hidden, since no program names them whole.
            for word in vocabulary.words.iter().filter(|it| !it.hidden || it.name.contains('.')) {
                let needs_case = self.vocabularies.contains(&vocabulary.title)
                    || word.effect.starts_with("( c ");
                if needs_case && !self.cases().any(|case| case.word == word.name) {
                    missing.push(word.name);
                }
            }
        }
        missing
    }

    /// How long the case's work takes at this size.
    pub fn run(&self, case: &Case, size: usize) -> davit::Result<Duration> {
        let sized = |code: &str| {
            let size = size.to_string();
            let size_or_token = |token: &str| match token.trim_end() {
                "N" => token.replace('N', &size),
                _ => token.to_owned(),
            };
            code.split_inclusive([' ', '\n']).map(size_or_token).collect::<String>()
        };
        let work =
            if case.is_repeated { &self.repeat.replace("WORK", case.work) } else { case.work };
        let mut engine = Engine::new(self.language);
        engine.capture_output();
        engine.set_timeout(Some(DEADLINE));
        let (sender, ticks) = mpsc::channel();
        engine.register("tick", 0, 0, move |_| {
            sender.send(Instant::now()).expect("the receiver outlives the run");
            Ok(Vec::new())
        });
        engine.eval(&sized(&[self.prelude, case.setup, "tick", work, "tick"].join("\n")))?;
        let ticks: Vec<_> = ticks.try_iter().collect();
        Ok(ticks[1] - ticks[0])
    }
}
