//! What the bundled `unix/socket.fs` is built on. A connection is a file, and so is a server.

use std::io::{self, BufReader};

use davit_runtime::ir::Effect;
use davit_runtime::{Error, ErrorKind, Result, Value, Vm, fixed, tasks};

use super::exceptions::{coded, result_of};
use super::streams::{Stream, bad_file, streams};
use super::{bytes, flag, text, write};
use crate::forth_words;

forth_words! { "Sockets":
    "(socket-connect)" "( addr u port -- file )" "Connects to a host." hidden
        .control(Some(Effect::new(3, 1)), connect);
    "(socket-bind)" "( addr u port -- server )" "Listens at an address of this machine." hidden
        .control(Some(Effect::new(3, 1)), bind);
    "(socket-accept)" "( server -- file )" "Waits for a connection." hidden
        .control(Some(Effect::new(1, 1)), accept);
    "(socket-port)" "( server -- port )" "The port at which a server listens." hidden
        .does(fixed!(port_of));
    "(socket-receive)" "( file addr u -- u' flag )"
        "Reads what arrives in a moment. The flag is false if nothing has, but something may."
        hidden
        .does(fixed!(receive));
}

fn failure(doing: &str, cause: &io::Error) -> Error {
    coded(result_of(cause), Error::io(doing, cause))
}

fn pop_endpoint(vm: &mut Vm) -> Result<(String, u16)> {
    let (port, length, address) = (vm.pop::<i64>()?, vm.pop()?, vm.pop()?);
    let not_a_port = |_| Error::new(ErrorKind::Range, format!("{port} is not a port number"));
    Ok((text(vm, address, length)?, port.try_into().map_err(not_a_port)?))
}

/// Runs `open` on another thread, so that an interrupt ends the wait, and pushes its file.
fn open_in_background<T: Send + 'static>(
    vm: &mut Vm,
    doing: String,
    open: impl FnOnce() -> io::Result<T> + Send + 'static,
    stream: fn(T) -> Stream,
) -> Result<()> {
    tasks::block_on(vm, open, move |vm, opened| {
        let opened = opened.map_err(|cause| failure(&doing, &cause))?;
        Ok(vec![Value::Int(streams(vm).add(stream(opened)))])
    })
}

/// `(socket-connect)`
fn connect(vm: &mut Vm) -> Result<()> {
    let (network, (host, port)) = (vm.host.network()?, pop_endpoint(vm)?);
    let doing = format!("cannot connect to port {port} of {host}");
    let connect = move || network.connect(&host, port).map(BufReader::new);
    open_in_background(vm, doing, connect, Stream::Channel)
}

/// `(socket-bind)`
fn bind(vm: &mut Vm) -> Result<()> {
    let (network, (host, port)) = (vm.host.network()?, pop_endpoint(vm)?);
    let doing = format!("cannot listen at port {port} of {host}");
    open_in_background(vm, doing, move || network.bind(&host, port), Stream::Server)
}

/// `(socket-accept)`
fn accept(vm: &mut Vm) -> Result<()> {
    const DOING: &str = "cannot accept a connection";
    let server = vm.pop()?;
    let Ok(Stream::Server(listener)) = streams(vm).get(server) else {
        return Err(failure(DOING, &bad_file()));
    };
    let listener = listener.clone();
    let accept = move || listener.accept().map(BufReader::new);
    open_in_background(vm, DOING.into(), accept, Stream::Channel)
}

/// `(socket-port)`
fn port_of(vm: &mut Vm, server: i64) -> Result<i64> {
    let port = match streams(vm).get(server) {
        Ok(Stream::Server(listener)) => listener.port(),
        _ => Err(bad_file()),
    };
    port.map(i64::from).map_err(|cause| failure("cannot tell a server's port", &cause))
}

/// `(socket-receive)`
fn receive(vm: &mut Vm, file: i64, address: i64, room: i64) -> Result<(i64, i64)> {
    let room = bytes(vm, address, room)?.len();
    vm.output.flush()?;
    let received = streams(vm).get(file).and_then(Stream::reader).and_then(|reader| {
        let ahead = reader.fill_buf()?;
        let taken = ahead[..ahead.len().min(room)].to_vec();
        reader.consume(taken.len());
        Ok(taken)
    });
    match received {
        Ok(taken) => write(vm, address, &taken).map(|()| (taken.len() as i64, flag(true))),
        Err(cause) if cause.kind() == io::ErrorKind::Interrupted => Ok((0, flag(false))),
        Err(cause) => Err(failure("cannot read from a socket", &cause)),
    }
}
