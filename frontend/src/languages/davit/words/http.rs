//! HTTP requests and servers. Every message is a map, with `headers` and `content`.

use davit_runtime::ir::{Effect, Op};
use davit_runtime::net::{self, Body, Headers, Redirects, Request, Responder, Response, Server};
use davit_runtime::primitive::FromValue;
use davit_runtime::tasks::{self, OnError};
use davit_runtime::text::strings::to_text;
use davit_runtime::value::{Closure, List, Map, Text};
use davit_runtime::{Error, ErrorKind, Gc, Heap, Primitive, Result, Value, Vm, Vocabulary, fixed};

use super::notations::to_json;
use crate::languages::davit::fields::{expect_fields, field, name_of};

const MESSAGE: &str = "an HTTP message";
const CONTENT_TYPE: &str = "Content-Type";
const JSON: &str = "application/json";
const FORM: &str = "application/x-www-form-urlencoded";
const BINARY: &str = "application/octet-stream";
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
            "Fetches a URL. The body is a string, or bytes if it is not text. Any status is a \
             result; no answer is an error.",
        )
        .examples(HELLO)
        .control(Some(Effect::new(1, 2)), |vm| {
            let url: Gc<Text> = vm.pop()?;
            vm.host.network()?.fetch(
                vm,
                Request::get(url.as_str()),
                Redirects::Follow,
                body_and_code,
            )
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
             `content`. `'redirect' 'manual'` follows no redirect, and `'as' 'bytes'` decodes no \
             text.",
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
             in which q turns a map of `method`, `target`, `path`, `query`, `headers` and \
             `content` into a string, bytes, or a map of `status`, `headers` and `content`.",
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
        .does(fixed!(start_server))
        .hidden(),
        Primitive::new("(respond)", "( x responder -- )", "Answers with a handler's result.")
            .does(fixed!(respond))
            .hidden(),
        Primitive::new("(give-up)", "( responder -- )", "Answers for a handler that has not.")
            .does(fixed!(give_up))
            .hidden(),
    ],
};

/// `(respond)`
fn respond(vm: &mut Vm, result: Value, responder: Value) -> Result<()> {
    let responder = responder.expect::<Responder>("a response")?;
    responder.respond(vm, response(&vm.heap, result)?)
}

/// `(serve)`
fn start_server(vm: &mut Vm, address: Value, handler: Gc<Closure>) -> Result<Value> {
    let held = Value::List(vm.heap.list(&[Value::Quot(handler), vm.selection]));
    let server = vm.host.network()?.listen(vm, host_and_port(&address)?, held, start_handler)?;
    Ok(vm.heap.object(server))
}

/// `(give-up)`
fn give_up(vm: &mut Vm, responder: Value) -> Result<()> {
    let responder = responder.expect::<Responder>("a response")?;
    if !responder.is_answered() {
        responder.respond(vm, Response::plain(500, "Internal Server Error\n"))?;
    }
    Ok(())
}

fn submit(vm: &mut Vm, method: &str) -> Result<()> {
    let (url, message): (Gc<Text>, Gc<Map>) = (vm.pop()?, vm.pop()?);
    // Neither a map nor bytes can be a field of a form.
    let cannot_be_field = |it: Value| matches!(it, Value::Map(_)) || it.as_bytes().is_some();
    let wraps_content =
        message.len() == 1 && field(&message, "content").is_some_and(cannot_be_field);
    let (headers, body) = match field(&message, "headers") {
        None if !wraps_content => encode(&vm.heap, None, Some(Value::Map(message)), FORM)?,
        headers => {
            expect_fields(&message, MESSAGE, &["headers", "content"]).map_err(|error| {
                error.hint("a map with `headers` holds what it sends in `content`")
            })?;
            encode(&vm.heap, headers, field(&message, "content"), FORM)?
        }
    };
    let request = Request { method: method.into(), url: url.as_str().into(), headers, body };
    vm.host.network()?.fetch(vm, request, Redirects::Follow, body_and_code)
}

