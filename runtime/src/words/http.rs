//! HTTP requests and servers. Every message is a map, with `headers` and `content`.

use super::strings::to_text;
use crate::ir::{Effect, Op};
use crate::net::{self, Headers, Request, Responder, Response, Server};
use crate::primitive::FromValue;
use crate::source::decode;
use crate::tasks::{self, OnError};
use crate::text::json;
use crate::value::{Closure, List, Map, Text};
use crate::{Error, Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};

const CONTENT_TYPE: &str = "Content-Type";
const JSON: &str = "application/json";
const FORM: &str = "application/x-www-form-urlencoded";
const PLAIN: &str = "text/plain; charset=utf-8";

/// A program that sends one request to a server of its own.
macro_rules! example {
    ($handler:literal, $client:literal, $printed:literal) => {
        &[(concat!("0 { ", $handler, " } serve val: s\n", $client, "  s close"), $printed)]
    };
}

const HELLO: &[(&str, &str)] =
    example!("'path' at", "s server-url '/hi' concat http-get . .", "200\n/hi");
const JSON_TYPE: &[(&str, &str)] = example!(
    "'content' at",
    "#[ 'on' true ]# +json-type s server-url http-put drop .",
    "{\"on\":true}"
);

pub static WORDS: Vocabulary = Vocabulary {
    title: "HTTP",
    words: &[
        Primitive::new(
            "http-get",
            "( url -- body code )",
            "Fetches a URL. Any status is a result; no answer is an error.",
        )
        .examples(HELLO)
        .control(Some(Effect::new(1, 2)), |vm| {
            let url: Gc<Text> = vm.pop()?;
            net::fetch(vm, Request::get(url.as_str()), body_and_code)
        }),
        Primitive::new(
            "http-post",
            "( map url -- body code )",
            "Posts the map as a form or, if it has `headers`, its `content` with those.",
        )
        .examples(example!(
            "'content' at",
            "#[ 'q' 'a b' ]# s server-url http-post drop .",
            "q=a+b"
        ))
        .control(Some(Effect::new(2, 2)), |vm| submit(vm, "POST")),
        Primitive::new(
            "http-put",
            "( map url -- body code )",
            "Like `http-post`, with the method PUT.",
        )
        .examples(JSON_TYPE)
        .control(Some(Effect::new(2, 2)), |vm| submit(vm, "PUT")),
        Primitive::new(
            "http-request",
            "( map -- map )",
            "Sends `url`, `method`, `headers` and `content`; gives `status`, `headers` and \
             `content`.",
        )
        .examples(example!(
            "'method' at",
            "#[ 'url' s server-url 'method' 'PATCH' ]# http-request 'content' at .",
            "PATCH"
        ))
        .control(Some(Effect::new(1, 1)), request),
        Primitive::new(
            "+json-type",
            "( map -- map )",
            "Marks a message as JSON. A map with no `headers` becomes the `content` of a new \
             one.",
        )
        .examples(JSON_TYPE)
        .source(
            "-> message  message 'headers' at nil =
                 if #[ 'headers' <map> 'content' message ]# else message then
                 dup 'headers' at CONTENT-TYPE APPLICATION/JSON put",
        ),
        Primitive::new("CONTENT-TYPE", "( -- s )", "The name of that header.")
            .examples(&[("CONTENT-TYPE .", CONTENT_TYPE)])
            .ops(|vm| vec![Op::Lit(vm.text(CONTENT_TYPE))]),
        Primitive::new("APPLICATION/JSON", "( -- s )", "The content type of JSON.")
            .examples(&[("APPLICATION/JSON .", JSON)])
            .ops(|vm| vec![Op::Lit(vm.text(JSON))]),
        Primitive::new(
            "serve",
            "( port q -- server )",
            "Listens on loopback, or at `'host:port'`, until `close`. Each request is a task \
             in which q turns a map of `method`, `path`, `query`, `headers` and `content` into \
             a string, or a map of `status`, `headers` and `content`.",
        )
        .examples(HELLO)
        .source(
            "-> q  { -> responder
                   { q yield responder (respond) } { responder (give-up) } finally
                 } (serve)",
        ),
        Primitive::new(
            "server-url",
            "( server -- s )",
            "Where a server listens. With port 0 the system chooses a free one.",
        )
        .examples(HELLO)
        .does(fixed!(|vm, server: Value| -> Gc<Text> {
            vm.heap.text(&format!("http://{}", server.expect::<Server>("a server")?.address))
        })),
        Primitive::new(
            "(serve)",
            "( port q -- server )",
            "Starts q on each request and its responder.",
        )
        .does(fixed!(|vm, address: Value, handler: Gc<Closure>| -> Value {
            let held = Value::List(vm.heap.list(&[Value::Quot(handler), vm.selection]));
            let server = net::listen(vm, host_and_port(&address)?, held, start_handler)?;
            vm.heap.object(server)
        }))
        .hidden(),
        Primitive::new("(respond)", "( x responder -- )", "Answers with a handler's result.")
            .does(fixed!(|vm, result: Value, responder: Value| {
                responder
                    .expect::<Responder>("a response")?
                    .respond(vm, response(&vm.heap, result)?)?
            }))
            .hidden(),
        Primitive::new("(give-up)", "( responder -- )", "Answers for a handler that has not.")
            .does(fixed!(|vm, responder: Value| {
                let responder = responder.expect::<Responder>("a response")?;
                if !responder.is_answered() {
                    responder.respond(vm, Response::plain(500, "Internal Server Error\n"))?;
                }
            }))
            .hidden(),
    ],
};

