//! One client's connection to a server. `ureq_proto` knows the protocol; this moves the bytes.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};
use std::time::{Duration, Instant};

use ureq::http::{self, StatusCode, header};
use ureq_proto::server::state::{ProvideResponse, RecvBody};
use ureq_proto::server::{RecvRequestResult, Reply, SendResponseResult};

use super::{Request, received_headers};

const LONGEST_HEAD: usize = 64 << 10;
/// For a whole request to arrive, and for each part of a response to leave.
const PATIENCE: Duration = Duration::from_secs(60);
/// How long a refused client may go on sending.
const LINGER: Duration = Duration::from_secs(1);
const CHUNK: usize = 16 << 10;

pub struct Answer {
    pub response: http::Response<Vec<u8>>,
    /// Dropped once the response has been written.
    pub receipt: Option<Box<dyn Send>>,
}

impl Answer {
    pub fn refusal(status: StatusCode) -> Self {
        let mut response = http::Response::new(format!("{status}\n").into_bytes());
        *response.status_mut() = status;
        Self { response, receipt: None }
    }
}

/// Why a connection ends early.
enum Fault {
    Gone,
    Refused(StatusCode),
}

impl From<std::io::Error> for Fault {
    fn from(_: std::io::Error) -> Self {
        Self::Gone
    }
}

impl From<ureq_proto::Error> for Fault {
    fn from(_: ureq_proto::Error) -> Self {
        Self::Refused(StatusCode::BAD_REQUEST)
    }
}

struct Connection {
    stream: TcpStream,
    /// Received, and not yet understood.
    input: Vec<u8>,
    deadline: Instant,
}

/// Answers requests until the client leaves or `ask` gives nothing.
pub fn serve(stream: TcpStream, body_limit: usize, ask: impl Fn(Request) -> Option<Answer>) {
    let mut connection = Connection { stream, input: Vec::new(), deadline: Instant::now() };
    if let Err(Fault::Refused(status)) = connection.converse(body_limit, ask) {
        _ = connection.refuse(status);
    }
}

impl Connection {
    fn converse(
        &mut self,
        body_limit: usize,
        ask: impl Fn(Request) -> Option<Answer>,
    ) -> Result<(), Fault> {
        self.stream.set_nodelay(true)?;
        self.stream.set_write_timeout(Some(PATIENCE))?;
        loop {
            self.deadline = Instant::now() + PATIENCE;
            let (request, reply) = self.read_request(body_limit)?;
            let Answer { response, receipt: _until_written } = ask(request).ok_or(Fault::Gone)?;
            self.write_response(reply, response)?;
        }
    }

    fn read_request(&mut self, limit: usize) -> Result<(Request, Reply<ProvideResponse>), Fault> {
        let mut reply = Reply::new()?;
        let head = loop {
            if let (used, Some(head)) = reply.try_request(&self.input)? {
                self.input.drain(..used);
                break head;
            }
            if self.input.len() > LONGEST_HEAD {
                return Err(Fault::Refused(StatusCode::REQUEST_HEADER_FIELDS_TOO_LARGE));
            }
            self.read_more()?;
        };
        let (body, reply) = match reply.proceed().ok_or(Fault::Refused(StatusCode::BAD_REQUEST))? {
            RecvRequestResult::ProvideResponse(reply) => (Vec::new(), reply),
            RecvRequestResult::RecvBody(reply) => self.read_body(reply, limit)?,
            RecvRequestResult::Send100(reply) => {
                let mut line = [0; 64];
                let (len, reply) = reply.accept(&mut line)?;
                self.stream.write_all(&line[..len])?;
                self.read_body(reply, limit)?
            }
        };
        let url = head.uri().path_and_query().map_or("/", |it| it.as_str()).into();
        let (method, headers) = (head.method().to_string(), received_headers(head.headers()));
        Ok((Request { method, url, headers, body }, reply))
    }

    fn read_body(
        &mut self,
        mut reply: Reply<RecvBody>,
        limit: usize,
    ) -> Result<(Vec<u8>, Reply<ProvideResponse>), Fault> {
        let (mut body, mut chunk) = (Vec::new(), [0; CHUNK]);
        while !reply.is_ended() {
            let (used, made) = reply.read(&self.input, &mut chunk)?;
            self.input.drain(..used);
            body.extend_from_slice(&chunk[..made]);
            let expected = reply.remaining().unwrap_or(0).saturating_add(body.len() as u64);
            if expected > limit as u64 || (used == 0 && self.input.len() > LONGEST_HEAD) {
                return Err(Fault::Refused(StatusCode::PAYLOAD_TOO_LARGE));
            }
            if used == 0 && !reply.is_ended() {
                self.read_more()?;
            }
        }
        Ok((body, reply.proceed()?))
    }

    fn read_more(&mut self) -> Result<(), Fault> {
        let time_left = self.deadline.checked_duration_since(Instant::now()).ok_or(Fault::Gone)?;
        self.stream.set_read_timeout(Some(time_left))?;
        let mut chunk = [0; CHUNK];
        let len = self.stream.read(&mut chunk)?;
        self.input.extend_from_slice(&chunk[..len]);
        if len == 0 { Err(Fault::Gone) } else { Ok(()) }
    }

    fn write_response(
        &mut self,
        reply: Reply<ProvideResponse>,
        response: http::Response<Vec<u8>>,
    ) -> Result<(), Fault> {
        let (mut head, body) = response.into_parts();
        head.headers.remove(header::CONTENT_LENGTH);
        if !matches!(head.status, StatusCode::NO_CONTENT | StatusCode::NOT_MODIFIED) {
            head.headers.insert(header::CONTENT_LENGTH, body.len().into());
        }
        let lines = head.headers.iter().map(|(name, value)| name.as_str().len() + value.len() + 4);
        let mut bytes = vec![0; lines.sum::<usize>() + 256];
        let mut reply = reply.provide(http::Response::from_parts(head, ()))?;
        let len = reply.write(&mut bytes)?;
        bytes.truncate(len);
        if !reply.is_finished() {
            return Err(Fault::Refused(StatusCode::INTERNAL_SERVER_ERROR));
        }
        let cleanup = match reply.proceed() {
            SendResponseResult::Cleanup(cleanup) => cleanup,
            SendResponseResult::SendBody(mut reply) => {
                reply.consume_direct_write(body.len())?;
                bytes.extend(body);
                reply.proceed()
            }
        };
        self.stream.write_all(&bytes)?;
        if cleanup.must_close_connection() { Err(Fault::Gone) } else { Ok(()) }
    }

    /// Answers what was not understood well enough to have a `Reply`.
    fn refuse(&mut self, status: StatusCode) -> Result<(), Fault> {
        let head = format!("HTTP/1.1 {status}\r\ncontent-length: 0\r\nconnection: close\r\n\r\n");
        self.stream.write_all(head.as_bytes())?;
        self.stream.shutdown(Shutdown::Write)?;
        // Closing with input unread would reset the connection, and lose the answer.
        self.deadline = Instant::now() + LINGER;
        loop {
            self.input.clear();
            self.read_more()?;
        }
    }
}
