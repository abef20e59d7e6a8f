//! The process around the machine: its stack, its signals, and the backstop behind each limit.
//!
//! Ctrl-C and the time limit first ask the machine to stop, which gives an error with its
//! chain of calls. One long primitive, or a blocking read, may never hear the request; then
//! the backstop delivers what was printed and ends the process. No thread is needed.
//!
//! SIGTERM and SIGHUP stop the machine in the same way. The process then says nothing, and ends
//! by that signal, as its parent expects.
#![allow(unsafe_code)]

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicPtr, AtomicU8, AtomicUsize};
use std::time::Duration;
use std::{mem, ptr, thread};

use libc::c_int;

use crate::host::Pending;
use crate::signals::{Request, Signals};
use crate::terminal_mode;
use crate::vm::Vm;

/// Exit statuses.
pub const FAULT: u8 = 1;
pub const WRONG_CALL: u8 = 2;
pub const INTERRUPTED: u8 = 130;

/// What native code, the compiler and the readers' stated nesting limits count on.
const STACK: usize = 8 << 20;
/// How long the machine has to answer a request.
const GRACE: Duration = Duration::from_millis(500);
/// How much processor time passes between two looks at the memory in use.
const MEMORY_POLL: Duration = Duration::from_millis(10);
/// Memory that is no part of the program's data: the stacks, the frames and the compiler.
const MEMORY_MARGIN: usize = 192 << 20;

/// Null, or signals that are never freed, since a handler may be using them at any time.
static MACHINE: AtomicPtr<Signals> = AtomicPtr::new(ptr::null_mut());
static MOST_MEMORY: AtomicUsize = AtomicUsize::new(usize::MAX);
/// Whether the process is Davit's to end, and not that of a program that links a built object.
static OWNS_PROCESS: AtomicBool = AtomicBool::new(false);
static IN_SESSION: AtomicBool = AtomicBool::new(false);
/// Whether [`within`] is running, and so will look at [`ENDING_SIGNAL`].
static IS_WORKING: AtomicBool = AtomicBool::new(false);
/// The signal that the process must end by, or zero.
static ENDING_SIGNAL: AtomicI32 = AtomicI32::new(0);
/// What the next alarm means: one of the constants below.
static STAGE: AtomicU8 = AtomicU8::new(RUNNING);
const RUNNING: u8 = 0;
const TIMED_OUT: u8 = 1;
const CANCELLED: u8 = 2;
/// The user has been told that another Ctrl-C will end the session.
const WARNED: u8 = 3;
/// The backstop itself is stuck, on output that nobody reads.
const ABANDONED: u8 = 4;

/// Runs the `main` of the command or of a built executable.
pub fn run_main<T: Send + 'static>(main: impl Fn() -> T + Copy + Send + 'static) -> T {
    OWNS_PROCESS.store(true, Relaxed);
    spare_address_space();
    with_enough_stack(main)
}

/// The GNU C library reserves 64 MiB of addresses for each thread that allocates. Under a limit
/// on address space, that would be taken from the program as soon as the compiler started.
fn spare_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    if crate::vm::address_space() < usize::MAX {
        // SAFETY: it only changes a setting.
        unsafe { libc::mallopt(libc::M_ARENA_MAX, 1) };
    }
}

