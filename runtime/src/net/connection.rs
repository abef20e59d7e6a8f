//! One client's connection to a server. `ureq_proto` knows the protocol; this moves the bytes.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant, SystemTime};

use ureq::http::{self, HeaderValue, Method, StatusCode, Version, header};
use ureq_proto::server::state::{ProvideResponse, RecvBody};
use ureq_proto::server::{RecvRequestResult, Reply, SendResponseResult};

use super::body::{Body, Budget, OverBudget};
use super::{Request, headers};

const LONGEST_HEAD: usize = 64 << 10;
/// For the next request to begin.
const IDLE_TIME: Duration = Duration::from_secs(60);
/// How often an idle connection asks whether it should make room.
const IDLE_POLL: Duration = Duration::from_secs(1);
/// For a request to arrive once it has begun, and for each part of a response to leave.
const TRANSFER_TIME: Duration = Duration::from_secs(60);
/// How long a client may go on sending after its last response.
const LINGER: Duration = Duration::from_secs(1);
const CHUNK: usize = 16 << 10;

/// What a connection needs of its server.
pub trait Service {
    /// `None` hangs up.
    fn answer(&self, request: Request) -> Option<Answer>;

    /// Whether connections should end rather than wait for another request.
    fn wants_connections_back(&self) -> bool;

    fn budget(&self) -> &Budget;
}

pub struct Answer {
    pub response: http::Response<Body>,
    /// Replaces the usual phrase after the status.
    pub reason: Option<HeaderValue>,
    /// Dropped once the response has been written.
    pub receipt: Option<Box<dyn Send>>,
}

impl Answer {
    pub fn refusal(status: StatusCode) -> Self {
        let mut response = http::Response::new(format!("{status}\n").into_bytes().into());
        *response.status_mut() = status;
        Self { response, reason: None, receipt: None }
    }
}

/// Why a connection ends.
enum Ending {
    /// There is nothing to say, or nobody to say it to.
    Silent,
    /// A response has said that it is the last.
    Announced,
    Refused(StatusCode),
}

impl From<io::Error> for Ending {
    fn from(_: io::Error) -> Self {
        Self::Silent
    }
}

impl From<ureq_proto::Error> for Ending {
    fn from(cause: ureq_proto::Error) -> Self {
        Self::Refused(match cause {
            ureq_proto::Error::HttpParseTooManyHeaders => {
                StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE
            }
            _ => StatusCode::BAD_REQUEST,
        })
    }
}

impl From<OverBudget> for Ending {
    fn from(excess: OverBudget) -> Self {
        Self::Refused(match excess {
            OverBudget::TooLong { .. } => StatusCode::PAYLOAD_TOO_LARGE,
            OverBudget::OutOfMemory => StatusCode::SERVICE_UNAVAILABLE,
        })
    }
}

struct Connection<'a> {
    stream: TcpStream,
    service: &'a dyn Service,
    /// Received, and not yet understood.
    input: Vec<u8>,
    /// When the request that is arriving must be whole.
    deadline: Instant,
}

/// A request that has been read, and waits for its response.
struct Exchange {
    reply: Reply<ProvideResponse>,
    head: http::Request<()>,
}

/// Answers requests until either side ends the connection.
pub fn serve(stream: TcpStream, service: &dyn Service) {
    let mut connection =
        Connection { stream, service, input: Vec::new(), deadline: Instant::now() };
    _ = match connection.converse() {
        Ok(()) | Err(Ending::Silent) => Ok(()),
        Err(Ending::Announced) => connection.linger(),
        Err(Ending::Refused(status)) => connection.refuse(status),
    };
}