fn body_and_code(vm: &mut Vm, response: Response) -> Result<Vec<Value>> {
    Ok(vec![response_content(vm, &response)?, Value::Int(response.status.into())])
}

fn request(vm: &mut Vm) -> Result<()> {
    let message: Gc<Map> = vm.pop()?;
    expect_fields(&message, MESSAGE, &["url", "method", "headers", "content", "redirect", "as"])?;
    let url = field(&message, "url").ok_or_else(|| Error::other("the request has no `url`"))?;
    let method = field(&message, "method").map_or(Ok("GET".into()), |it| it.show(&vm.heap))?;
    let (headers, body) =
        encode(&vm.heap, field(&message, "headers"), field(&message, "content"), FORM)?;
    let request =
        Request { method: method.to_uppercase(), url: url.show(&vm.heap)?, headers, body };
    let redirects = field(&message, "redirect").map_or(Ok(Redirects::Follow), redirects)?;
    let wants_bytes = field(&message, "as").map_or(Ok(false), wants_bytes)?;
    vm.host.network()?.fetch(vm, request, redirects, move |vm, response| {
        let content = if wants_bytes {
            vm.heap.bytes(response.body.to_vec())?
        } else {
            response_content(vm, &response)?
        };
        let parts = [
            ("status", Value::Int(response.status.into())),
            ("headers", gathered(&vm.heap, response.headers)?),
            ("content", content),
        ];
        Ok(vec![message_of(vm, &parts)?])
    })
}

fn wants_bytes(choice: Value) -> Result<bool> {
    match name_of(&choice) {
        Some("bytes") => Ok(true),
        _ => Err(Error::expected("'bytes' or nil for `as`", choice)),
    }
}

fn redirects(choice: Value) -> Result<Redirects> {
    match name_of(&choice) {
        Some("follow") => Ok(Redirects::Follow),
        Some("manual") => Ok(Redirects::Manual),
        _ => Err(Error::expected("'follow' or 'manual' for `redirect`", choice)),
    }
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
    let message = match request_message(vm, request) {
        // The main program would get the error, and one client could end the server.
        Err(error) if error.kind == ErrorKind::Memory => {
            return responder.respond(vm, Response::plain(503, "Service Unavailable\n"));
        }
        message => message?,
    };
    let stack = vec![message, vm.heap.object(responder)];
    let outer = std::mem::replace(&mut vm.selection, held[1]);
    tasks::spawn(vm, FromValue::from_value(held[0])?, stack, OnError::Report);
    vm.selection = outer;
    Ok(())
}

fn request_message(vm: &mut Vm, request: Request) -> Result<Value> {
    let Request { method, url: target, headers, body } = request;
    let hint = "the client should give the right `charset` in its `Content-Type`";
    let content = content(vm, &headers, &body, "the body of a request", hint)?;
    let (path, query) = target.split_once('?').unwrap_or((&target, ""));
    let parts = [
        ("method", vm.text(&method)),
        ("target", vm.text(&target)),
        ("path", vm.text(&percent_encoding::percent_decode_str(path).decode_utf8_lossy())),
        ("query", gathered(&vm.heap, form_urlencoded::parse(query.as_bytes()))?),
        ("headers", gathered(&vm.heap, headers)?),
        ("content", content),
    ];
    message_of(vm, &parts)
}

fn response(heap: &Heap, result: Value) -> Result<Response> {
    let message = match result {
        Value::Map(message) => message,
        _ if matches!(result, Value::Text(_)) || result.as_bytes().is_some() => {
            let (headers, body) = encode(heap, None, Some(result), JSON)?;
            return Ok(Response::new(200, headers, body));
        }
        _ => return Err(Error::expected("a string, bytes or a map from the handler", result)),
    };
    expect_fields(&message, MESSAGE, &["status", "headers", "content"])?;
    let status = match field(&message, "status").unwrap_or(Value::Int(200)) {
        Value::Int(status @ 200..=599) => status as u16,
        other => return Err(Error::expected("a status from 200 to 599", other)),
    };
    let (headers, body) =
        encode(heap, field(&message, "headers"), field(&message, "content"), JSON)?;
    Ok(Response::new(status, headers, body))
}

