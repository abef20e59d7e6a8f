//! URLs as people and `Location` headers write them, brought to the form that goes on the wire.
//!
//! What a request line may not hold is percent-encoded, as `fetch` encodes it, and references are
//! resolved by RFC 3986. The `url` crate would also take host names in any script, at the price
//! of its Unicode tables in every built executable.

use std::fmt;
use std::net::{IpAddr, Ipv6Addr};

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use ureq::http::HeaderValue;

const ENCODED_IN_QUERY: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>');
const ENCODED_IN_PATH: &AsciiSet = &ENCODED_IN_QUERY.add(b'`').add(b'{').add(b'}');

pub const NOT_HTTP: &str = "it is not a valid http:// or https:// URL";

/// Shown without its credentials, so that no message holds a password.
#[derive(Clone)]
pub struct Url {
    pub origin: Origin,
    pub credentials: Option<Credentials>,
    path: String,
    query: Option<String>,
}

#[derive(Clone, PartialEq)]
pub struct Origin {
    /// In lower case, like the host.
    pub scheme: String,
    /// An IPv6 address has its brackets.
    pub host: String,
    pub port: u16,
}

/// With their percent-encoding undone.
#[derive(Clone)]
pub struct Credentials {
    pub user: Vec<u8>,
    pub password: Vec<u8>,
}

/// The port that a scheme implies, or `None` if the scheme will not do.
pub type DefaultPort = fn(scheme: &str) -> Option<u16>;

fn http_port(scheme: &str) -> Option<u16> {
    match scheme {
        "http" => Some(80),
        "https" => Some(443),
        _ => None,
    }
}

impl Url {
    /// An `http` or `https` URL. The error says what is wrong with it.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        Self::parse_with(text, http_port)
    }

    pub fn parse_with(text: &str, default_port: DefaultPort) -> Result<Self, &'static str> {
        let (scheme, rest) = text.trim_ascii().split_once("://").ok_or(NOT_HTTP)?;
        let scheme = scheme.to_ascii_lowercase();
        let default_port = default_port(&scheme).ok_or(NOT_HTTP)?;
        let (authority, target) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let (credentials, address) = match authority.rsplit_once('@') {
            Some((userinfo, address)) => (Credentials::parse(userinfo), address),
            None => (None, authority),
        };
        let (host, port) = host_and_port(address)?;
        let origin = Origin { scheme, host, port: port.unwrap_or(default_port) };
        Self { origin, credentials, path: "/".into(), query: None }.with_target(target)
    }

    /// What a reference means on the page at this URL.
    pub fn join(&self, reference: &str) -> Result<Self, &'static str> {
        let reference = reference.trim_ascii();
        if has_scheme(reference) {
            Self::parse(reference)
        } else if reference.starts_with("//") {
            Self::parse(&format!("{}:{reference}", self.origin.scheme))
        } else {
            self.clone().with_target(reference)
        }
    }

    /// Resolves a path, which may be relative or empty, with its query and fragment.
    fn with_target(mut self, target: &str) -> Result<Self, &'static str> {
        if target.contains(|it: char| it.is_ascii_control()) {
            return Err("the URL holds a control character");
        }
        let target = target.split_once('#').map_or(target, |(before, _fragment)| before);
        let (path, query) = match target.split_once('?') {
            Some((path, query)) => (path, Some(query)),
            None => (target, None),
        };
        if !path.is_empty() || query.is_some() {
            self.query = query.map(|it| utf8_percent_encode(it, ENCODED_IN_QUERY).to_string());
        }
        if !path.is_empty() {
            let folder = match self.path.rfind('/') {
                Some(last_slash) if !path.starts_with('/') => &self.path[..=last_slash],
                _ => "",
            };
            let path = utf8_percent_encode(path, ENCODED_IN_PATH);
            self.path = without_dot_segments(&format!("{folder}{path}"));
        }
        Ok(self)
    }
}

fn has_scheme(reference: &str) -> bool {
    reference.split_once(':').is_some_and(|(scheme, _)| {
        scheme.starts_with(|it: char| it.is_ascii_alphabetic())
            && scheme.chars().all(|it| it.is_ascii_alphanumeric() || "+-.".contains(it))
    })
}

fn host_and_port(address: &str) -> Result<(String, Option<u16>), &'static str> {
    let (host, digits) = match address.rsplit_once(':') {
        Some((host, digits)) if !digits.contains(']') => (host, digits),
        _ => (address, ""),
    };
    let port = match digits.parse() {
        _ if digits.is_empty() => None,
        Ok(port) if !digits.starts_with('+') => Some(port),
        _ => return Err("the port is not a number from 0 to 65535"),
    };
    if let Some(literal) = host.strip_prefix('[').and_then(|it| it.strip_suffix(']')) {
        let address: Ipv6Addr = literal.parse().map_err(|_| NOT_HTTP)?;
        return Ok((format!("[{address}]"), port));
    }
    if !host.is_ascii() {
        return Err("the host's name is not ASCII: write it in its `xn--` form");
    }
    if host.is_empty() || !host.chars().all(|it| it.is_ascii_alphanumeric() || "-._~".contains(it))
    {
        return Err(NOT_HTTP);
    }
    Ok((host.to_ascii_lowercase(), port))
}

