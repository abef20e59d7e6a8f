//! The library, beyond what its documentation's examples show.

use std::rc::Rc;
use std::time::Duration;

use davit::{Engine, Error, ErrorKind, Language, Value};

fn engine(source: &str) -> Engine {
    let mut engine = Engine::new(Language::Davit);
    engine.eval(source).unwrap();
    engine
}

#[test]
fn every_kind_of_value_makes_the_round_trip() {
    let big = Value::BigInt("-123456789012345678901234567890".into());
    let map = Value::Map(vec![(Value::Symbol("k".into()), vec![1.5, 2.0].into()), (1.into(), big)]);
    let values = [Value::Nil, true.into(), i64::MIN.into(), "é\n".into(), map];
    assert_eq!(engine(": same ;").call("same", &values).unwrap(), values);
}

#[test]
fn what_cannot_be_copied_is_an_error() {
    let mut engine = engine(": nest 0 do -> x [ x ] loop ;  : fork 0 do -> x [ x x ] loop ;");
    engine.set_memory_limit(16 << 20);
    assert!(engine.eval("nil 100000 nest").unwrap_err().message().contains("over 200 deep"));
    assert!(engine.eval("[ 0 ] dup dup 0 swap put").unwrap_err().message().contains("itself"));
    assert_eq!(engine.eval("nil 100 fork").unwrap_err().kind(), ErrorKind::Memory);
    let quotation = engine.eval("{ 1 }").unwrap();
    assert!(engine.call("dup", &quotation).unwrap_err().message().contains("cannot be passed"));
    assert!(engine.call("dup", &[Value::BigInt("1.5".into())]).is_err());
    assert_eq!(engine.call("dup", &[1.into()]).unwrap(), [1.into(), 1.into()]);
}

#[test]
fn a_host_word_works_in_a_hot_loop_and_fails_safely() {
    let mut engine = engine("");
    engine.register("split", 1, 2, |inputs| match inputs {
        [Value::Int(-1)] => Ok(vec![]),
        [Value::Int(-2)] => std::panic::resume_unwind(Box::new("a bug in the host")),
        [Value::Int(it)] => Ok(vec![(it / 10).into(), (it % 10).into()]),
        _ => Err(Error::new("not an integer")),
    });
    engine.eval(": total 0 swap 0 do i split - + loop ;  : via split ;").unwrap();
    let expected: i64 = (0..100_000).map(|it| it / 10 - it % 10).sum();
    assert_eq!(engine.call("total", &[100_000.into()]).unwrap(), [expected.into()]);
    for (input, cause) in [("-1", "returned 0 values"), ("-2", "panicked"), ("nil", "not an")] {
        let error = engine.eval(&format!("{input} via")).unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains("in via"), "{error}");
    }
}

#[test]
fn the_engine_works_again_after_each_limit() {
    let mut engine = engine("var: kept  : hoard begin [ kept @ ] kept ! again ;");
    engine.set_memory_limit(4 << 20);
    for _ in 0..3 {
        assert_eq!(engine.call("hoard", &[]).unwrap_err().kind(), ErrorKind::Memory);
        engine.eval("nil kept !").unwrap();
        assert_eq!(engine.eval("200000 0 <array> size").unwrap(), [200_000.into()]);

        engine.set_timeout(Some(Duration::from_millis(20)));
        for code in [": spin begin again ; spin", ": open [ 1", "{ begin again } spawn await"] {
            assert!(engine.eval(code).is_err());
        }
        engine.set_timeout(None);
        assert_eq!(engine.eval("{ 5 } spawn await").unwrap(), [5.into()]);
    }
    engine.capture_output();
    assert!(engine.eval("begin 'flood the capture buffer' . again").is_err());
    assert!(engine.take_output().len() <= 4 << 20);
}

#[test]
fn engines_share_nothing() {
    let run = |number: i32| {
        let (mut one, mut other) = (engine(&format!(": n {number} ;")), engine(""));
        assert_eq!(other.eval("n").unwrap_err().kind(), ErrorKind::UnknownWord);
        one.eval(": sum dup 0 > if dup 1 - sum + then ;  100000 sum n +").unwrap()
    };
    let threads = [1, 2, 3].map(|number| (number, std::thread::spawn(move || run(number))));
    for (number, thread) in threads {
        assert_eq!(thread.join().unwrap(), [Value::Int(5_000_050_000 + i64::from(number))]);
    }
}

#[test]
fn dropping_an_engine_drops_its_closures() {
    let (mut engine, witness) = (engine(""), Rc::new(()));
    let held = witness.clone();
    engine.register("holds", 0, 1, move |_| Ok(vec![Value::Int(Rc::strong_count(&held) as i64)]));
    assert_eq!(engine.eval(": f holds ; f").unwrap(), [2.into()]);
    let interrupter = engine.interrupter();
    drop(engine);
    interrupter.interrupt();
    assert_eq!(Rc::strong_count(&witness), 1);
}

/// Each language defines a word that calls a host word, and is called with two arguments.
#[test]
fn every_language_calls_and_is_called() {
    let number = |it: &Value| match *it {
        Value::Int(it) => it,
        Value::Float(it) => it as i64,
        _ => panic!("{it:?} is not a number"),
    };
    let programs = [
        (Language::Davit, ": twice divide divide ;"),
        (Language::Forth, ": twice divide divide ;"),
        (Language::Bex, "def twice divide divide"),
        (Language::Pjs, "(: divide divide ) :twice"),
        (Language::Fjs, "twice= :( divide divide @@ )"),
    ];
    for (language, program) in programs {
        let mut engine = Engine::new(language);
        engine.register("divide", 2, 2, move |inputs| {
            let (a, b) = (number(&inputs[0]), number(&inputs[1]));
            Ok(vec![(a / b).into(), (a % b).into()])
        });
        assert_eq!(engine.eval(program).unwrap(), [], "{language:?}");
        let results = engine.call("twice", &[113.into(), 10.into()]).unwrap();
        assert_eq!(results.iter().map(number).collect::<Vec<_>>(), [3, 2], "{language:?}");
        assert_eq!(engine.call("absent", &[]).unwrap_err().kind(), ErrorKind::UnknownWord);
    }
}

#[test]
fn forth_takes_cells_flags_and_floats() {
    let mut engine = Engine::new(Language::Forth);
    engine.eval(": scale ( n flag -- n flag ) ( F: r -- r ) over s>f f* ;").unwrap();
    let results = engine.call("scale", &[1.5.into(), 3.into(), true.into()]).unwrap();
    assert_eq!(results, [3.into(), (-1).into(), 4.5.into()]);
    assert!(engine.call("dup", &["text".into()]).unwrap_err().message().contains("a cell"));
    assert_eq!(engine.eval("3 (bye)").unwrap_err().kind(), ErrorKind::Exit(3));
    assert_eq!(engine.call("swap", &[1.into(), 2.into()]).unwrap(), [2.into(), 1.into()]);
}