/// The pairs of a map as text. A list stands for one pair for each of its items, and nil for none.
fn pairs(heap: &Heap, map: &Map) -> Result<Headers> {
    let mut pairs = Vec::new();
    for (key, value) in map.iter() {
        let values = if let Value::List(list) = value { list.to_vec() } else { vec![value] };
        for value in values {
            match value {
                Value::Nil => continue,
                Value::List(_) | Value::Map(_) | Value::Quot(_) | Value::Object(_) => {
                    let wanted = format!("a string, a number or a flag for {key:?}");
                    return Err(Error::expected(&wanted, value));
                }
                _ => {}
            }
            let [key, value] = [to_text(heap, key)?, to_text(heap, value)?];
            heap.charge(key.len() + value.len());
            heap.check_progress()?;
            pairs.push((key.as_str().into(), value.as_str().into()));
        }
    }
    Ok(pairs)
}

/// The reverse of [`pairs`]: a name that comes more than once has a list of its values.
fn gathered<S: AsRef<str>>(heap: &Heap, pairs: impl IntoIterator<Item = (S, S)>) -> Result<Value> {
    let map = heap.map();
    for (name, value) in pairs {
        let [name, value] = [name, value].map(|it| Value::Text(heap.text(it.as_ref())));
        match map.get(name) {
            Some(Value::List(values)) => values.push(heap, value)?,
            Some(first) => map.insert(heap, name, Value::List(heap.list(&[first, value])))?,
            None => map.insert(heap, name, value)?,
        }
    }
    Ok(Value::Map(map))
}

/// Bytes are sent as they are, and a string in the declared charset. Other content follows the
/// type in the headers, or else `usual`.
fn encode(
    heap: &Heap,
    headers: Option<Value>,
    content: Option<Value>,
    usual: &str,
) -> Result<(Headers, Body)> {
    let mut headers =
        headers.map_or(Ok(Vec::new()), |it| pairs(heap, &*Gc::<Map>::from_value(it)?))?;
    let Some(content) = content else { return Ok((headers, Body::default())) };
    let declared = net::find_header(&headers, CONTENT_TYPE).map(str::to_lowercase);
    let (body, implied) = match content {
        _ if let Some(bytes) = content.as_bytes() => (bytes.contents().to_vec(), BINARY),
        Value::Text(text) => (net::text_body(&headers, &text)?, PLAIN),
        Value::Map(fields) if !declared.as_deref().unwrap_or(usual).contains("json") => (
            form_urlencoded::Serializer::new(String::new())
                .extend_pairs(pairs(heap, &fields)?)
                .finish()
                .into_bytes(),
            FORM,
        ),
        _ => (net::text_body(&headers, &to_json(heap, content, "")?)?, JSON),
    };
    if declared.is_none() {
        headers.push((CONTENT_TYPE.into(), implied.into()));
    }
    Ok((headers, body.into()))
}

fn message_of(vm: &Vm, parts: &[(&str, Value)]) -> Result<Value> {
    vm.heap.map_from(parts.iter().map(|&(name, value)| (vm.text(name), value))).map(Value::Map)
}

fn response_content(vm: &mut Vm, response: &Response) -> Result<Value> {
    let hint = "give `http-request` `'as' 'bytes'`, and `decode-text` the right encoding";
    content(vm, &response.headers, &response.body, "the body of the response", hint)
}

/// A string, or bytes if the body is not text. `name` and `hint` are for a warning.
fn content(vm: &mut Vm, headers: &Headers, body: &[u8], name: &str, hint: &str) -> Result<Value> {
    let Some(decoded) = net::body_text(headers, body) else { return vm.heap.bytes(body.to_vec()) };
    if let Some(doubt) = decoded.doubt {
        doubt.warn(vm, name, hint)?;
    }
    vm.heap.admit(decoded.text.len())?;
    Ok(vm.text(&decoded.text))
}
