//! The `http` module's server, on the shared one.

use std::cell::RefCell;

use davit_runtime::net::{self, Headers, Request, Responder, Response, Server};
use davit_runtime::value::Object;
use davit_runtime::{Error, Result, Trace, Value, Vm, Vocabulary};

use super::encodings::Encoding;
use super::{callable, expected, host, instance, properties, receiver};
use crate::js::{self, Instance};
use crate::languages::fjs::words::{Call, callbacks};

pub static WORDS: Vocabulary = Vocabulary {
    title: "The HTTP server",
    words: &[
        host!(
            "http.createServer",
            "A server that calls a function for each request.",
            |vm, call| {
                let handler = Value::Quot(callable(vm, call.at(0))?);
                instance(
                    vm,
                    "Server",
                    vm.heap.object(Serving { handler, server: RefCell::default() }),
                )
            }
        ),
        host!("Server.listen", "Starts serving on a port and a host.", listen),
        host!("Server.address", "The `address` and `port` it listens on, or null.", |vm, call| {
            let state = receiver(vm, call, "Server")?.state;
            let address = serving(&state)?.server.borrow().as_ref().map(|it| it.address);
            let Some(address) = address else { return Ok(Value::Nil) };
            let [host, port] =
                [vm.text(&address.ip().to_string()), Value::Float(address.port().into())];
            properties::object(vm, &[vm.text("address"), host, vm.text("port"), port])
                .map(Value::Map)
        }),
        host!("Server.close", "Takes no more requests, and then calls a function.", |vm, call| {
            let state = receiver(vm, call, "Server")?.state;
            serving(&state)?.server.take().inspect(|server| server.close(vm));
            call_back(vm, &[call.at(0)])?;
            Ok(call.this)
        }),
        host!(
            "ServerResponse.writeHead",
            "Sets the status, its message and the headers.",
            write_head
        ),
        host!(
            "ServerResponse.end",
            "Sends the response, with a text in some encoding as its body.",
            end
        ),
    ],
};

#[derive(Trace)]
struct Serving {
    handler: Value,
    server: RefCell<Option<Server>>,
}

#[derive(Trace)]
struct Answering {
    responder: Responder,
    /// What `writeHead` has set, with no body yet.
    head: RefCell<Option<Response>>,
}

fn serving(state: &Value) -> Result<&Serving> {
    state.expect("a server")
}

fn whole_number(vm: &Vm, wanted: &str, value: Value) -> Result<u16> {
    let number = js::to_number(value);
    Some(number as u16)
        .filter(|&it| f64::from(it) == number)
        .ok_or_else(|| expected(vm, wanted, value))
}

fn listen(vm: &mut Vm, call: &Call) -> Result<Value> {
    let state = receiver(vm, call, "Server")?.state;
    let Serving { handler, server } = serving(&state)?;
    if server.borrow().is_some() {
        return Err(Error::other("the server is listening already"));
    }
    let port =
        call.given(0).map_or(Ok(0), |port| whole_number(vm, "a port from 0 to 65535", port))?;
    let host = if let Value::Text(host) = call.at(1) { Some(host) } else { None };
    let host = host.as_ref().map(|it| it.as_str());
    server.replace(Some(vm.host.network()?.listen(vm, (host, port), *handler, on_request)?));
    call_back(vm, &[call.at(1), call.at(2)])?;
    Ok(call.this)
}

/// Queues a call of the first of these arguments that is a function, if any is.
fn call_back(vm: &mut Vm, arguments: &[Value]) -> Result<()> {
    match arguments.iter().find(|it| matches!(it, Value::Quot(_))) {
        Some(&function) => callbacks::call_later(vm, function, &[]),
        None => Ok(()),
    }
}

/// As in node, `set-cookie` is always an array.
fn headers_object(vm: &Vm, headers: &Headers) -> Result<Value> {
    let (object, cookies) = (vm.heap.map(), vm.heap.list(&[]));
    for (name, value) in headers {
        let mut value = vm.text(value);
        if name == net::SET_COOKIE {
            cookies.push(&vm.heap, value)?;
            value = Value::List(cookies);
        }
        object.insert(&vm.heap, vm.text(name), value)?;
    }
    Ok(Value::Map(object))
}

