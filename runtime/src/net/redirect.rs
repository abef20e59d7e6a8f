//! What a redirect makes of a request. The rules are those of the Fetch standard.

use percent_encoding::{CONTROLS, percent_encode};
use ureq::http::{HeaderName, Method, StatusCode, header, response};

use super::body::Body;
use super::client::Outgoing;

pub const MOST_REDIRECTS: usize = 20;

/// These go when the body does.
const ABOUT_THE_BODY: [HeaderName; 7] = [
    header::CONTENT_ENCODING,
    header::CONTENT_LANGUAGE,
    header::CONTENT_LENGTH,
    header::CONTENT_LOCATION,
    header::CONTENT_TYPE,
    header::EXPECT,
    header::TRANSFER_ENCODING,
];

/// These were meant for one origin, and no other may see them.
const FOR_ONE_ORIGIN: [HeaderName; 4] =
    [header::AUTHORIZATION, header::COOKIE, header::HOST, header::PROXY_AUTHORIZATION];

/// Where a response sends the client, if it is a redirect.
pub fn location(response: &response::Parts) -> Option<String> {
    let is_redirect = matches!(response.status.as_u16(), 301 | 302 | 303 | 307 | 308);
    let location = response.headers.get(header::LOCATION).filter(|_| is_redirect)?;
    // The server gets back the bytes that it sent, whatever encoding they are in.
    Some(percent_encode(location.as_bytes(), CONTROLS).to_string())
}

/// Makes the request into the one that a redirect asks for.
pub fn follow(request: &mut Outgoing, status: StatusCode, location: &str) -> Result<(), String> {
    let url = (request.url.join(location))
        .map_err(|cause| format!("it is redirected to {location}, but {cause}"))?;
    let becomes_get = match status {
        StatusCode::MOVED_PERMANENTLY | StatusCode::FOUND => request.method == Method::POST,
        StatusCode::SEE_OTHER => !matches!(request.method, Method::GET | Method::HEAD),
        _ => false,
    };
    if becomes_get {
        request.method = Method::GET;
        request.body = Body::default();
        for name in ABOUT_THE_BODY {
            request.headers.remove(name);
        }
    }
    if url.origin != request.url.origin {
        for name in FOR_ONE_ORIGIN {
            request.headers.remove(name);
        }
    }
    request.aim_at(url);
    Ok(())
}
