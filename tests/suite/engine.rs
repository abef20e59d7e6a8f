//! What the engine promises whatever the language: tiers, depth, and flat memory.

use crate::command::{TIERS, both_ways, davit, outcome};

/// The line of `--stats` about one word.
fn stats_of(word: &str, program: &str) -> String {
    let run = outcome(davit().args(["--stats", "-e", program]));
    assert_eq!(run.status, Some(0), "{run:?}");
    let line = run.stderr.lines().find(|line| line.starts_with(&format!("{word} ")));
    line.unwrap_or_else(|| panic!("{word} is not in {}", run.stderr)).into()
}

fn assert_holds(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "wanted {parts:?} in {text}");
}

#[test]
fn a_word_is_compiled_on_its_first_call() {
    assert_holds(&stats_of("square", ": square dup * ; 3 square"), &["( x -- x )", "native"]);
    assert_holds(&stats_of("top level", "0 5 0 do i + loop"), &["native"]);
}

#[test]
fn effects_are_inferred_through_recursion_loops_and_quotations() {
    let program = ": down dup 0 > if 1- down then ;  : total 0 swap { + } each ;
                   : pair -> n [ n n 1+ ] ;  3 down pair total";
    for word in ["down", "total", "pair"] {
        assert_holds(&stats_of(word, program), &["( x -- x )", "native"]);
    }
}

#[test]
fn a_dynamic_word_is_interpreted_until_it_is_warm() {
    let definition = ": maybe dup odd? if dup then ;";
    let cold = stats_of("maybe", &format!("{definition} 1 maybe"));
    assert_holds(&cold, &["dynamic", "interpreted", "different depths"]);
    let warm = stats_of("maybe", &format!("{definition} defer: f ` maybe is: f 999 0 do i f loop"));
    assert_holds(&warm, &["dynamic", "native"]);
}

#[test]
fn a_loop_gets_back_to_native_code_after_its_type_changes() {
    let program = ": sum 0 200000 0 do i 1000 = if 9223372036854775807 + then 1+ loop ; sum .";
    assert_eq!(both_ways(&["-e", program]).stdout, "9223372036854975807\n");
    let stats = stats_of("sum", program);
    let exits: u64 = stats.split_whitespace().nth(6).unwrap().parse().unwrap();
    assert!((1..200).contains(&exits) && stats.contains("compiled"), "{stats}");
}

#[test]
fn faults_name_their_place_and_their_callers_and_keep_the_output() {
    let faults = [
        ("drop drop", "underflow"),
        ("'a' +", "expected a number"),
        ("[ 1 ] swap at", "index 5 is out of range"),
        ("0 mod", "division by zero"),
        ("inner 1+", "nested too deeply"),
    ];
    for (body, cause) in faults {
        let run = both_ways(&[
            "-e",
            &format!(": inner\n  {body} ;\n: outer inner 1+ ;\n'before' . 5 outer"),
        ]);
        assert_eq!((run.status, &*run.stdout), (Some(1), "before\n"));
        assert_holds(&run.stderr, &[cause, body, "<-e>:2:", "inner", "outer", "<-e>:4:"]);
    }
}

#[test]
fn a_definition_that_fails_leaves_no_trace() {
    let program = ": f 1 ;  { ': f 2 nonsense ;' eval } { drop } catch  f .";
    assert_eq!(both_ways(&["-e", program]).stdout, "1\n");
}

#[test]
fn recursion_goes_deep() {
    let program = ": sum-to -> n n 0 = if 0 else n 1- sum-to n + then ; 500000 sum-to .";
    assert_eq!(both_ways(&["-e", program]).stdout, "125000250000\n");
}

/// Each would pass the limit many times over if its garbage stayed.
#[test]
fn cyclic_garbage_and_forgotten_words_are_collected() {
    let programs = [
        ("davit", "1000000 0 do <list> dup add loop"),
        ("davit", ": knot nil => self { self @ } self ! ;  1000000 0 do knot loop"),
        ("davit", "20000 0 do ': w 1 2 + drop ; w' eval 'w' delword loop"),
        ("forth", r#": f 20000 0 do s" marker m : w 1 2 + drop ; w m" evaluate loop ; f"#),
    ];
    for ((language, program), flags) in
        programs.into_iter().flat_map(|it| TIERS.map(|flags| (it, flags)))
    {
        let run = outcome(davit().args(flags).args([
            "--max-memory",
            "8M",
            "--lang",
            language,
            "-e",
            program,
        ]));
        assert_eq!(run.status, Some(0), "{program}: {run:?}");
    }
}

#[test]
fn too_many_locals_or_nested_quotations_are_refused() {
    let nested = both_ways(&["--lang", "forth", "-e", &format!(": f {}", "[: ".repeat(4097))]);
    assert_holds(&nested.stderr, &["nested more than 4096 deep"]);
    let locals: String = (0..4097).map(|n| format!("0 -> n{n} ")).collect();
    assert_holds(&both_ways(&["-e", &format!(": f {locals};")]).stderr, &["more than 4096 locals"]);
}
