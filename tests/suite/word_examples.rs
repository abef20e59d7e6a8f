//! Runs the examples that each built-in word declares.

use davit_frontend::LANGUAGES;

use crate::command::both_ways_in;

#[test]
fn every_example_prints_what_it_says() {
    // Some examples write files.
    let (folder, mut faults) = (tempfile::tempdir().unwrap(), Vec::new());
    for language in LANGUAGES {
        let words = language.vocabularies.iter().flat_map(|it| it.words);
        let examples: std::collections::BTreeSet<_> = words.flat_map(|it| it.examples).collect();
        for (code, printed) in examples {
            let outcome = both_ways_in(folder.path(), &["--lang", language.name, "-e", code]);
            if outcome.status != Some(0) || outcome.stdout.trim_end() != printed.trim_end() {
                faults.push(format!(
                    "{}: {code}\nwanted {printed:?}, got {outcome:?}",
                    language.name
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}