fn submit(vm: &mut Vm, method: &str) -> Result<()> {
    let (url, message): (Gc<Text>, Gc<Map>) = (vm.pop()?, vm.pop()?);
    let wraps_a_map =
        message.len() == 1 && matches!(field(&message, "content"), Some(Value::Map(_)));
    let (headers, body) = match field(&message, "headers") {
        None if !wraps_a_map => encode(&vm.heap, None, Some(Value::Map(message)), FORM)?,
        headers => encode(&vm.heap, headers, field(&message, "content"), FORM)?,
    };
    net::fetch(
        vm,
        Request { method: method.into(), url: url.as_str().into(), headers, body },
        body_and_code,
    )
}

fn body_and_code(vm: &mut Vm, response: Response) -> Result<Vec<Value>> {
    Ok(vec![content(&vm.heap, &response.body), Value::Int(response.status.into())])
}

fn request(vm: &mut Vm) -> Result<()> {
    let message: Gc<Map> = vm.pop()?;
    expect_fields(&message, &["url", "method", "headers", "content"])?;
    let url = field(&message, "url").ok_or_else(|| Error::other("the request has no `url`"))?;
    let method = field(&message, "method").map_or(Ok("GET".into()), |it| it.show(&vm.heap))?;
    let (headers, body) =
        encode(&vm.heap, field(&message, "headers"), field(&message, "content"), FORM)?;
    let request =
        Request { method: method.to_uppercase(), url: url.show(&vm.heap)?, headers, body };
    net::fetch(vm, request, |Vm { heap, .. }, response| {
        let status = ("status", Value::Int(response.status.into()));
        Ok(vec![received(heap, [status], response.headers, &response.body)?])
    })
}

fn host_and_port(address: &Value) -> Result<(Option<&str>, u16)> {
    let parts = match address {
        Value::Int(port) => u16::try_from(*port).ok().map(|port| (None, port)),
        Value::Text(text) => (text.rsplit_once(':')).and_then(|(host, port)| {
            Some((Some(host.trim_matches(['[', ']'])), port.parse().ok()?))
        }),
        _ => None,
    };
    parts.ok_or_else(|| Error::expected("a port from 0 to 65535, or 'host:port'", *address))
}

/// `held` is the handler, and the selection that it was given in.
fn start_handler(vm: &mut Vm, held: Value, request: Request, responder: Responder) -> Result<()> {
    let held = Gc::<List>::from_value(held)?.to_vec();
    let (path, query) = request.url.split_once('?').unwrap_or((&request.url, ""));
    let query = form_urlencoded::parse(query.as_bytes())
        .map(|(key, value)| (vm.text(&key), vm.text(&value)));
    let fields = [
        ("method", vm.text(&request.method)),
        ("path", vm.text(&percent_encoding::percent_decode_str(path).decode_utf8_lossy())),
        ("query", Value::Map(vm.heap.map_from(query)?)),
    ];
    let stack = vec![
        received(&vm.heap, fields, request.headers, &request.body)?,
        vm.heap.object(responder),
    ];
    let outer = std::mem::replace(&mut vm.selection, held[1]);
    tasks::spawn(vm, FromValue::from_value(held[0])?, stack, OnError::Report);
    vm.selection = outer;
    Ok(())
}

