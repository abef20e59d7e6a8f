//! The process: its arguments, its environment, its clocks and its end.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use davit_runtime::host::LocalTime;
use davit_runtime::image::Clocks;
use davit_runtime::{Error, Result, Vm, fixed};

use super::layout::{ARGUMENT_COUNT, ARGUMENTS, COMMAND_STATUS};
use super::{Examples, allocator, arguments, bytes, fetch, join, store};
use crate::forth_words;

/// How often a sleeper looks for an interrupt.
const NAP: Duration = Duration::from_millis(20);

const COMMAND: Examples = &[(r#"s" echo hi; exit 2" system $? ."#, "hi\n512")];

forth_words! { "System":
    "(bye)" "( n -- )" "Ends the program with this status." ["1 . 0 (bye) 2 ." => "1"]
        .does(fixed!(|_, status: i64| return Err(Error::exit(status as i32)))).diverges();
    "argc" "( -- addr )" "A variable that counts the arguments left, and the command itself."
        ["argc ?" => "1"]
        .does(fixed!(|vm| -> i64 { arguments::lay_out(vm).map(|()| ARGUMENT_COUNT)? }));
    "argv" "( -- addr )" "A variable that points to the arguments, as C has them."
        ["argv @ @ cstring>sstring type" => "davit"]
        .does(fixed!(|vm| -> i64 { arguments::lay_out(vm).map(|()| ARGUMENTS)? }));
    "arg" "( n -- addr u )" "An argument, counted from 1; or 0 0." ["1 arg . ." => "0 0"]
        .does(fixed!(|vm, index: i64| -> (i64, i64) { arguments::argument(vm, index)? }));
    "next-arg" "( -- addr u )"
        "Takes the next argument, so that it is not loaded as a file; or gives 0 0."
        ["next-arg . ." => "0 0"]
        .does(fixed!(|vm| -> (i64, i64) { arguments::next_argument(vm)? }));
    "cstring>sstring" "( addr -- addr u )" "The string that a zero byte ends."
        [r#"s\" ab\0c" drop cstring>sstring type"# => "ab"]
        .does(fixed!(|vm, address: i64| -> (i64, i64) { arguments::c_string(vm, address)? }));
    "getenv" "( addr u -- addr' u' )" "The value of an environment variable, or 0 0."
        [r#"s" no such" getenv . ."# => "0 0"]
        .does(fixed!(environment_variable));
    "system" "( addr u -- )" "Runs a shell command, and waits for it." COMMAND
        .does(fixed!(|vm, address: i64, length: i64| {
            run_command(vm, &os_text(vm, address, length)?)?;
        }));
    "$?" "( -- n )" "How the last command ended: its status times 256." COMMAND
        .does(fixed!(|vm| -> i64 { fetch(vm, COMMAND_STATUS)? }));
    "utime" "( -- d )" "Microseconds since 1970." ["utime 0. d> ." => "-1"]
        .does(fixed!(|vm| -> (i64, i64) {
            (vm.host.clock()?.since_epoch().as_micros() as i64, 0)
        }));
    "ntime" "( -- d )" "Nanoseconds since 1970."
        ["ntime utime 1000 1 m*/ d- dabs 1e10 f>d d< ." => "-1"]
        .does(fixed!(|vm| -> (i64, i64) { (vm.host.clock()?.since_epoch().as_nanos() as i64, 0) }));
    "cputime" "( -- user system )" "The processor time used, as two doubles in microseconds."
        ["cputime d+ d0< ." => "0"]
        .does(fixed!(processor_doubles));
    "time&date" "( -- second minute hour day month year )" "The local time."
        ["time&date 2020 > . depth ." => "-1 5"]
        .does(fixed!(time_and_date));
    "ms" "( u -- )" "Waits for u milliseconds." ["utime 2 ms utime 2swap d- 2000. d>= ." => "-1"]
        .does(fixed!(|vm, milliseconds: i64| {
            sleep(vm, Duration::from_millis(milliseconds.max(0) as u64))?
        }));
    "ns" "( d -- )" "Waits for d nanoseconds." ["ntime 2000. ns ntime 2swap d- 2000. d>= ." => "-1"]
        .does(fixed!(|vm, low: i64, high: i64| {
            sleep(vm, Duration::from_nanos(join(low, high).clamp(0, i64::MAX.into()) as u64))?
        }));
}

/// `getenv`
fn environment_variable(vm: &mut Vm, address: i64, length: i64) -> Result<(i64, i64)> {
    let value = vm.host.environment()?.variable(&os_text(vm, address, length)?);
    value.map_or(Ok((0, 0)), |it| allocator::keep(vm, it.as_encoded_bytes()))
}

/// `cputime`
fn processor_doubles(vm: &mut Vm) -> Result<(i64, i64, i64, i64)> {
    let [user, system] = processor_times(vm)?;
    Ok((user, 0, system, 0))
}

/// `time&date`
fn time_and_date(vm: &mut Vm) -> Result<(i64, i64, i64, i64, i64, i64)> {
    let LocalTime { year, month, day, hour, minute, second } = vm.host.clock()?.local_time();
    Ok((second, minute, hour, day, month, year))
}

fn os_text(vm: &Vm, address: i64, length: i64) -> Result<OsString> {
    Ok(OsStr::from_bytes(bytes(vm, address, length)?).into())
}

fn run_command(vm: &mut Vm, command: &OsStr) -> Result<()> {
    let shell = vm.host.shell()?;
    vm.output.flush()?;
    let status = shell.run(command).map_err(|cause| Error::io("cannot run the shell", &cause))?;
    store(vm, COMMAND_STATUS, status.into())
}

fn sleep(vm: &mut Vm, time: Duration) -> Result<()> {
    let clock = vm.host.clock()?;
    vm.output.flush()?;
    let started = clock.now();
    while let Some(left) = time.checked_sub(clock.now() - started).filter(|it| !it.is_zero()) {
        clock.sleep(left.min(NAP));
        vm.signals.check()?;
    }
    Ok(())
}

fn processor_times(vm: &mut Vm) -> Result<[i64; 2]> {
    let used = vm.host.clock()?.processor_time();
    let clocks = vm.state::<Clocks>();
    let times = [clocks.user.read(used.user), clocks.system.read(used.system)];
    Ok(times.map(|time| time.as_micros() as i64))
}