/// Runs `main`, on a thread of its own if the process was given a small stack.
fn with_enough_stack<T: Send + 'static>(main: impl Fn() -> T + Copy + Send + 'static) -> T {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` is a valid place for the answer.
    unsafe { libc::getrlimit(libc::RLIMIT_STACK, &raw mut limit) };
    // macOS gives a little under 8 MiB.
    if limit.rlim_cur >= (STACK - STACK / 64) as libc::rlim_t {
        return main();
    }
    match thread::Builder::new().stack_size(STACK).spawn(main) {
        Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
        Err(_) => main(),
    }
}

/// Makes signals and the limits stop `vm`, in place of any machine that was watched before.
pub fn watch(vm: &Vm) {
    MACHINE.store(Arc::into_raw(vm.signals.clone()).cast_mut(), Release);
    occupy_standard_descriptors();
    handle(libc::SIGALRM, on_alarm as *const () as usize);
    handle(libc::SIGABRT, on_abort as *const () as usize);
    // A closed pipe, or a file that may not grow, is then an error of the write. Ignoring the
    // signals would do that too, but child processes would inherit it.
    for signal in [libc::SIGPIPE, libc::SIGXFSZ] {
        handle(signal, on_failed_write as *const () as usize);
    }
    handle_unless_ignored(libc::SIGINT, on_interrupt);
    handle_unless_ignored(libc::SIGTERM, on_termination);
    handle_unless_ignored(libc::SIGHUP, on_termination);
}

/// A shell shields its background jobs from Ctrl-C by ignoring it, and `nohup` likewise.
fn handle_unless_ignored(signal: c_int, handler: extern "C" fn(c_int)) {
    if handle(signal, handler as *const () as usize) == libc::SIG_IGN {
        handle(signal, libc::SIG_IGN);
    }
}

/// If one of the three were closed, a file would get its number, and with it what is printed.
/// Rust sees to this before its own `main`, which a built program does not have.
fn occupy_standard_descriptors() {
    for descriptor in [libc::STDIN_FILENO, libc::STDOUT_FILENO, libc::STDERR_FILENO] {
        // SAFETY: the first call only reads, and the second is given a C string. It takes the
        // lowest free number, which is this one.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) < 0 {
                libc::open(c"/dev/null".as_ptr(), libc::O_RDWR);
            }
        }
    }
}

/// Ends the process if it grows far past the heap's `limit` without the heap noticing.
pub fn watch_memory(limit: usize) {
    let most = limit.saturating_mul(3).saturating_add(MEMORY_MARGIN);
    MOST_MEMORY.store(most, Relaxed);
    handle(libc::SIGPROF, on_memory_poll as *const () as usize);
    set_timer(libc::ITIMER_PROF, MEMORY_POLL, MEMORY_POLL);
}

/// From now on there are definitions to lose, so the backstop waits for a second Ctrl-C.
pub fn spare_the_session() {
    IN_SESSION.store(true, Relaxed);
}

/// Runs `work` under the time limit and the backstop. After SIGTERM or SIGHUP it never returns.
pub fn within<T>(timeout: Option<Duration>, work: impl FnOnce() -> T) -> T {
    if let Some(timeout) = timeout {
        set_alarm(timeout.max(Duration::from_micros(1)));
    }
    IS_WORKING.store(true, Relaxed);
    let result = work();
    IS_WORKING.store(false, Relaxed);
    if ENDING_SIGNAL.load(Relaxed) != 0 {
        abandon("", FAULT);
    }
    set_alarm(Duration::ZERO);
    STAGE.store(RUNNING, Relaxed);
    result
}

/// Runs `spawn` with every signal blocked. A thread that it starts inherits that, and so never
/// takes a signal that should interrupt the program's own wait.
pub fn without_signals<T>(spawn: impl FnOnce() -> T) -> T {
    // SAFETY: both sets are plain data for which zeros are valid, and outlive the calls.
    unsafe {
        let (mut all, mut before): (libc::sigset_t, libc::sigset_t) = std::mem::zeroed();
        libc::sigfillset(&raw mut all);
        libc::pthread_sigmask(libc::SIG_BLOCK, &raw const all, &raw mut before);
        let spawned = spawn();
        libc::pthread_sigmask(libc::SIG_SETMASK, &raw const before, std::ptr::null_mut());
        spawned
    }
}

extern "C" fn on_interrupt(_: c_int) {
    match STAGE.swap(CANCELLED, Relaxed) {
        CANCELLED => {}
        WARNED => abandon("error: interrupted\n", INTERRUPTED),
        _ => request(Request::Interrupt),
    }
}

extern "C" fn on_termination(signal: c_int) {
    // Another signal must not put the backstop off.
    if ENDING_SIGNAL.compare_exchange(0, signal, Relaxed, Relaxed).is_err() {
        return;
    }
    if IS_WORKING.load(Relaxed) { request(Request::Interrupt) } else { abandon("", FAULT) }
}

/// Rust aborts, for one, when a new thread finds no room for its signal stack.
extern "C" fn on_abort(signal: c_int) {
    ENDING_SIGNAL.store(signal, Relaxed);
    abandon("", FAULT)
}

extern "C" fn on_failed_write(_: c_int) {}

extern "C" fn on_alarm(_: c_int) {
    match STAGE.load(Relaxed) {
        ABANDONED => exit(FAULT),
        _ if ENDING_SIGNAL.load(Relaxed) != 0 => abandon("", FAULT),
        RUNNING => {
            STAGE.store(TIMED_OUT, Relaxed);
            request(Request::Timeout);
        }
        TIMED_OUT => abandon("error: the time limit was reached\n", FAULT),
        CANCELLED if IN_SESSION.load(Relaxed) => {
            STAGE.store(WARNED, Relaxed);
            write(libc::STDERR_FILENO, b" stopping after this operation; Ctrl-C again quits\n");
        }
        CANCELLED => abandon("error: interrupted\n", INTERRUPTED),
        _ => exit(FAULT),
    }
}

extern "C" fn on_memory_poll(_: c_int) {
    if resident_memory() > MOST_MEMORY.load(Relaxed) {
        set_timer(libc::ITIMER_PROF, Duration::ZERO, Duration::ZERO);
        abandon("error: out of memory: the limit was reached\n", FAULT);
    }
}

/// Ends the process, if it is Davit's. Any thread may call it.
#[cold]
pub(crate) fn on_memory_refused() {
    static IS_ENDING: AtomicBool = AtomicBool::new(false);
    if !OWNS_PROCESS.load(Relaxed) {
        return;
    }
    // A second thread must not exit while the first is still delivering the output.
    while IS_ENDING.swap(true, Relaxed) {
        thread::sleep(GRACE);
    }
    abandon("error: out of memory: the system has no more to give\n", FAULT)
}

fn request(request: Request) {
    // SAFETY: see `MACHINE`.
    if let Some(signals) = unsafe { MACHINE.load(Acquire).as_ref() } {
        signals.raise(request);
    }
    set_alarm(GRACE);
}

/// The backstop. It runs in a signal handler, so it neither allocates nor waits for a lock.
fn abandon(message: &str, status: u8) -> ! {
    STAGE.store(ABANDONED, Relaxed);
    set_alarm(2 * GRACE);
    Pending::for_each(|descriptor, pending| {
        let (mut bytes, mut chunk) = (pending.drain(), [0; 512]);
        while bytes.len() > 0 {
            let len = chunk.iter_mut().zip(&mut bytes).map(|(slot, byte)| *slot = byte).count();
            write(descriptor, &chunk[..len]);
        }
    });
    write(libc::STDERR_FILENO, message.as_bytes());
    exit(status)
}

fn write(descriptor: c_int, bytes: &[u8]) {
    // SAFETY: the pointer and the length are those of one slice.
    unsafe { libc::write(descriptor, bytes.as_ptr().cast(), bytes.len()) };
}

/// Ends by [`ENDING_SIGNAL`] if there is one, and otherwise with `status`.
fn exit(status: u8) -> ! {
    terminal_mode::restore();
    let signal = ENDING_SIGNAL.load(Relaxed);
    if signal != 0 {
        handle(signal, libc::SIG_DFL);
        // SAFETY: it only sends the signal, which no handler has blocked.
        unsafe { libc::raise(signal) };
    }
    // The first process of a container outlives its own signal, and says so as a shell would.
    let status = if signal == 0 { status.into() } else { 128 + signal };
    // SAFETY: it runs nothing on the way out.
    unsafe { libc::_exit(status) }
}

/// Installs a handler and gives the one before. A system call that the signal meets fails,
/// so that whoever made it can see the request.
fn handle(signal: c_int, handler: libc::sighandler_t) -> libc::sighandler_t {
    // SAFETY: all zeros is an empty `sigaction`, and this file's handlers use only
    // atomics and system calls that are safe in one.
    unsafe {
        let [mut action, mut before]: [libc::sigaction; 2] = mem::zeroed();
        (action.sa_sigaction, action.sa_flags) = (handler, libc::SA_NODEFER);
        libc::sigaction(signal, &raw const action, &raw mut before);
        before.sa_sigaction
    }
}

/// Zero cancels it.
fn set_alarm(delay: Duration) {
    set_timer(libc::ITIMER_REAL, delay, Duration::ZERO);
}

fn set_timer(timer: c_int, first: Duration, interval: Duration) {
    let [it_value, it_interval] = [first, interval].map(|time| libc::timeval {
        tv_sec: time.as_secs().min(100_000_000) as _,
        tv_usec: time.subsec_micros() as _,
    });
    // SAFETY: the setting is valid, and the old one is not asked for.
    unsafe { libc::setitimer(timer, &libc::itimerval { it_interval, it_value }, ptr::null_mut()) };
}

/// Bytes in memory. Linux's own figure for the peak would include that of the parent process.
#[cfg(target_os = "linux")]
fn resident_memory() -> usize {
    use std::io::Read;

    let mut text = [0; 64];
    let len = std::fs::File::open("/proc/self/statm").and_then(|mut it| it.read(&mut text));
    let pages = str::from_utf8(&text[..len.unwrap_or(0)]).ok().and_then(|it| it.split(' ').nth(1));
    // SAFETY: `sysconf` only reads.
    let page = unsafe { libc::sysconf(libc::_SC_PAGESIZE) };
    pages.and_then(|it| it.parse().ok()).unwrap_or(0) * page as usize
}

/// The most bytes that have been in memory.
#[cfg(not(target_os = "linux"))]
fn resident_memory() -> usize {
    // SAFETY: all zeros is a `rusage`, and a valid place for the answer.
    let usage = unsafe {
        let mut usage: libc::rusage = mem::zeroed();
        libc::getrusage(libc::RUSAGE_SELF, &raw mut usage);
        usage
    };
    usage.ru_maxrss as usize * if cfg!(target_os = "macos") { 1 } else { 1024 }
}
