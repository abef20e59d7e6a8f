//! Which proxy the environment names for a request. The rules are curl's.

use std::net::IpAddr;

use percent_encoding::{NON_ALPHANUMERIC, percent_encode};

use super::url::{Credentials, Origin, Url};

pub enum Route {
    Direct,
    /// The proxy takes the request and makes it itself, as HTTP proxies do for plain HTTP.
    Forwarded(Url),
    /// The proxy only carries bytes, after CONNECT or by SOCKS.
    Tunnelled(ureq::Proxy),
}

/// `environment` gives a variable's value. A proxy that cannot be used is an error, since going
/// round it may be just what the user meant to prevent.
pub fn route(to: &Origin, environment: impl Fn(&str) -> Option<String>) -> Result<Route, String> {
    let first_set = |names: &[&'static str]| {
        let set = |name| environment(name).filter(|value| !value.trim().is_empty());
        names.iter().find_map(|&name| Some((name, set(name)?)))
    };
    // No proxy can reach this machine's loopback.
    let exemptions = first_set(&["no_proxy", "NO_PROXY"]);
    if to.is_loopback() || exemptions.is_some_and(|(_, list)| is_exempt(to, &list)) {
        return Ok(Route::Direct);
    }
    let for_scheme: &[&str] = match to.scheme.as_str() {
        "https" => &["https_proxy", "HTTPS_PROXY"],
        // In a CGI program, a visitor's `Proxy` header arrives as `HTTP_PROXY`.
        _ if environment("REQUEST_METHOD").is_some() => &["http_proxy"],
        _ => &["http_proxy", "HTTP_PROXY"],
    };
    let Some((name, value)) = first_set(for_scheme).or(first_set(&["all_proxy", "ALL_PROXY"]))
    else {
        return Ok(Route::Direct);
    };
    // The message leaves out the value, which may hold a password.
    through(&value, to).ok_or(format!("`{name}` is not the URL of an HTTP, HTTPS or SOCKS proxy"))
}

fn through(proxy: &str, to: &Origin) -> Option<Route> {
    let implied_scheme = if proxy.contains("://") { "" } else { "http://" };
    let proxy = Url::parse_with(&format!("{implied_scheme}{}", proxy.trim()), proxy_port).ok()?;
    let Origin { scheme, host, port } = &proxy.origin;
    if to.scheme == "http" && matches!(scheme.as_str(), "http" | "https") {
        return Some(Route::Forwarded(proxy));
    }
    let userinfo = proxy.credentials.as_ref().map(userinfo).unwrap_or_default();
    ureq::Proxy::new(&format!("{scheme}://{userinfo}{host}:{port}")).ok().map(Route::Tunnelled)
}

fn proxy_port(scheme: &str) -> Option<u16> {
    match scheme {
        "https" => Some(443),
        "http" | "socks" | "socks4" | "socks4a" | "socks5" | "socks5h" => Some(1080),
        _ => None,
    }
}

fn userinfo(Credentials { user, password }: &Credentials) -> String {
    let encoded = |bytes| percent_encode(bytes, NON_ALPHANUMERIC);
    format!("{}:{}@", encoded(user), encoded(password))
}

/// Whether an entry of `NO_PROXY` covers the host.
fn is_exempt(to: &Origin, list: &str) -> bool {
    let list = list.to_ascii_lowercase();
    let mut entries = list.split([',', ' ', '\t']).filter(|entry| !entry.is_empty());
    entries.any(|entry| {
        if let Some(end) = entry.strip_prefix('*') {
            to.host.ends_with(end)
        } else if let Some(start) = entry.strip_suffix('*') {
            to.host.starts_with(start)
        } else if let Some(address) = to.address() {
            is_in_network(address, entry).unwrap_or(false)
        } else {
            is_in_domain(&to.host, entry)
        }
    })
}

fn is_in_domain(host: &str, entry: &str) -> bool {
    let domain = entry.trim_matches('.');
    let subdomain = host.trim_end_matches('.').strip_suffix(domain);
    subdomain.is_some_and(|subdomain| subdomain.is_empty() || subdomain.ends_with('.'))
}

