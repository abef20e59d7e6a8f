//! The HTTP and HTTPS client.

use std::sync::Arc;
use std::time::Duration;

use ureq::Agent;
use ureq::http::{self, HeaderValue, Uri, header};
use ureq::tls::{PemItem, RootCerts, TlsConfig, parse_pem};

use super::{Request, Response, body_limit, checked_headers, received_headers};
use crate::vm::{Access, Persistence, State};
use crate::{Error, ErrorKind, Result, Trace, Value, Vm, tasks};

const TIME_TO_CONNECT: Duration = Duration::from_secs(15);
const TIME_IN_ALL: Duration = Duration::from_secs(120);

/// Keeps connections open from one request to the next.
#[derive(Trace)]
#[trace(plain)]
struct Client(Agent);

impl Default for Client {
    fn default() -> Self {
        #[allow(deprecated, reason = "the other provider is a large C library")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(provider);
        let config = Agent::config_builder()
            .tls_config(tls.root_certs(trusted_roots()).build())
            .http_status_as_error(false)
            .user_agent(concat!("davit/", env!("CARGO_PKG_VERSION")))
            .timeout_connect(Some(TIME_TO_CONNECT))
            .timeout_global(Some(TIME_IN_ALL));
        Self(config.build().new_agent())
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

/// Parks the running task until the response has come, and pushes what `results` makes of it.
/// Any status is a response; getting none is an error.
pub fn fetch(
    vm: &mut Vm,
    request: Request,
    results: impl FnOnce(&mut Vm, Response) -> Result<Vec<Value>> + Send + 'static,
) -> Result<()> {
    vm.permit(Access::Network)?;
    let Request { method, url, headers, body } = request;
    let doing = format!("cannot {method} {url}");
    let failed = move |cause: &str| Error::new(ErrorKind::Io, format!("{doing}: {cause}"));
    let uri = (url.parse::<Uri>().ok())
        .filter(|uri| matches!(uri.scheme_str(), Some("http" | "https")))
        .ok_or_else(|| failed("it is not a valid http:// or https:// URL"))?;
    let mut request = http::Request::new(body);
    *request.method_mut() = method.parse().map_err(|_| failed("that is not a method"))?;
    *request.headers_mut() = checked_headers(&headers)?;
    *request.uri_mut() = uri;
    let (agent, limit) = (vm.state::<Client>().0.clone(), body_limit(&vm.heap));
    tasks::block_on(
        vm,
        move || exchange(&agent, request, limit),
        move |vm, response| results(vm, response.map_err(|cause| failed(&explain(&cause)))?),
    )
}

fn exchange(
    agent: &Agent,
    mut request: http::Request<Vec<u8>>,
    limit: usize,
) -> std::result::Result<Response, ureq::Error> {
    let mut proxy = agent.config().proxy().cloned();
    if is_loopback(request.uri()) {
        // No proxy can reach it, and a kept connection may outlive a server that is restarted.
        proxy = None;
        request
            .headers_mut()
            .entry(header::CONNECTION)
            .or_insert(HeaderValue::from_static("close"));
    }
    let mut response = if request.body().is_empty() && request.method().is_safe() {
        agent.run(agent.configure_request(request.map(|_| ())).proxy(proxy).build())
    } else {
        // A redirect would lose both the body and the credentials, so it is the response.
        let is_signed = request.headers().contains_key(http::header::AUTHORIZATION);
        let redirects = if is_signed { 0 } else { agent.config().max_redirects() };
        agent.run(agent.configure_request(request).proxy(proxy).max_redirects(redirects).build())
    }?;
    let body = response.body_mut().with_config().limit(limit as u64).read_to_vec()?;
    let (status, headers) = (response.status().as_u16(), received_headers(response.headers()));
    Ok(Response { status, headers, body })
}

fn is_loopback(uri: &Uri) -> bool {
    let host = uri.host().unwrap_or_default().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|it: std::net::IpAddr| it.is_loopback())
}

fn explain(cause: &ureq::Error) -> String {
    match cause {
        ureq::Error::Io(cause) => cause.to_string().split(" (os error").take(1).collect(),
        ureq::Error::Timeout(_) => "the server took too long to answer".into(),
        ureq::Error::BodyExceedsLimit(limit) => {
            format!("the response is longer than the limit of {limit} bytes")
        }
        _ => cause.to_string(),
    }
}
