//! The HTTP and HTTPS client. `ureq` makes each exchange; this chooses the route for it, and
//! follows redirects.

use std::io::{self, Read};
use std::sync::Arc;
use std::time::{Duration, Instant};

use ureq::http::{self, HeaderMap, HeaderValue, Method, header};
use ureq::tls::{PemItem, RootCerts, TlsConfig, parse_pem};
use ureq::{Agent, AsSendBody, Proxy};

use super::body::{Body, Budget, OverBudget};
use super::proxy::{self, Route};
use super::redirect::{self, MOST_REDIRECTS};
use super::url::Url;
use super::{Redirects, Request, Response, compression, forwarding, headers};
use crate::error::describe_cause;
use crate::host::Network;
use crate::vm::{Persistence, State};
use crate::{Error, ErrorKind, Result, Trace, Value, Vm, tasks};

const TIME_TO_CONNECT: Duration = Duration::from_secs(15);
/// Redirects included.
const TIME_IN_ALL: Duration = Duration::from_secs(120);
const CHUNK: usize = 16 << 10;

/// Keeps connections open from one request to the next.
#[derive(Clone, Trace)]
#[trace(plain)]
struct Client {
    agent: Agent,
    forwarding_agent: Agent,
}

/// A request that has been checked. Each redirect changes it.
pub struct Outgoing {
    pub method: Method,
    pub url: Url,
    pub headers: HeaderMap,
    pub body: Body,
}

/// Why there is no response. Unlike an [`Error`], it can pass between threads.
pub enum Failure {
    Cause(String),
    OutOfMemory,
}

impl Default for Client {
    fn default() -> Self {
        #[allow(deprecated, reason = "the other provider is a large C library")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider);
        let config = Agent::config_builder()
            .tls_config(tls.root_certs(trusted_roots()).build())
            .http_status_as_error(false)
            .allow_non_standard_methods(true)
            .max_redirects(0)
            .proxy(None)
            .user_agent(concat!("davit/", env!("CARGO_PKG_VERSION")))
            .timeout_connect(Some(TIME_TO_CONNECT))
            .build();
        Self { agent: config.new_agent(), forwarding_agent: forwarding::agent(config) }
    }
}

/// The certificates in the file that `SSL_CERT_FILE` names, or else the bundled ones.
fn trusted_roots() -> RootCerts {
    let Some(path) = std::env::var_os("SSL_CERT_FILE").filter(|it| !it.is_empty()) else {
        return RootCerts::WebPki;
    };
    // A file that cannot be read vouches for nobody.
    let pem = std::fs::read(path).unwrap_or_default();
    RootCerts::from(parse_pem(&pem).map_while(std::result::Result::ok).filter_map(
        |item| match item {
            PemItem::Certificate(certificate) => Some(certificate),
            _ => None,
        },
    ))
}

impl State for Client {
    fn persistence(&self) -> Persistence {
        Persistence::Transient
    }
}

impl Network {
    /// Parks the running task until the response has come, and pushes what `results` makes of it.
    /// Any status is a response; getting none is an error.
    pub fn fetch(
        self,
        vm: &mut Vm,
        request: Request,
        redirects: Redirects,
        results: impl FnOnce(&mut Vm, Response) -> Result<Vec<Value>> + Send + 'static,
    ) -> Result<()> {
        let request = Outgoing::checked(request)?;
        let (method, url) = (request.method.to_string(), request.url.to_string());
        let (client, budget) = (vm.state::<Client>().clone(), Budget::of(vm));
        tasks::block_on(
            vm,
            move || client.respond_to(request, redirects, &budget),
            move |vm, outcome| match outcome {
                Ok(response) => results(vm, response),
                Err(Failure::Cause(cause)) => Err(cannot(&method, &url, &cause)),
                Err(Failure::OutOfMemory) => Err(vm.heap.exhausted()),
            },
        )
    }
}

fn cannot(method: &str, url: &str, cause: &str) -> Error {
    Error::new(ErrorKind::Io, format!("cannot {method} {url}: {cause}"))
}

impl Outgoing {
    fn checked(Request { method, url, headers, body }: Request) -> Result<Self> {
        let refused = |cause: &str| cannot(&method, &url, cause);
        let url = Url::parse(&url).map_err(refused)?;
        let refused = |cause: &str| cannot(&method, &url.to_string(), cause);
        let method: Method = method.parse().map_err(|_| refused("that is not a method"))?;
        if method == Method::CONNECT {
            return Err(refused("a tunnel is of no use to a single request"));
        }
        let headers = headers::checked(&headers)?;
        let length = body.len().to_string();
        if headers.get_all(header::CONTENT_LENGTH).iter().any(|stated| stated != &length) {
            return Err(refused(&format!("the `Content-Length` of this content is {length}")));
        }
        let mut request = Self { method, url: url.clone(), headers, body };
        request.aim_at(url);
        Ok(request)
    }

