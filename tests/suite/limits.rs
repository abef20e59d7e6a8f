//! The limits, and a hostile environment: no output is lost, and nothing ends by a signal.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};

use crate::command::{Outcome, TIERS, davit, outcome, wait};

/// A C function that never returns: the second lock waits for the first.
pub const STUCK_IN_C: &str = "c-function: calloc ( u64 u64 -- ptr ) \
    c-function: lock pthread_mutex_lock ( ptr -- )  1 256 calloc dup lock lock";

pub fn start(command: &mut Command) -> Child {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Waits without reading or closing anything, so the command must end by itself.
fn finish(mut child: Child) -> Outcome {
    let _input = child.stdin.take();
    let status = wait(&mut child).code();
    let (mut stdout, mut stderr) = (String::new(), String::new());
    child.stdout.map(|mut it| it.read_to_string(&mut stdout));
    child.stderr.map(|mut it| it.read_to_string(&mut stderr));
    Outcome { status, stdout, stderr }
}

fn assert_stopped(stopped: &Outcome, status: i32, cause: &str) {
    assert_eq!(stopped.status, Some(status), "{}", stopped.stderr);
    assert!(stopped.stdout.starts_with("before\n"), "the output was lost");
    assert!(stopped.stderr.contains(cause), "{}", stopped.stderr);
}

/// The command, run by a shell after `setup`.
pub fn after(setup: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", &format!("{setup}; exec \"$0\" \"$@\""), env!("CARGO_BIN_EXE_davit")]);
    shell
}

#[test]
fn the_time_limit_stops_loops_long_primitives_and_blocked_writes() {
    let programs = [": f begin again ; f", "100000000 ms", STUCK_IN_C, "begin 1 . again"];
    let run = |flags: &[&str], code| {
        start(davit().args(flags).args(["--timeout", "1", "-e", &format!("'before' . {code}")]))
    };
    for flags in TIERS {
        for child in programs.map(|code| run(flags, code)) {
            assert_stopped(&finish(child), 1, "the time limit was reached");
        }
    }
}

#[test]
fn the_time_limit_stops_a_wait_for_input() {
    let stopped = finish(start(davit().args(["--timeout", "0.1"])));
    assert_eq!(
        (stopped.status, &*stopped.stderr),
        (Some(1), "error: the time limit was reached\n")
    );
}

#[test]
fn the_time_limit_stops_a_program_that_reads() {
    let stopped = finish(start(davit().args(["--timeout", "1", "-e", "'before' . read-line"])));
    assert_stopped(&stopped, 1, "the time limit was reached");
}

#[test]
fn the_sandbox_denies_files_imports_the_network_and_the_environment() {
    // A socket of the test's own, in case the sandbox should fail.
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let fetch = format!("'http://{}/' http-get", listener.local_addr().unwrap());
    for code in ["'Cargo.toml' read-file", "import: missing", "'HOME' env", &fetch] {
        let code = format!("'before' . {code}");
        let stopped = outcome(davit().args(["--sandbox", "--timeout", "30", "-e", &code]));
        assert_stopped(&stopped, 1, "the sandbox denies");
    }
}

#[test]
fn the_memory_limit_stops_growth_and_one_huge_allocation() {
    for flags in TIERS {
        for code in ["nil begin -> x [ x ] again", "100000000000 0 <array>"] {
            let code = format!("'before' . {code}");
            let stopped = outcome(davit().args(flags).args(["--max-memory", "8M", "-e", &code]));
            assert_stopped(&stopped, 1, "out of memory: the limit is 8 MiB");
        }
        let garbage = "300000 0 do [ i i i i ] drop loop 'done' .";
        let done = outcome(davit().args(flags).args(["--max-memory", "8M", "-e", garbage]));
        assert_eq!(done.stdout, "done\n");
    }
}

#[test]
fn the_memory_backstop_stops_growth_that_the_heap_does_not_count() {
    let locals: String = (0..40).map(|at| format!("depth -> v{at} ")).collect();
    let uses: String = (0..40).map(|at| format!("v{at} . ")).collect();
    let code = format!("'before' . : deep {locals} deep {uses} ;  deep");
    let stopped = outcome(davit().args(["--no-jit", "--max-memory", "1M", "-e", &code]));
    assert_stopped(&stopped, 1, "out of memory");
}