/// `None` unless the entry is an address of the same family, perhaps with `/bits`.
fn is_in_network(address: IpAddr, entry: &str) -> Option<bool> {
    let (network, prefix) = match entry.split_once('/') {
        Some((network, prefix)) => (network, Some(prefix.parse().ok()?)),
        None => (entry, None),
    };
    let (shared_bits, width) = match (address, network.trim_matches(['[', ']']).parse().ok()?) {
        (IpAddr::V4(a), IpAddr::V4(b)) => ((a.to_bits() ^ b.to_bits()).leading_zeros(), 32),
        (IpAddr::V6(a), IpAddr::V6(b)) => ((a.to_bits() ^ b.to_bits()).leading_zeros(), 128),
        _ => return None,
    };
    Some(shared_bits >= prefix.unwrap_or(width))
}

#[cfg(test)]
mod tests {
    use super::{Route, Url, route};

    /// Only chooses: nothing is looked up or connected to.
    fn chosen(url: &str, variables: &[(&str, &str)]) -> String {
        let environment = |wanted: &str| {
            variables.iter().find(|(name, _)| *name == wanted).map(|(_, value)| value.to_string())
        };
        match route(&Url::parse(url).unwrap().origin, environment) {
            Ok(Route::Direct) => "direct".into(),
            Ok(Route::Forwarded(proxy)) => format!("forward {}", proxy.origin.port),
            Ok(Route::Tunnelled(proxy)) => format!("{} {}", proxy.protocol(), proxy.port()),
            Err(cause) => cause,
        }
    }

    #[test]
    fn each_scheme_has_its_own_variables() {
        let (one, two) = ("127.0.0.1:1", "http://127.0.0.1:2");
        let refused = "`ALL_PROXY` is not the URL of an HTTP, HTTPS or SOCKS proxy";
        for (variables, plain, secure) in [
            (&[("HTTPS_PROXY", one)][..], "direct", "HTTP 1"),
            (&[("HTTP_PROXY", one)], "forward 1", "direct"),
            (&[("HTTP_PROXY", one), ("REQUEST_METHOD", "GET")], "direct", "direct"),
            (&[("HTTP_PROXY", one), ("http_proxy", two)], "forward 2", "direct"),
            (
                &[("ALL_PROXY", one), ("https_proxy", two), ("http_proxy", "")],
                "forward 1",
                "HTTP 2",
            ),
            (&[("all_proxy", "socks5://127.0.0.1")], "SOCKS5 1080", "SOCKS5 1080"),
            (&[("ALL_PROXY", "ftp://u:secret@127.0.0.1")], refused, refused),
        ] {
            assert_eq!(chosen("http://site.test", variables), plain, "{variables:?}");
            assert_eq!(chosen("https://site.test", variables), secure, "{variables:?}");
        }
    }

    #[test]
    fn no_proxy_covers_domains_and_networks() {
        for (list, host, is_exempt) in [
            ("a.test, b.test", "b.test", true),
            ("a.test b.test", "b.test", true),
            ("Site.Test", "www.site.test.", true),
            (".site.test", "site.test", true),
            ("*.site.test", "www.site.test", true),
            ("*.site.test", "site.test", false),
            ("site.test", "website.test", false),
            ("*", "site.test", true),
            (",.", "site.test", false),
            ("192.0.2.0/25", "192.0.2.127", true),
            ("192.0.2.0/25", "192.0.2.128", false),
            ("192.0.2.*", "192.0.2.1", true),
            ("2.1", "192.0.2.1", false),
            ("2001:db8::/32", "[2001:db8::1]", true),
            ("2001:db8::2", "[2001:db8::1]", false),
            ("", "localhost", true),
            ("", "[::1]", true),
        ] {
            let variables = [("http_proxy", "127.0.0.1:1"), ("NO_PROXY", list)];
            let route = chosen(&format!("http://{host}"), &variables);
            assert_eq!(route == "direct", is_exempt, "{host} in {list}");
        }
    }
}
