//! What a URL gives: a response from the network, or a file beside the page.

use std::io::ErrorKind::{IsADirectory, NotADirectory, NotFound};
use std::io::Read;
use std::rc::Rc;

use davit_runtime::net::{self, Body, ContentType, Headers, Redirects, Request};
use davit_runtime::source::{Decoded, Doubt, Source, decode_text, unify_line_ends};
use davit_runtime::{Error, ErrorKind, Result, Value, Vm};
use percent_encoding::percent_decode_str;

use super::session;

const JSON: &str = "application/json";
/// Low enough to refuse an endless file quickly.
const LONGEST_FILE: usize = 256 << 20;

pub struct Resource {
    /// Its URL or its path.
    name: String,
    headers: Headers,
    body: Body,
}

impl Resource {
    pub fn is_json(&self) -> bool {
        ContentType::of(&self.headers).is_some_and(|it| it.media_type == JSON)
    }

    pub fn bytes(&self) -> &[u8] {
        &self.body
    }

    /// `None` if it is not text.
    pub fn text(&self, vm: &mut Vm) -> Result<Option<String>> {
        let decoded = net::body_text(&self.headers, &self.body);
        decoded.map(|decoded| self.accept(vm, decoded)).transpose()
    }

    /// A script is text whatever type its server gives it.
    pub fn source(&self, vm: &mut Vm) -> Result<Rc<Source>> {
        let charset = ContentType::of(&self.headers).and_then(|it| it.charset);
        let text = self.accept(vm, decode_text(&self.body, charset.as_deref()))?;
        Ok(Source::new(&self.name, text))
    }

    fn accept(&self, vm: &mut Vm, decoded: Decoded) -> Result<String> {
        match decoded.doubt {
            Some(doubt @ Doubt::Binary) => {
                return Err(Error::new(ErrorKind::Io, doubt.describe(&self.name)));
            }
            Some(doubt) => doubt.warn(vm, &self.name, "save it as UTF-8, or serve its charset")?,
            None => {}
        }
        vm.heap.admit(decoded.text.len())?;
        Ok(unify_line_ends(decoded.text).into_owned())
    }
}

/// A resource, or else a failing status.
pub type Fetched = std::result::Result<Resource, u16>;

/// Ends a control primitive by pushing what `results` makes of the resource. Only the network
/// makes the task wait.
pub fn fetch(
    vm: &mut Vm,
    url: String,
    results: fn(&mut Vm, &str, Fetched) -> Result<Value>,
) -> Result<()> {
    if !url
        .split_once(':')
        .is_some_and(|(scheme, _)| scheme.bytes().all(|it| it.is_ascii_alphabetic()))
    {
        let fetched = read(vm, &url)?;
        let result = results(vm, &url, fetched)?;
        return vm.push(result);
    }
    vm.host.network()?.fetch(vm, Request::get(&url), Redirects::Follow, move |vm, response| {
        let fetched = match response.status {
            200..300 => {
                Ok(Resource { name: url.clone(), headers: response.headers, body: response.body })
            }
            status => Err(status),
        };
        Ok(vec![results(vm, &url, fetched)?])
    })
}

/// As a server of the page's folder would answer.
fn read(vm: &mut Vm, url: &str) -> Result<Fetched> {
    let files = vm.host.files()?;
    let name = url.split(['?', '#']).next().unwrap_or_default();
    let path = session(vm)
        .folder
        .join(percent_decode_str(name).decode_utf8_lossy().trim_start_matches('/'));
    let is_missing = match files.metadata(&path) {
        Ok(metadata) => metadata.is_folder,
        Err(cause) => matches!(cause.kind(), NotFound | NotADirectory | IsADirectory),
    };
    if is_missing {
        return Ok(Err(404));
    }
    let is_json = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("json"));
    let headers = vec![("content-type".into(), if is_json { JSON } else { "text/plain" }.into())];
    let name = path.to_string_lossy().into_owned();
    let (mut body, room) = (Vec::new(), vm.heap.room().min(LONGEST_FILE));
    let read = files.open(&path).and_then(|file| file.take(room as u64 + 1).read_to_end(&mut body));
    read.map_err(|cause| Error::io(format!("cannot read {name}"), &cause))?;
    vm.heap.admit(body.len())?;
    if body.len() > LONGEST_FILE {
        let message = format!("cannot read {name}: it is over {} MiB", LONGEST_FILE >> 20);
        return Err(Error::new(ErrorKind::Io, message));
    }
    Ok(Ok(Resource { name, headers, body: body.into() }))
}
