//! The collector keeps what is reachable, and gives back the rest.

use crate::command::{TIERS, davit, outcome};

/// What a program prints, which must succeed.
fn printed(flags: &[&str], arguments: &[&str]) -> String {
    let run = outcome(davit().args(flags).args(arguments));
    assert_eq!(run.status, Some(0), "{arguments:?}: {}", run.stderr);
    run.stdout
}

#[test]
fn old_objects_keep_young_ones_under_stress() {
    let program = "tests/programs/davit/old-to-young.dv";
    let expected = printed(&[], &[program]);
    for flags in TIERS {
        let stressed = outcome(davit().env("DAVIT_GC_STRESS", "1").args(flags).arg(program));
        assert_eq!((&*stressed.stderr, &stressed.stdout), ("", &expected));
    }
}

/// The heap is too large to be marked in one step, and changes between the steps.
#[test]
fn a_large_heap_is_marked_while_it_changes() {
    let program = ": box -> n #[ :inner [ [ n ] ] ]# ;
        : churn  <list> -> items  200000 0 do items i box add loop
          400000 0 do
            i 7919 * 200000 mod -> here  i 104729 * 200000 mod -> there
            items here at -> taken
            items here  items there at  put  items there  taken :inner at 0 at 0 at box  put
          loop
          0 items { :inner at 0 at 0 at + } each ;
        churn .";
    assert_eq!(printed(&[], &["-e", program]), "19999900000\n");
}

#[test]
fn old_garbage_does_not_count_against_the_limit() {
    let program = ": hoard [ 60000 0 do [ i 'x' ] loop ] size ;  0 20 0 do hoard + loop .";
    assert_eq!(printed(&["--max-memory", "12M"], &["-e", program]), "1200000\n");
}

/// It counts the resident pages that belong to no file.
#[test]
#[cfg(target_os = "linux")]
fn freed_memory_goes_back_to_the_system() {
    let program = "var: kept
        : pages '/proc/self/statm' read-file ' ' split dup 1 at >num swap 2 at >num - ;
        : hoard nil 400000 0 do -> next [ next 1 2 3 4 5 6 7 8 9 10 11 12 13 14 ] loop kept ! ;
        : litter 10000 0 do 'x' 30000 * drop loop ;
        pages -> before  hoard  pages before - -> held
        nil kept !  litter  pages before - held / .";
    let share_left: f64 =
        printed(&["--max-memory", "400M"], &["-e", program]).trim().parse().unwrap();
    assert!(share_left < 0.4, "{share_left} of the memory is still held");
}