#[test]
fn ctrl_c_is_status_130_and_keeps_the_output() {
    for code in [": f begin again ; f", STUCK_IN_C] {
        // Sleeping flushes the output, which shows that the program has started.
        let code = format!("'started' . 1 ms 'before' . {code}");
        let mut child = start(davit().args(["-e", &code]));
        child.stdout.as_mut().unwrap().read_exact(&mut [0; "started\n".len()]).unwrap();
        std::thread::sleep(std::time::Duration::from_secs(1));
        let kill = format!("kill -INT {}", child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
        assert_stopped(&finish(child), 130, "error: interrupted");
    }
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    for flags in TIERS {
        let mut child = start(davit().args(flags).args(["-e", "begin 'line' . again"]));
        let first = BufReader::new(child.stdout.take().unwrap()).lines().next();
        assert_eq!(first.unwrap().unwrap(), "line");
        let ended = finish(child);
        assert_eq!((ended.status, &*ended.stderr), (Some(0), ""));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let calls: [&[&str]; 4] = [&["-e", "1 ."], &["-e", "begin 1 . again"], &["man"], &["--help"]];
    for arguments in calls {
        let failed = outcome(davit().args(arguments).stdout(File::create("/dev/full").unwrap()));
        assert_eq!(failed.status, Some(1), "{arguments:?}");
        assert!(failed.stderr.contains("No space left on device"), "{}", failed.stderr);
    }
    let file = tempfile::tempfile().unwrap();
    let failed = outcome(after("ulimit -f 1").args(["-e", "begin 1 . again"]).stdout(file));
    assert_eq!(failed.status, Some(1));
}

#[test]
#[cfg(target_os = "linux")]
fn a_small_stack_and_a_small_address_space_are_enough() {
    let deep = ": sum dup 0 > if dup 1 - sum + then ;  200000 sum .";
    for setup in ["ulimit -s 128", "ulimit -v 2000000", "ulimit -s 128; ulimit -v 2000000"] {
        assert_eq!(outcome(after(setup).args(["-e", deep])).stdout, "20000100000\n", "{setup}");
    }
    let hoard = "'before' . nil begin -> x [ x 1000000 0 <array> ] again";
    let stopped = outcome(after("ulimit -v 2000000").args(["--max-memory", "1T", "-e", hoard]));
    assert_stopped(&stopped, 1, "out of memory");
}

#[test]
#[cfg(target_os = "linux")]
fn memory_that_the_system_refuses_is_an_error_in_every_language() {
    let hoards = [
        ("davit", "'before' . nil begin -> x [ x 1000 0 <array> ] again"),
        ("forth", ".\" before\" cr : f begin wordlist drop again ; f"),
        ("bex", "def f 1 + dup f\n7 emit 99999999999999999999999999999999999999999999 f"),
        ("pjs", "{before} log (: <p> {text} </p> . repeat) !"),
        ("fjs", ". 'before'\nf= :( + 1 f )\nf"),
    ];
    let command_size = std::fs::metadata(env!("CARGO_BIN_EXE_davit")).unwrap().len() >> 20;
    for (language, code) in hoards {
        let mut has_started = false;
        // The stacks alone take 144 MiB, so the first run cannot start, and the second has less
        // left than its limit on memory.
        for mebibytes in [40, 150, 240].map(|room| command_size + room) {
            let mut command = after(&format!("ulimit -v {}", mebibytes * 1024));
            let stopped = outcome(command.arg("--no-jit").args(["--lang", language, "-e", code]));
            let context = format!("{language} in {mebibytes} MiB: {stopped:?}");
            assert_eq!(stopped.status, Some(1), "{context}");
            assert!(stopped.stderr.contains("error: "), "{context}");
            assert!(!has_started || !stopped.stdout.is_empty(), "{context}");
            has_started = !stopped.stdout.is_empty();
        }
        assert!(has_started, "{language}");
    }
}

#[test]
fn an_abort_keeps_the_output() {
    // Sleeping flushes the output, which shows that the program has started.
    let code = "'started' . 1 ms 'before' . begin again";
    let mut child = start(after("ulimit -c 0").args(["-e", code]));
    child.stdout.as_mut().unwrap().read_exact(&mut [0; "started\n".len()]).unwrap();
    std::thread::sleep(std::time::Duration::from_secs(1));
    let kill = format!("kill -ABRT {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    let aborted = finish(child);
    assert_eq!((aborted.status, &*aborted.stdout), (None, "before\n"));
}

#[test]
fn the_sandbox_denies_shell_commands() {
    let code = ".\" before\" cr s\" echo ran\" system";
    let stopped = outcome(davit().args(["--sandbox", "--lang", "forth", "-e", code]));
    assert_stopped(&stopped, 1, "the sandbox denies shell commands");
    assert_eq!(stopped.stdout, "before\n");
}

#[test]
fn a_shell_command_does_not_outlive_the_time_limit() {
    let code = "s\" read line; echo survived\" system";
    let mut child = start(davit().args(["--timeout", "0.1", "--lang", "forth", "-e", code]));
    let input = child.stdin.take();
    assert_eq!(wait(&mut child).code(), Some(1));
    drop(input);
    assert_eq!(finish(child).stdout, "");
}

#[test]
fn garbage_is_collected_on_the_way_out_of_a_recursion() {
    let returning = ": r dup 0 > if 1- r then 100000 0 <array> drop ;  1000 r .";
    let raising = "'x' 1000000 * val: long
        : r dup 0 > if 1- { r } { throw } catch else long throw then ;
        { 1000 r } { drop 0 . } catch";
    let run = |flags: &[&str], code| {
        let done = outcome(davit().args(flags).args(["--max-memory", "16M", "-e", code]));
        assert_eq!(done.stdout, "0\n", "{code}: {}", done.stderr);
    };
    for code in [returning, raising] {
        TIERS.into_iter().for_each(|flags| run(flags, code));
    }
}
