//! The `http` module's server, on the shared one.

use std::cell::RefCell;

use davit_runtime::net::{self, Headers, Request, Responder, Response, Server};
use davit_runtime::value::Object;
use davit_runtime::{Error, Result, Trace, Value, Vm, Vocabulary};

use super::{callable, expected, host, instance, properties, receiver};
use crate::fjs::words::{Call, callbacks};
use crate::js;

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
        host!("Server.close", "Takes no more requests.", |vm, call| {
            let state = receiver(vm, call, "Server")?.state;
            serving(&state)?.server.take().inspect(|server| server.close(vm));
            Ok(call.this)
        }),
        host!("ServerResponse.writeHead", "Sets the status and an object of headers.", write_head),
        host!("ServerResponse.end", "Sends the response, with a text as its body.", end),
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
    head: RefCell<Option<(u16, Headers)>>,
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
    server.replace(Some(net::listen(vm, (host, port), *handler, on_request)?));
    if let Some(&ready) = call.from(1).iter().take(2).find(|it| matches!(it, Value::Quot(_))) {
        callbacks::call_later(vm, ready, &[])?;
    }
    Ok(call.this)
}

fn on_request(vm: &mut Vm, handler: Value, request: Request, responder: Responder) -> Result<()> {
    let headers = request.headers.iter().map(|(name, value)| (vm.text(name), vm.text(value)));
    let headers = Value::Map(vm.heap.map_from(headers)?);
    let fields = [
        ("method", vm.text(&request.method)),
        ("url", vm.text(&request.url)),
        ("headers", headers),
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
    let state = receiver(vm, call, "ServerResponse")?.state;
    let status = whole_number(vm, "a status", call.at(0))?;
    // A status message may come before the headers.
    let fields = call.from(1).iter().take(2).find_map(|&it| js::own_properties(it));
    let mut headers = Headers::new();
    for (name, value) in fields.iter().flat_map(|it| js::entries(it)) {
        for value in if let Value::List(values) = value { values.to_vec() } else { vec![value] } {
            headers.push((js::to_string(&vm.heap, name)?, js::to_string(&vm.heap, value)?));
        }
    }
    state.expect::<Answering>("a response")?.head.replace(Some((status, headers)));
    Ok(call.this)
}

fn end(vm: &mut Vm, call: &Call) -> Result<Value> {
    let receiver = receiver(vm, call, "ServerResponse")?;
    let state = receiver.state;
    let Answering { responder, head } = state.expect("a response")?;
    let body = match call.at(0) {
        Value::Text(text) => text.as_bytes().to_vec(),
        Value::Undefined | Value::Nil => Vec::new(),
        other => return Err(expected(vm, "the text to send", other)),
    };
    let usual = receiver.get(vm.text("statusCode")).unwrap_or(Value::Float(200.0));
    let (status, headers) = match head.take() {
        Some(head) => head,
        None => (whole_number(vm, "a status", usual)?, Headers::new()),
    };
    responder.respond(vm, Response { status, headers, body })?;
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