impl Connection<'_> {
    fn converse(&mut self) -> Result<(), Ending> {
        self.stream.set_nodelay(true)?;
        self.stream.set_write_timeout(Some(TRANSFER_TIME))?;
        while self.await_request()? {
            let (request, exchange) = self.read_request()?;
            let answer = self.service.answer(request).ok_or(Ending::Silent)?;
            self.write_response(exchange, answer)?;
        }
        Ok(())
    }

    /// Waits for the first byte of a request, and only then starts that request's clock.
    /// False if the connection has been idle for too long.
    fn await_request(&mut self) -> Result<bool, Ending> {
        let idle_since = Instant::now();
        loop {
            // Some clients send a line break after a body. It begins nothing.
            let blank = self.input.iter().take_while(|byte| b"\r\n".contains(byte)).count();
            self.input.drain(..blank);
            if !self.input.is_empty() {
                self.deadline = Instant::now() + TRANSFER_TIME;
                return Ok(true);
            }
            let allowed = if self.service.wants_connections_back() { IDLE_POLL } else { IDLE_TIME };
            if idle_since.elapsed() >= allowed {
                return Ok(false);
            }
            self.read_within(IDLE_POLL)?;
        }
    }

    fn read_request(&mut self) -> Result<(Request, Exchange), Ending> {
        let mut reply = Reply::new()?;
        // Whatever the method, a body that was left unread would pass for the next request.
        reply.force_recv_body();
        let head = loop {
            if let (used, Some(head)) = reply.try_request(&self.input)? {
                self.input.drain(..used);
                break head;
            }
            if self.input.len() > LONGEST_HEAD {
                return Err(Ending::Refused(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE));
            }
            self.read_more()?;
        };
        let (body, reply) = match reply.proceed().ok_or(Ending::Refused(StatusCode::BAD_REQUEST))? {
            RecvRequestResult::ProvideResponse(reply) => (Body::default(), reply),
            RecvRequestResult::RecvBody(reply) => self.read_body(reply)?,
            RecvRequestResult::Send100(reply) => {
                let mut line = [0; 64];
                let (len, reply) = reply.accept(&mut line)?;
                self.stream.write_all(&line[..len])?;
                self.read_body(reply)?
            }
        };
        let request = Request {
            method: head.method().to_string(),
            url: head.uri().path_and_query().map_or("/", |it| it.as_str()).into(),
            headers: headers::received(head.headers()),
            body,
        };
        Ok((request, Exchange { reply, head }))
    }

    fn read_body(
        &mut self,
        mut reply: Reply<RecvBody>,
    ) -> Result<(Body, Reply<ProvideResponse>), Ending> {
        let too_large = Err(Ending::Refused(StatusCode::PAYLOAD_TOO_LARGE));
        let budget = self.service.budget();
        if reply.remaining().is_some_and(|stated| stated > budget.for_one as u64) {
            return too_large;
        }
        let mut body = budget.empty_body();
        let mut chunk = [0; CHUNK];
        while !reply.is_ended() {
            let (used, made) = reply.read(&self.input, &mut chunk)?;
            self.input.drain(..used);
            body.append(&chunk[..made])?;
            if used == 0 && !reply.is_ended() {
                // What is left is part of a chunk's size, or of a trailer.
                if self.input.len() > LONGEST_HEAD {
                    return too_large;
                }
                self.read_more()?;
            }
        }
        Ok((body, reply.proceed()?))
    }

    /// Adds to the input, perhaps nothing, or fails if the deadline has passed.
    fn read_more(&mut self) -> Result<(), Ending> {
        let time_left = self.deadline.saturating_duration_since(Instant::now());
        if time_left.is_zero() {
            return Err(Ending::Refused(StatusCode::REQUEST_TIMEOUT));
        }
        self.read_within(time_left)
    }

    /// Adds to the input whatever comes first within that time, if anything does.
    fn read_within(&mut self, time: Duration) -> Result<(), Ending> {
        self.stream.set_read_timeout(Some(time))?;
        let mut chunk = [0; CHUNK];
        match self.stream.read(&mut chunk).map_err(|cause| cause.kind()) {
            Ok(len @ 1..) => self.input.extend_from_slice(&chunk[..len]),
            Err(ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            Ok(0) | Err(_) => return Err(Ending::Silent),
        }
        Ok(())
    }

    fn write_response(&mut self, exchange: Exchange, answer: Answer) -> Result<(), Ending> {
        let Answer { response, reason, receipt: _until_written } = answer;
        let (mut head, body) = response.into_parts();
        set_length(&mut head, &body, exchange.head.method());
        head.headers.entry(header::DATE).or_insert_with(date);
        if !wants_keep_alive(&exchange.head) || self.service.wants_connections_back() {
            head.headers.insert(header::CONNECTION, HeaderValue::from_static("close"));
        }

        let lines = head.headers.iter().map(|(name, value)| name.as_str().len() + value.len() + 4);
        let mut bytes = vec![0; lines.sum::<usize>() + 256];
        let failed = Ending::Refused(StatusCode::INTERNAL_SERVER_ERROR);
        let Ok(mut reply) = exchange.reply.provide(http::Response::from_parts(head, ())) else {
            return Err(failed);
        };
        let len = reply.write(&mut bytes)?;
        bytes.truncate(len);
        if !reply.is_finished() {
            return Err(failed);
        }
        if let Some(reason) = reason {
            replace_reason(&mut bytes, reason.as_bytes());
        }
        let cleanup = match reply.proceed() {
            SendResponseResult::Cleanup(cleanup) => cleanup,
            SendResponseResult::SendBody(mut reply) => {
                reply.consume_direct_write(body.len())?;
                bytes.extend_from_slice(&body);
                reply.proceed()
            }
        };
        self.stream.write_all(&bytes)?;
        if cleanup.must_close_connection() { Err(Ending::Announced) } else { Ok(()) }
    }

    /// Answers what was not understood well enough to have a `Reply`.
    fn refuse(&mut self, status: StatusCode) -> Result<(), Ending> {
        let mut head = format!("HTTP/1.1 {status}\r\ndate: ").into_bytes();
        head.extend_from_slice(date().as_bytes());
        head.extend_from_slice(b"\r\ncontent-length: 0\r\nconnection: close\r\n\r\n");
        self.stream.write_all(&head)?;
        self.linger()
    }

    /// Closing with input unread would reset the connection, and lose the last response.
    fn linger(&mut self) -> Result<(), Ending> {
        self.stream.shutdown(Shutdown::Write)?;
        self.deadline = Instant::now() + LINGER;
        loop {
            self.input.clear();
            self.read_more()?;
        }
    }
}

