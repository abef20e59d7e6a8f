//! Undoes the `Content-Encoding` of a response.

use std::io::Read;

use flate2::bufread::{DeflateDecoder, MultiGzDecoder, ZlibDecoder};
use ureq::http::{self, StatusCode, header};

use super::body::{Body, Budget};
use super::client::{Failure, read_body};
use super::headers;

/// Each coding is a pass over the whole body, and a server has no honest use for more.
const MOST_CODINGS: usize = 5;

#[derive(Clone, Copy)]
enum Coding {
    Gzip,
    Deflate,
}

/// Expands the body, and removes the headers that described it before. A response in an unknown
/// coding is left as it came, and so is a part of a compressed whole, which cannot be expanded.
pub fn expand(response: &mut http::Response<Body>, budget: &Budget) -> Result<(), Failure> {
    // `ureq` undoes only `chunked`, and a client that does not ask for another may not get it.
    let transfer_codings = headers::tokens(response.headers(), header::TRANSFER_ENCODING);
    if let Some(name) = transfer_codings.iter().find(|&it| it != "chunked" && it != "identity") {
        return Err(format!("the response has the unsupported transfer coding `{name}`").into());
    }
    let mut names = headers::tokens(response.headers(), header::CONTENT_ENCODING);
    names.retain(|name| name != "identity");
    let Some(codings) = names.iter().map(|name| Coding::named(name)).collect::<Option<Vec<_>>>()
    else {
        return Ok(());
    };
    let is_whole = !response.body().is_empty() && response.status() != StatusCode::PARTIAL_CONTENT;
    if codings.is_empty() || !is_whole {
        return Ok(());
    }
    if codings.len() > MOST_CODINGS {
        return Err(format!("the response is compressed more than {MOST_CODINGS} times").into());
    }
    // The codings are listed in the order in which they were applied.
    for coding in codings.into_iter().rev() {
        let damaged = |cause| format!("the compressed response is damaged: {cause}").into();
        let expanded = read_body(coding.decoder(response.body()), budget, damaged)?;
        *response.body_mut() = expanded;
    }
    response.headers_mut().remove(header::CONTENT_ENCODING);
    response.headers_mut().remove(header::CONTENT_LENGTH);
    Ok(())
}

impl Coding {
    fn named(name: &str) -> Option<Self> {
        match name {
            "gzip" | "x-gzip" => Some(Self::Gzip),
            "deflate" => Some(Self::Deflate),
            _ => None,
        }
    }

    fn decoder(self, compressed: &[u8]) -> Box<dyn Read + '_> {
        match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(compressed)),
            // `deflate` means zlib's format, but some servers leave out its header.
            Self::Deflate if has_zlib_header(compressed) => Box::new(ZlibDecoder::new(compressed)),
            Self::Deflate => Box::new(DeflateDecoder::new(compressed)),
        }
    }
}

/// RFC 1950: the method is 8, and the first two bytes make a multiple of 31.
fn has_zlib_header(bytes: &[u8]) -> bool {
    matches!(*bytes, [method, flags, ..]
        if method & 0x0F == 8 && u16::from_be_bytes([method, flags]).is_multiple_of(31))
}