fn response(heap: &Heap, result: Value) -> Result<Response> {
    let message = match result {
        Value::Text(text) => return Ok(Response::plain(200, text.as_str())),
        Value::Map(message) => message,
        _ => return Err(Error::expected("a string or a map from the handler", result)),
    };
    expect_fields(&message, &["status", "headers", "content"])?;
    let status = match field(&message, "status").unwrap_or(Value::Int(200)) {
        Value::Int(status @ 200..=599) => status as u16,
        other => return Err(Error::expected("a status from 200 to 599", other)),
    };
    let (headers, body) =
        encode(heap, field(&message, "headers"), field(&message, "content"), JSON)?;
    Ok(Response { status, headers, body })
}

fn name_of(key: &Value) -> Option<&str> {
    match key {
        Value::Text(name) | Value::Symbol(name) => Some(name),
        _ => None,
    }
}

/// The entry for a string or a symbol, unless it is nil.
fn field(message: &Map, name: &str) -> Option<Value> {
    let entry = message.iter().find(|(key, _)| name_of(key) == Some(name));
    entry.map(|it| it.1).filter(|value| !matches!(value, Value::Nil))
}

fn expect_fields(message: &Map, names: &[&str]) -> Result<()> {
    match message.iter().find(|(key, _)| !name_of(key).is_some_and(|it| names.contains(&it))) {
        Some((key, _)) => Err(Error::other(format!("an HTTP message has no part called {key:?}"))
            .hint(format!("its parts are `{}`", names.join("`, `")))),
        None => Ok(()),
    }
}

/// The pairs of a map as text. A list stands for one pair for each of its items.
fn pairs(heap: &Heap, map: &Map) -> Result<Headers> {
    let mut pairs = Vec::new();
    for (key, value) in map.iter() {
        let values = if let Value::List(list) = value { list.to_vec() } else { vec![value] };
        for value in values {
            let [key, value] = [to_text(heap, key)?, to_text(heap, value)?];
            heap.charge(key.len() + value.len());
            heap.check_progress()?;
            pairs.push((key.as_str().into(), value.as_str().into()));
        }
    }
    Ok(pairs)
}

/// A string is sent as it is. Other content follows the type in the headers, or else `usual`.
fn encode(
    heap: &Heap,
    headers: Option<Value>,
    content: Option<Value>,
    usual: &str,
) -> Result<(Headers, Vec<u8>)> {
    let mut headers =
        headers.map_or(Ok(Vec::new()), |it| pairs(heap, &*Gc::<Map>::from_value(it)?))?;
    let Some(content) = content else { return Ok((headers, Vec::new())) };
    let declared = headers
        .iter()
        .find(|it| it.0.eq_ignore_ascii_case(CONTENT_TYPE))
        .map(|it| it.1.to_lowercase());
    let (body, implied) = match content {
        Value::Text(text) => (text.as_str().into(), PLAIN),
        Value::Map(fields) if !declared.as_deref().unwrap_or(usual).contains("json") => (
            form_urlencoded::Serializer::new(String::new())
                .extend_pairs(pairs(heap, &fields)?)
                .finish(),
            FORM,
        ),
        _ => (json::write(heap, content, "")?, JSON),
    };
    if declared.is_none() {
        headers.push((CONTENT_TYPE.into(), implied.into()));
    }
    Ok((headers, body.into_bytes()))
}

fn received<const N: usize>(
    heap: &Heap,
    first: [(&str, Value); N],
    headers: Headers,
    body: &[u8],
) -> Result<Value> {
    let text = |it: &str| Value::Text(heap.text(it));
    let headers = heap.map_from(headers.iter().map(|(name, value)| (text(name), text(value))))?;
    let fields = first
        .into_iter()
        .chain([("headers", Value::Map(headers)), ("content", content(heap, body))]);
    heap.map_from(fields.map(|(name, value)| (text(name), value))).map(Value::Map)
}

/// UTF-8 keeps its line breaks, since they may be part of a protocol.
fn content(heap: &Heap, body: &[u8]) -> Value {
    Value::Text(match str::from_utf8(body) {
        Ok(text) => heap.text(text.strip_prefix('\u{FEFF}').unwrap_or(text)),
        Err(_) => heap.text(&decode(body)),
    })
}
