//! The HTTP server: a thread that accepts, and a thread for each connection.

use std::cell::Cell;
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, mpsc};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use ureq::http::{self, StatusCode, header};

use super::body::Budget;
use super::connection::{self, Answer, Service};
use super::{Request, Response, headers};
use crate::host::Network;
use crate::tasks::{self, Port, SourceId};
use crate::{Error, Result, Trace, Value, Vm};

/// Further clients wait, while the connections that are idle end to make room for them.
const MOST_CONNECTIONS: usize = 1000;
const THREAD_STACK: usize = 256 << 10;
const PAUSE_WHEN_FULL: Duration = Duration::from_millis(5);

/// Runs on the machine's thread for each request, with the value that the server holds. It
/// usually spawns a task, and gives it the responder as an object.
pub type OnRequest = fn(&mut Vm, Value, Request, Responder) -> Result<()>;

#[derive(Trace)]
#[trace(plain)]
pub struct Server {
    pub address: SocketAddr,
    source: SourceId,
}

/// The way to answer one request. If it is dropped unused, the client gets status 500.
#[derive(Trace)]
#[trace(plain)]
pub struct Responder(Cell<Option<mpsc::Sender<Answer>>>);

impl Network {
    /// Listens on `host`, or else on loopback. With port 0 the system chooses one.
    pub fn listen(
        self,
        vm: &mut Vm,
        (host, port): (Option<&str>, u16),
        held: Value,
        on_request: OnRequest,
    ) -> Result<Server> {
        let host = host.unwrap_or("127.0.0.1");
        let failed = |cause| Error::io(format!("cannot listen on {host}:{port}"), &cause);
        let listener = TcpListener::bind((host, port)).map_err(failed)?;
        let (address, budget) = (listener.local_addr().map_err(failed)?, Budget::of(vm));
        let source = tasks::open_source(vm, held, |port| {
            let shared = Arc::new(Shared {
                port,
                on_request,
                budget,
                is_closed: false.into(),
                is_full: false.into(),
            });
            let theirs = shared.clone();
            let thread = in_background(move || accept(&listener, &theirs)).map_err(failed)?;
            Ok(Listening { address, shared, thread: Some(thread) })
        })?;
        Ok(Server { address, source })
    }
}

impl Server {
    /// Takes no more requests. Those that have arrived can still be answered.
    pub fn close(&self, vm: &mut Vm) {
        tasks::close_source(vm, self.source);
    }
}

impl Responder {
    /// Sends the response. If that fails, for a bad status or header, it can be tried again.
    pub fn respond(&self, vm: &mut Vm, response: Response) -> Result<()> {
        let mut checked = http::Response::new(response.body);
        *checked.status_mut() = (StatusCode::from_u16(response.status).ok())
            .filter(|status| !status.is_informational())
            .ok_or_else(|| Error::other(format!("{} is not a status", response.status)))?;
        *checked.headers_mut() = headers::checked(&response.headers)?;
        checked.headers_mut().remove(header::TRANSFER_ENCODING);
        let reason = response.reason.map(|it| headers::checked_value("the status message", &it));
        let reason = reason.transpose()?;
        let sender = self.0.take().ok_or_else(|| Error::other("the request has been answered"))?;
        // As a source, the response keeps the program alive until it has been written.
        tasks::open_source(vm, Value::Nil, |port| {
            let receipt: Box<dyn Send> = Box::new(Receipt(port));
            _ = sender.send(Answer { response: checked, reason, receipt: Some(receipt) });
            Ok(())
        })?;
        Ok(())
    }

    pub fn is_answered(&self) -> bool {
        let sender = self.0.take();
        let is_answered = sender.is_none();
        self.0.set(sender);
        is_answered
    }
}

/// Closes its source when it is dropped.
struct Receipt(Port);

impl Drop for Receipt {
    fn drop(&mut self) {
        let source = self.0.source;
        self.0.post(move |vm, _| {
            tasks::close_source(vm, source);
            Ok(())
        });
    }
}

struct Shared {
    port: Port,
    on_request: OnRequest,
    budget: Budget,
    is_closed: AtomicBool,
    /// No further client can be served until a connection ends.
    is_full: AtomicBool,
}

/// Frees the address when it is dropped.
struct Listening {
    address: SocketAddr,
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Drop for Listening {
    fn drop(&mut self) {
        self.shared.is_closed.store(true, SeqCst);
        // Only a connection wakes a thread that is blocked in `accept`.
        if TcpStream::connect_timeout(&self.address, Duration::from_secs(1)).is_ok() {
            _ = self.thread.take().map(JoinHandle::join);
        }
    }
}

fn in_background(work: impl FnOnce() + Send + 'static) -> std::io::Result<JoinHandle<()>> {
    thread::Builder::new().stack_size(THREAD_STACK).spawn(work)
}

fn accept(listener: &TcpListener, shared: &Arc<Shared>) {
    while !shared.is_closed.load(SeqCst) {
        // Each connection holds a reference.
        let has_room = Arc::strong_count(shared) <= MOST_CONNECTIONS;
        shared.is_full.store(!has_room, SeqCst);
        let Some(Ok((stream, _))) = has_room.then(|| listener.accept()) else {
            // `accept` fails when the process has run out of descriptors.
            shared.is_full.store(true, SeqCst);
            thread::sleep(PAUSE_WHEN_FULL);
            continue;
        };
        let shared = shared.clone();
        // Without a thread the stream is dropped, which is all that the client can be told.
        _ = in_background(move || connection::serve(stream, &*shared));
    }
}

impl Service for Shared {
    /// Hands a request to the machine, and waits for the answer.
    fn answer(&self, request: Request) -> Option<Answer> {
        let ((sender, receiver), on_request) = (mpsc::channel(), self.on_request);
        let responder = Responder(Some(sender).into());
        self.port.post(move |vm, held| on_request(vm, held, request, responder));
        let is_open = || !self.is_closed.load(SeqCst);
        (receiver.recv().ok())
            .or_else(|| is_open().then(|| Answer::refusal(StatusCode::INTERNAL_SERVER_ERROR)))
    }

    fn wants_connections_back(&self) -> bool {
        self.is_closed.load(SeqCst) || self.is_full.load(SeqCst)
    }

    fn budget(&self) -> &Budget {
        &self.budget
    }
}
