//! The thread that serves a child's pipes, and sees it to its end.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, OwnedFd};
use std::process::{ChildStderr, ChildStdin, ChildStdout};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::{Child, Failure, Finished, Launch, Streams, lock};

const CHUNK: usize = 64 << 10;
/// The deadline and the guard are looked at this often.
const LONGEST_NAP: Duration = Duration::from_millis(10);
/// A child mostly ends just after it closes its outputs, so naps start short, and then double.
const FIRST_NAP: Duration = Duration::from_micros(50);

pub type Pipes = (Option<ChildStdin>, Option<ChildStdout>, Option<ChildStderr>);

pub struct Supervisor {
    child: Arc<Mutex<Child>>,
    deadline: Option<Instant>,
    most_bytes: usize,
    input: Pipe,
    /// How much of the input has been written.
    fed: usize,
    output: Pipe,
    errors: Pipe,
    /// A copy of a pipe that the machine reads. It only tells when that is closed, so that the
    /// time limit also covers a grandchild that keeps it open.
    watched: Pipe,
}

/// This end of a pipe while it is open, and what goes through it.
#[derive(Default)]
struct Pipe {
    end: Option<File>,
    data: Vec<u8>,
}

impl Supervisor {
    /// Also gives the child's output, if that is for the machine to read.
    pub fn new(
        child: Arc<Mutex<Child>>,
        launch: Launch,
        (input, output, errors): Pipes,
        deadline: Option<Instant>,
    ) -> io::Result<(Self, Option<Box<dyn Read + Send>>)> {
        let mut supervisor = Self {
            child,
            deadline,
            most_bytes: launch.most_bytes,
            input: Pipe { data: launch.input.unwrap_or_default(), ..Pipe::new(input) },
            fed: 0,
            output: Pipe::new(output),
            errors: Pipe::new(errors),
            watched: Pipe::default(),
        };
        let Some(output) = supervisor.output.end.take_if(|_| launch.streams == Streams::Piped)
        else {
            return Ok((supervisor, None));
        };
        supervisor.watched.end = Some(output.try_clone()?);
        Ok((supervisor, Some(Box::new(output))))
    }

    pub fn run(mut self) -> Result<Finished, Failure> {
        let status = self.serve_pipes().and_then(|()| self.await_end(Self::check));
        if status.is_err() {
            lock(&self.child).kill();
            // The first failure matters more than one in clearing up.
            _ = self.await_end(|_| Ok(()));
        }
        Ok(Finished { status: status?, output: self.output.data, errors: self.errors.data })
    }

    /// Until the child has closed them all.
    fn serve_pipes(&mut self) -> Result<(), Failure> {
        let mut chunk = vec![0; CHUNK];
        loop {
            let mut polls = [
                self.input.poll_for(libc::POLLOUT),
                self.output.poll_for(libc::POLLIN),
                self.errors.poll_for(libc::POLLIN),
                self.watched.poll_for(0),
            ];
            if polls.iter().all(|poll| poll.fd < 0) {
                return Ok(());
            }
            self.check()?;
            let (count, timeout) = (polls.len() as _, LONGEST_NAP.as_millis() as _);
            // SAFETY: the pointer and the count are those of one array. If the call fails, no
            // pipe counts as ready, and it is made again.
            unsafe { libc::poll(polls.as_mut_ptr(), count, timeout) };
            let [input, output, errors, watched] = polls.map(|poll| poll.revents != 0);
            if input {
                self.feed();
            }
            for (is_ready, pipe) in [(output, &mut self.output), (errors, &mut self.errors)] {
                if is_ready {
                    pipe.collect(&mut chunk).map_err(Failure::Io)?;
                }
            }
            if watched {
                self.watched.end = None;
            }
        }
    }

    /// A pipe that is ready takes `PIPE_BUF` bytes without blocking. A child need not read all.
    fn feed(&mut self) {
        let Pipe { end: Some(end), data } = &mut self.input else { return };
        let piece = &data[self.fed..data.len().min(self.fed + libc::PIPE_BUF)];
        self.fed += piece.len();
        if end.write_all(piece).is_err() || self.fed == data.len() {
            self.input = Pipe::default();
        }
    }

    fn await_end(&self, check: fn(&Self) -> Result<(), Failure>) -> Result<i32, Failure> {
        let mut nap = FIRST_NAP;
        loop {
            if let Some(status) = lock(&self.child).try_reap().map_err(Failure::Io)? {
                return Ok(status);
            }
            check(self)?;
            std::thread::sleep(nap);
            nap = LONGEST_NAP.min(2 * nap);
        }
    }

    fn check(&self) -> Result<(), Failure> {
        if lock(&self.child).is_killed {
            return Err(Failure::Abandoned);
        }
        if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            return Err(Failure::TimedOut);
        }
        if self.output.data.len() + self.errors.data.len() > self.most_bytes {
            return Err(Failure::TooMuchOutput);
        }
        Ok(())
    }
}

impl Pipe {
    fn new(end: Option<impl Into<OwnedFd>>) -> Self {
        Self { end: end.map(|end| end.into().into()), data: Vec::new() }
    }

    /// `poll` passes over a negative descriptor, and always reports that the other end is closed.
    fn poll_for(&self, events: libc::c_short) -> libc::pollfd {
        libc::pollfd { fd: self.end.as_ref().map_or(-1, File::as_raw_fd), events, revents: 0 }
    }

    fn collect(&mut self, chunk: &mut [u8]) -> io::Result<()> {
        match self.end.as_mut().map_or(Ok(0), |end| end.read(chunk))? {
            0 => self.end = None,
            len => self.data.extend(&chunk[..len]),
        }
        Ok(())
    }
}