fn wants_keep_alive(request: &http::Request<()>) -> bool {
    let options = headers::tokens(request.headers(), header::CONNECTION);
    let says = |wanted| options.iter().any(|option| option == wanted);
    !says("close") && (request.version() != Version::HTTP_10 || says("keep-alive"))
}

/// The length is the body's, except that an answer to HEAD may state it without making the body.
fn set_length(head: &mut http::response::Parts, body: &[u8], method: &Method) {
    let has_stated_length = head.headers.contains_key(header::CONTENT_LENGTH);
    if matches!(head.status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED) {
        head.headers.remove(header::CONTENT_LENGTH);
    } else if !(method == Method::HEAD && body.is_empty() && has_stated_length) {
        head.headers.insert(header::CONTENT_LENGTH, body.len().into());
    }
}

fn date() -> HeaderValue {
    // A clock that is set before 1970 has no date to give.
    let now = SystemTime::now().max(SystemTime::UNIX_EPOCH);
    HeaderValue::try_from(httpdate::fmt_http_date(now)).expect("a date is printable")
}

fn replace_reason(head: &mut Vec<u8>, reason: &[u8]) {
    let start = "HTTP/1.1 200 ".len();
    if let Some(end) = memchr::memchr(b'\r', head) {
        head.splice(start..end, reason.iter().copied());
    }
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;

    struct Unasked(Budget);

    impl Service for Unasked {
        fn answer(&self, _: Request) -> Option<Answer> {
            None
        }

        fn wants_connections_back(&self) -> bool {
            false
        }

        fn budget(&self) -> &Budget {
            &self.0
        }
    }

    #[test]
    fn a_request_has_its_whole_time_from_its_first_byte() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mut client = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let (stream, _) = listener.accept().unwrap();
        let service = &Unasked(Budget::new(100, Default::default()));
        let mut connection =
            Connection { stream, service, input: vec![], deadline: Instant::now() };

        let sender = std::thread::spawn(move || {
            client.write_all(b"\r\n").unwrap();
            std::thread::sleep(Duration::from_millis(20));
            let began = Instant::now();
            client.write_all(b"GET").unwrap();
            (began, client)
        });
        assert!(matches!(connection.await_request(), Ok(true)));
        let (began, _still_open) = sender.join().unwrap();
        assert!(connection.deadline >= began + TRANSFER_TIME);

        connection.deadline = Instant::now();
        let late = connection.read_request();
        assert!(matches!(late, Err(Ending::Refused(StatusCode::REQUEST_TIMEOUT))));
    }
}