    /// The credentials in a URL become a header, unless the request has one already.
    pub fn aim_at(&mut self, mut url: Url) {
        if let Some(credentials) = url.credentials.take() {
            self.headers.entry(header::AUTHORIZATION).or_insert(credentials.basic());
        }
        self.url = url;
    }

    /// Whether to send a body with its length, even if that is zero.
    fn has_body(&self) -> bool {
        !self.body.is_empty() || matches!(self.method, Method::POST | Method::PUT | Method::PATCH)
    }
}

impl Client {
    fn respond_to(
        &self,
        mut request: Outgoing,
        redirects: Redirects,
        budget: &Budget,
    ) -> std::result::Result<Response, Failure> {
        let deadline = Instant::now() + TIME_IN_ALL;
        for _ in 0..=MOST_REDIRECTS {
            let (head, body) = self.send(&request, deadline)?.into_parts();
            if redirects == Redirects::Follow
                && let Some(location) = redirect::location(&head)
            {
                redirect::follow(&mut request, head.status, &location)?;
                continue;
            }
            let broken = |cause| ureq::Error::from(cause).into();
            let body = read_body(body.into_reader(), budget, broken)?;
            let mut response = http::Response::from_parts(head, body);
            compression::expand(&mut response, budget)?;
            let (head, body) = response.into_parts();
            return Ok(Response::new(head.status.as_u16(), headers::received(&head.headers), body));
        }
        Err(format!("it is redirected more than {MOST_REDIRECTS} times").into())
    }

    /// One exchange, as far as the head of the response.
    fn send(
        &self,
        request: &Outgoing,
        deadline: Instant,
    ) -> std::result::Result<http::Response<ureq::Body>, Failure> {
        let Outgoing { url, method, .. } = request;
        let mut headers = request.headers.clone();
        if url.origin.is_loopback() {
            // A kept connection may outlive a server that is restarted.
            headers.entry(header::CONNECTION).or_insert(HeaderValue::from_static("close"));
        }
        let environment = |name: &str| std::env::var_os(name).map(|it| it.to_string_lossy().into());
        let (agent, address, tunnel) = match proxy::route(&url.origin, environment)? {
            Route::Direct => (&self.agent, url.to_string(), None),
            Route::Tunnelled(proxy) => (&self.agent, url.to_string(), Some(proxy)),
            Route::Forwarded(proxy) => {
                let host = HeaderValue::try_from(url.origin.authority());
                headers.entry(header::HOST).or_insert(host.expect("a host's name is printable"));
                if let Some(credentials) = &proxy.credentials {
                    headers.entry(header::PROXY_AUTHORIZATION).or_insert(credentials.basic());
                }
                (&self.forwarding_agent, forwarding::address(&proxy, url), None)
            }
        };
        let head = http::Request::builder().method(method).uri(address).body(());
        let mut head = head.map_err(|cause| cause.to_string())?;
        *head.headers_mut() = headers;
        let response = if request.has_body() {
            run(agent, head.map(|()| &request.body[..]), tunnel, deadline)
        } else {
            run(agent, head, tunnel, deadline)
        };
        Ok(response?)
    }
}

fn run(
    agent: &Agent,
    request: http::Request<impl AsSendBody>,
    tunnel: Option<Proxy>,
    deadline: Instant,
) -> std::result::Result<http::Response<ureq::Body>, ureq::Error> {
    let time_left = deadline.saturating_duration_since(Instant::now());
    agent
        .run(agent.configure_request(request).proxy(tunnel).timeout_global(Some(time_left)).build())
}

/// Reads to the end, unless the budget runs out first.
pub fn read_body(
    mut reader: impl Read,
    budget: &Budget,
    on_error: fn(io::Error) -> Failure,
) -> std::result::Result<Body, Failure> {
    let mut body = budget.empty_body();
    let mut chunk = [0; CHUNK];
    loop {
        match reader.read(&mut chunk) {
            Ok(0) => return Ok(body),
            Ok(length) => body.append(&chunk[..length])?,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
            Err(cause) => return Err(on_error(cause)),
        }
    }
}

impl From<String> for Failure {
    fn from(cause: String) -> Self {
        Self::Cause(cause)
    }
}

impl From<OverBudget> for Failure {
    fn from(excess: OverBudget) -> Self {
        match excess {
            OverBudget::TooLong { limit } => {
                Self::Cause(format!("the response is longer than the limit of {limit} bytes"))
            }
            OverBudget::OutOfMemory => Self::OutOfMemory,
        }
    }
}

impl From<ureq::Error> for Failure {
    fn from(cause: ureq::Error) -> Self {
        Self::Cause(match cause {
            ureq::Error::Io(cause) => describe_cause(&cause),
            ureq::Error::Timeout(_) => "the server took too long to answer".into(),
            _ => cause.to_string(),
        })
    }
}
