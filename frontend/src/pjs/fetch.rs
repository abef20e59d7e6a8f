//! What a URL gives: a response from the network, or a file beside the page.

use std::io::ErrorKind::{IsADirectory, NotADirectory, NotFound};
use std::rc::Rc;

use davit_runtime::net::{self, Request};
use davit_runtime::source::{Source, decode};
use davit_runtime::vm::Access;
use davit_runtime::{Result, Value, Vm};
use percent_encoding::percent_decode_str;

use super::session;

pub struct Resource {
    pub body: Rc<Source>,
    pub is_json: bool,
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
    net::fetch(vm, Request::get(url.split('#').next().unwrap_or_default()), move |vm, response| {
        let is_json = response.headers.iter().any(|(name, value)| {
            let media_type = value.split(';').next().unwrap_or_default().trim();
            name == "content-type" && media_type.eq_ignore_ascii_case("application/json")
        });
        let fetched = match response.status {
            200..300 => Ok(Resource { body: Source::new(&url, decode(&response.body)), is_json }),
            status => Err(status),
        };
        Ok(vec![results(vm, &url, fetched)?])
    })
}

/// As a server of the page's folder would answer.
fn read(vm: &mut Vm, url: &str) -> Result<Fetched> {
    vm.permit(Access::Files)?;
    let name = url.split(['?', '#']).next().unwrap_or_default();
    let path = session(vm)
        .folder
        .join(percent_decode_str(name).decode_utf8_lossy().trim_start_matches('/'));
    let kind =
        path.metadata().map_or_else(|it| Some(it.kind()), |it| it.is_dir().then_some(IsADirectory));
    if matches!(kind, Some(NotFound | NotADirectory | IsADirectory)) {
        return Ok(Err(404));
    }
    let is_json = path.extension().is_some_and(|it| it.eq_ignore_ascii_case("json"));
    Ok(Ok(Resource { body: Source::read(path)?, is_json }))
}
