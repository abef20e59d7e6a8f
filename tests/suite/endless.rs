//! Endless loops that look as if they must soon end, so that the compiler is tempted to leave
//! out their polls. The time limit must stop each.

use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use davit::{Engine, ErrorKind, Language};

use crate::command::PATIENCE;

/// The command would hide a missing poll: after a grace period it ends the whole process.
fn assert_stops(language: Language, code: &'static str) {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || {
        let mut engine = Engine::new(language);
        engine.set_timeout(Some(Duration::from_millis(500)));
        sender.send(engine.eval(code).err().map(|error| error.kind()))
    });
    assert_eq!(receiver.recv_timeout(PATIENCE), Ok(Some(ErrorKind::Timeout)), "{code}");
}

#[test]
fn two_loops_that_share_a_head_and_undo_each_other() {
    assert_stops(
        Language::Davit,
        ": up -> l  begin 1+ l over at 0 = until ;
         : spin -> l  0 begin l up 2 - again ;
         [ 1 1 0 ] spin",
    );
    assert_stops(
        Language::Forth,
        "create bytes 1 c, 1 c, 0 c,
         : spin 0 begin begin 1+ dup bytes + c@ 0= until 2 - again ; spin",
    );
}

#[test]
fn a_loop_whose_only_way_back_is_a_branch() {
    assert_stops(Language::Forth, ": spin 1 begin 2 + dup 0= until ; spin");
}

#[test]
fn an_address_whose_stride_wraps_round_to_zero() {
    assert_stops(
        Language::Forth,
        ": spin { a } 0 begin dup cells a + @ drop 1 61 lshift + again ; pad spin",
    );
}

#[test]
fn an_index_into_a_range_that_is_longer_than_any_list() {
    assert_stops(
        Language::Davit,
        ": spin -> r  r size 1000000000000000000 < if 0 begin r over at drop 1+ again then ;
         0 100000000000000000 .. spin",
    );
}