/// Obeys each `.` and `..` of a path that starts with a slash.
fn without_dot_segments(path: &str) -> String {
    let mut kept = Vec::new();
    let mut ends_in_dots = false;
    for segment in path.split('/').skip(1) {
        let plain = percent_decode_str(segment).decode_utf8_lossy();
        ends_in_dots = plain == "." || plain == "..";
        if plain == ".." {
            kept.pop();
        } else if plain != "." {
            kept.push(segment);
        }
    }
    if ends_in_dots {
        // `/a/b/..` is the folder `/a/`.
        kept.push("");
    }
    format!("/{}", kept.join("/"))
}

impl Origin {
    /// The host, if it is written as an address.
    pub fn address(&self) -> Option<IpAddr> {
        self.host.trim_matches(['[', ']']).parse().ok()
    }

    pub fn is_loopback(&self) -> bool {
        self.host == "localhost" || self.address().is_some_and(|it| it.to_canonical().is_loopback())
    }

    /// What the `Host` header says: the port is left out if the scheme implies it.
    pub fn authority(&self) -> String {
        if http_port(&self.scheme) == Some(self.port) {
            self.host.clone()
        } else {
            format!("{}:{}", self.host, self.port)
        }
    }
}

impl Credentials {
    fn parse(userinfo: &str) -> Option<Self> {
        if userinfo.is_empty() {
            return None;
        }
        let (user, password) = userinfo.split_once(':').unwrap_or((userinfo, ""));
        let decoded = |text| percent_decode_str(text).collect();
        Some(Self { user: decoded(user), password: decoded(password) })
    }

    /// The value of an `Authorization` or `Proxy-Authorization` header.
    pub fn basic(&self) -> HeaderValue {
        let encoded = BASE64_STANDARD.encode([&self.user[..], b":", &self.password].concat());
        HeaderValue::try_from(format!("Basic {encoded}")).expect("Base64 is printable")
    }
}

impl fmt::Display for Origin {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}://{}", self.scheme, self.authority())
    }
}

impl fmt::Display for Url {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{}{}", self.origin, self.path)?;
        self.query.iter().try_for_each(|query| write!(out, "?{query}"))
    }
}

#[cfg(test)]
mod tests {
    use super::{NOT_HTTP, Url};

    fn shown(url: Result<Url, &str>) -> String {
        url.map_or_else(String::from, |url| url.to_string())
    }

    #[test]
    fn a_url_takes_the_form_that_goes_on_the_wire() {
        for (text, expected) in [
            (" HTTP://Host.Test:80 \n", "http://host.test/"),
            ("https://h:80?q=café au lait#top", "https://h:80/?q=caf%C3%A9%20au%20lait"),
            (
                "http://h:/é {x}/%41%zz?a[]={\"b\"}",
                "http://h/%C3%A9%20%7Bx%7D/%41%zz?a[]={%22b%22}",
            ),
            ("http://u:p@ss@[0:0::1]:81/a/./b/../%2E%2e/c//", "http://[::1]:81/c//"),
            ("http://[::1]", "http://[::1]/"),
            ("http://h:65536/", "the port is not a number from 0 to 65535"),
            ("http://h/a\nb", "the URL holds a control character"),
            ("http://é.test/", "the host's name is not ASCII: write it in its `xn--` form"),
            ("http://a b/", NOT_HTTP),
            ("http:///a", NOT_HTTP),
            ("ftp://h/", NOT_HTTP),
        ] {
            assert_eq!(shown(Url::parse(text)), expected, "{text}");
        }
    }

    #[test]
    fn a_reference_is_resolved_against_its_page() {
        let page = Url::parse("https://h/shop/tea/green?sort=1").unwrap();
        for (reference, expected) in [
            ("black", "https://h/shop/tea/black"),
            ("../cups/?to=a:b", "https://h/shop/cups/?to=a:b"),
            ("../../../..", "https://h/"),
            (".", "https://h/shop/tea/"),
            ("/a/../b", "https://h/b"),
            ("?sort=2", "https://h/shop/tea/green?sort=2"),
            ("#price", "https://h/shop/tea/green?sort=1"),
            ("//other:8443", "https://other:8443/"),
            ("http://other/x", "http://other/x"),
            ("mailto:tea@h", NOT_HTTP),
        ] {
            assert_eq!(shown(page.join(reference)), expected, "{reference}");
        }
    }
}
