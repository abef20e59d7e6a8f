//! Plain HTTP through an HTTP proxy, which wants the whole URL in the request line.
//!
//! `ureq` always asks a proxy for a tunnel, which most allow only to port 443, and it can put
//! only a path in the request line. So the request is addressed to the proxy with the path
//! `/http://host/page`, and the transport leaves out the first slash.

use ureq::config::Config;
use ureq::unversioned::resolver::DefaultResolver;
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, DefaultConnector, NextTimeout, Transport,
};
use ureq::{Agent, Error};

use super::url::Url;

/// An agent for the addresses that [`address`] makes.
pub fn agent(config: Config) -> Agent {
    let connector = DefaultConnector::new().chain(AbsoluteFormConnector);
    Agent::with_parts(config, connector, DefaultResolver::default())
}

pub fn address(proxy: &Url, target: &Url) -> String {
    format!("{}/{target}", proxy.origin)
}

#[derive(Debug)]
struct AbsoluteFormConnector;

impl<Inner: Transport> Connector<Inner> for AbsoluteFormConnector {
    type Out = AbsoluteForm<Inner>;

    fn connect(
        &self,
        _: &ConnectionDetails,
        inner: Option<Inner>,
    ) -> Result<Option<Self::Out>, Error> {
        Ok(inner.map(|inner| AbsoluteForm { inner, has_sent_request_line: false }))
    }
}

#[derive(Debug)]
struct AbsoluteForm<Inner> {
    inner: Inner,
    has_sent_request_line: bool,
}

impl<Inner: Transport> Transport for AbsoluteForm<Inner> {
    fn transmit_output(&mut self, mut amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        let output = &mut self.inner.buffers().output()[..amount];
        // A method holds no slash, so the first is the one that begins the path.
        if !self.has_sent_request_line
            && let Some(slash) = output.iter().position(|&byte| byte == b'/')
        {
            output.copy_within(slash + 1.., slash);
            amount -= 1;
            self.has_sent_request_line = true;
        }
        self.inner.transmit_output(amount, timeout)
    }

    /// Keeps the connection from being used again: a second request line could not be told
    /// from the body before it.
    fn is_open(&mut self) -> bool {
        false
    }

    fn buffers(&mut self) -> &mut dyn Buffers {
        self.inner.buffers()
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.inner.await_input(timeout)
    }

    fn is_tls(&self) -> bool {
        self.inner.is_tls()
    }
}