fn on_request(vm: &mut Vm, handler: Value, request: Request, responder: Responder) -> Result<()> {
    let fields = [
        ("method", vm.text(&request.method)),
        ("url", vm.text(&request.url)),
        ("headers", headers_object(vm, &request.headers)?),
    ];
    let request = instance(vm, "IncomingMessage", Value::Nil)?;
    for (name, value) in fields {
        properties::set(vm, request, vm.text(name), value)?;
    }
    let state = vm.heap.object(Answering { responder, head: RefCell::default() });
    let response = instance(vm, "ServerResponse", state)?;
    callbacks::call_later(vm, handler, &[request, response])
}

fn write_head(vm: &mut Vm, call: &Call) -> Result<Value> {
    let receiver = receiver(vm, call, "ServerResponse")?;
    let state = receiver.state;
    let Answering { responder, head } = state.expect("a response")?;
    if responder.is_answered() {
        return Err(Error::other("the request has been answered"));
    }
    let (message, fields) = match call.at(1) {
        message @ Value::Text(_) => (Some(message), call.at(2)),
        Value::Undefined | Value::Nil => (None, call.at(2)),
        fields => (None, fields),
    };
    let mut response = bare_response(vm, receiver, Some(call.at(0)), message)?;
    for (name, value) in header_pairs(vm, fields)? {
        let name = js::to_string(&vm.heap, name)?;
        for value in if let Value::List(values) = value { values.to_vec() } else { vec![value] } {
            let value = js::fill_hole(value);
            if let Value::Undefined = value {
                return Err(expected(vm, &format!("a value for the header `{name}`"), value));
            }
            response.headers.push((name.clone(), js::to_string(&vm.heap, value)?));
        }
    }
    head.replace(Some(response));
    Ok(call.this)
}

/// Node takes an object, an array of pairs, or an array of names and values in turn.
fn header_pairs(vm: &Vm, fields: Value) -> Result<Vec<(Value, Value)>> {
    let Value::List(array) = fields else {
        // Anything else is what happened to lie on the stack, and node passes it over too.
        return Ok(js::own_properties(fields).iter().flat_map(|it| js::entries(it)).collect());
    };
    let items = array.to_vec();
    let pairs: Vec<Vec<Value>> = match items.first() {
        Some(Value::List(_)) => items.iter().map(|&pair| items_of(pair)).collect(),
        _ => items.chunks(2).map(<[Value]>::to_vec).collect(),
    };
    let name_and_value = |pair: Vec<Value>| match pair[..] {
        [name @ Value::Text(_), value] => Ok((name, value)),
        _ => Err(expected(vm, "a name and a value for each header", fields)),
    };
    pairs.into_iter().map(name_and_value).collect()
}

fn items_of(value: Value) -> Vec<Value> {
    if let Value::List(array) = value { array.to_vec() } else { Vec::new() }
}

/// A status or a message that is not given is taken from the response's own properties.
fn bare_response(
    vm: &Vm,
    receiver: &Instance,
    status: Option<Value>,
    message: Option<Value>,
) -> Result<Response> {
    let status = status.or_else(|| receiver.get(vm.text("statusCode")));
    let status = status.map_or(Ok(200), |status| whole_number(vm, "a status", status))?;
    let mut response = Response::new(status, Headers::new(), Vec::new());
    if let Some(Value::Text(message)) = message.or_else(|| receiver.get(vm.text("statusMessage"))) {
        response.reason = Some(message.as_str().into());
    }
    Ok(response)
}

fn encoding(vm: &Vm, argument: Value) -> Result<Encoding> {
    let Value::Text(name) = argument else { return Ok(Encoding::Utf8) };
    Encoding::named(&name)
        .ok_or_else(|| expected(vm, "an encoding such as 'utf8', 'latin1' or 'base64'", argument))
}

fn end(vm: &mut Vm, call: &Call) -> Result<Value> {
    let receiver = receiver(vm, call, "ServerResponse")?;
    let state = receiver.state;
    let Answering { responder, head } = state.expect("a response")?;
    let body = match call.at(0) {
        Value::Text(text) => (encoding(vm, call.at(1))?.encode(&text))
            .ok_or_else(|| expected(vm, "text that fits the encoding", call.at(0)))?,
        Value::Undefined | Value::Nil | Value::Quot(_) => Vec::new(),
        other => return Err(expected(vm, "the text to send", other)),
    };
    let mut response = head.take().map_or_else(|| bare_response(vm, receiver, None, None), Ok)?;
    response.body = body.into();
    responder.respond(vm, response)?;
    call_back(vm, &[call.at(0), call.at(1), call.at(2)])?;
    Ok(call.this)
}

impl Object for Serving {
    fn type_name(&self) -> &'static str {
        "server"
    }
}

impl Object for Answering {
    fn type_name(&self) -> &'static str {
        "response"
    }
}
