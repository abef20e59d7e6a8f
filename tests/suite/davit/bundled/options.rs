//! `options`, through a script's real command line.

use super::{caught, printed};
use crate::build::Site;
use crate::command::{Outcome, both_ways_in};

const SCRIPT: &str = "import: options
    'grep' 'Finds lines.' [
      [ '-i --ignore-case' '' ]  [ '-c' '' ]  [ '-m, --max N' '' 0 ]  [ '--ratio=X' '' 0.5 ]
      [ '-x PATTERN' '' [ ] ]  [ '--label=TEXT' '' ]
      [ 'PATTERN' '' ]  [ '[FILE]...' '' ]  [ 'OUT' '' ]
    ] options.parse values >json print";

fn call(line: &str) -> Outcome {
    let arguments: Vec<_> = ["grep.dv"].into_iter().chain(line.split(' ')).collect();
    both_ways_in(&Site::with(&[("grep.dv", SCRIPT)]).path(""), &arguments)
}

#[test]
fn every_way_of_writing_an_option_is_read() {
    for (line, values) in [
        ("a o", r#"[false,false,0,0.5,[],null,"a",[],"o"]"#),
        ("-ic --max=2 a f g o", r#"[true,true,2,0.5,[],null,"a",["f","g"],"o"]"#),
        ("a -cm3 -x -i - -xy o --ratio 2", r#"[false,true,3,2,["-i","y"],null,"a",["-"],"o"]"#),
        ("--label=a=b -m -1 -5 -- --help", r#"[false,false,-1,0.5,[],"a=b","-5",[],"--help"]"#),
    ] {
        assert_eq!(call(line).stdout, values);
    }
}

#[test]
fn a_wrong_call_gets_its_cause_and_the_usage() {
    for (line, cause) in [
        ("a", "OUT is missing"),
        ("-iz a o", "unknown option -z"),
        ("--maximum=1 a o", "unknown option --maximum"),
        ("-ci=1 a o", "-i takes no value"),
        ("a o --max", "--max needs a value"),
        ("-m 1.5 a o", "-m needs a whole number, not '1.5'"),
        ("--ratio= a o", "--ratio needs a number, not ''"),
        ("--ignore-case=no a o", "--ignore-case takes no value"),
    ] {
        let usage = "Usage: grep [OPTIONS] PATTERN [FILE]... OUT\nTry 'grep --help' for more.\n";
        let stderr = format!("grep: {cause}\n{usage}");
        assert_eq!(call(line), Outcome { status: Some(2), stdout: String::new(), stderr });
    }
}

#[test]
fn a_list_takes_the_kind_of_its_default() {
    let code = "[ '-n2' '3' ] 'x' '' [ [ '-n N' '' [ 1 ] ] [ '[SIZE]...' '' [ 0.5 ] ] ]
        options.parse-list >json print";
    assert_eq!(printed(&[], code), r#"{"n":[1,2],"size":[3]}"#);
}

#[test]
fn help_needs_no_operands() {
    let help = call("-h");
    assert!(help.status == Some(0) && help.stdout.starts_with("Finds lines.\n"), "{help:?}");
}

#[test]
fn a_wrong_declaration_is_the_scripts_own_error() {
    for (rows, message) in [
        ("[ '-v' '' ] [ '-v --very' '' ]", "-v is declared twice"),
        ("[ '-v' '' true ]", "-v takes no value, so it has no default"),
        ("[ '-long' '' ]", "'-long' is not like '-v --verbose', '--max=N', 'FILE' or '[FILE]...'"),
        ("'-v'", "a row must have a form, a help text and perhaps a default: -v"),
    ] {
        assert_eq!(caught(&[], &format!("[ ] 'x' '' [ {rows} ] options.parse-list")), message);
    }
}
