//! Plain TCP connections, as streams of bytes.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use crate::host::{Channel, Network};

/// A read that has waited this long fails as if interrupted, so that the caller can look for an
/// interrupt, or give up.
const NAP: Duration = Duration::from_millis(20);

/// A port on which connections are awaited. It closes with its last clone.
#[derive(Clone)]
pub struct Listener(Arc<TcpListener>);

struct Connection(TcpStream);

/// These block while a name is looked up or a peer is awaited, so call them on another thread.
impl Network {
    pub fn connect(self, host: &str, port: u16) -> io::Result<Box<dyn Channel>> {
        channel(TcpStream::connect((host, port))?)
    }

    pub fn bind(self, host: &str, port: u16) -> io::Result<Listener> {
        Ok(Listener(Arc::new(TcpListener::bind((host, port))?)))
    }
}

impl Listener {
    /// Blocks until a peer connects.
    pub fn accept(&self) -> io::Result<Box<dyn Channel>> {
        channel(self.0.accept()?.0)
    }

    pub fn port(&self) -> io::Result<u16> {
        Ok(self.0.local_addr()?.port())
    }
}

fn channel(stream: TcpStream) -> io::Result<Box<dyn Channel>> {
    stream.set_read_timeout(Some(NAP))?;
    // Writes are not buffered, and a small one must not wait for the answer to the one before.
    stream.set_nodelay(true)?;
    Ok(Box::new(Connection(stream)))
}

impl Read for Connection {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).map_err(|cause| match cause.kind() {
            io::ErrorKind::WouldBlock => io::ErrorKind::Interrupted.into(),
            _ => cause,
        })
    }
}

impl Write for Connection {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Channel for Connection {
    fn close(self: Box<Self>) -> io::Result<i32> {
        Ok(0)
    }
}
