//! Random programs from a grammar of templates.
//!
//! In a template, `<kind>` is replaced by a random expansion of that kind. `%kind` declares
//! a name, which `$kind` may use until the enclosing template ends. `@0` and `@1` are fresh
//! names that stay private. `&kind` declares a name that lasts, once its template is complete.

use fastrand::Rng;

/// Each kind's templates. Those before the `"|"` are leaves, used once the depth is spent.
pub type Grammar = &'static [(&'static str, &'static [&'static str])];

pub struct Expander {
    pub rng: Rng,
    grammar: Grammar,
    in_scope: Vec<(&'static str, String)>,
    lasting: Vec<(&'static str, String)>,
    names: usize,
}

impl Expander {
    pub fn new(grammar: Grammar, seed: u64) -> Self {
        Self {
            rng: Rng::with_seed(seed),
            grammar,
            in_scope: Vec::new(),
            lasting: Vec::new(),
            names: 0,
        }
    }

    pub fn expand(&mut self, kind: &str, depth: usize) -> String {
        let templates = self
            .grammar
            .iter()
            .find(|it| it.0 == kind)
            .unwrap_or_else(|| panic!("no kind {kind}"))
            .1;
        let leaves = templates.iter().position(|&it| it == "|").unwrap_or(templates.len());
        let choices =
            if depth == 0 || self.rng.u8(..8) == 0 { &templates[..leaves] } else { templates };
        loop {
            let template = choices[self.rng.usize(..choices.len())];
            let declares = |kind| template.split(' ').any(|it| it.strip_prefix('%') == Some(kind));
            let mut needs = template.split(' ').filter_map(|it| it.strip_prefix('$'));
            if template != "|"
                && needs.all(|kind| declares(kind) || self.visible(kind).next().is_some())
            {
                return self.fill(template, depth.saturating_sub(1));
            }
        }
    }

    fn visible<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = &'a String> {
        self.lasting.iter().chain(&self.in_scope).filter(move |it| it.0 == kind).map(|it| &it.1)
    }

    fn fill(&mut self, template: &'static str, depth: usize) -> String {
        let (scope, first_name) = (self.in_scope.len(), self.names);
        self.names += 3;
        let mut lasting = None;
        let mut words = Vec::new();
        for word in template.split(' ') {
            let kind = word.get(1..).unwrap_or_default();
            let is_kind = kind.starts_with(|it: char| it.is_ascii_alphabetic());
            words.push(match word.as_bytes().first() {
                Some(b'<') if kind.starts_with(|it: char| it.is_ascii_uppercase()) => {
                    self.expand(kind.trim_end_matches('>'), depth)
                }
                Some(b'@') if kind.len() == 1 => {
                    format!("n{}", first_name + kind.parse::<usize>().unwrap())
                }
                Some(b'&') if is_kind => {
                    lasting.insert((kind, format!("n{}", first_name + 2))).1.clone()
                }
                Some(b'%') if is_kind => {
                    self.names += 1;
                    self.in_scope.push((kind, format!("n{}", self.names - 1)));
                    format!("n{}", self.names - 1)
                }
                Some(b'$') if is_kind => {
                    let names: Vec<_> = self.visible(kind).cloned().collect();
                    names[self.rng.usize(..names.len())].clone()
                }
                _ => word.into(),
            });
        }
        self.in_scope.truncate(scope);
        self.lasting.extend(lasting);
        words.join(" ")
    }
}
