//! Sending datagrams.

use davit_runtime::ir::Effect;
use davit_runtime::net::SendFailure;
use davit_runtime::value::{List, Text};
use davit_runtime::{Error, Gc, Primitive, Result, Value, Vm, Vocabulary, tasks};

use super::collections::integer;

const SENT: i64 = 0;
const UNKNOWN_HOST: i64 = -1;
const NETWORK_ERROR: i64 = -2;

/// The examples send nothing: there is no such port.
pub static WORDS: Vocabulary = Vocabulary {
    title: "UDP",
    words: &[
        Primitive::new(
            "udp-send-str",
            "( host port s -- n )",
            "Sends a string or bytes. Gives 0, or -1 for an unknown host, or -2 for a network \
             error.",
        )
        .examples(&[("'127.0.0.1' 70000 'A' udp-send-str .", "-2")])
        .control(Some(Effect::new(3, 1)), |vm| {
            let datagram = vm.pop::<Value>()?.with_data(|data| Ok(data.to_vec()))?;
            send(vm, datagram)
        }),
        Primitive::new(
            "udp-send-lst",
            "( host port list -- n )",
            "Likewise sends a list of bytes.",
        )
        .examples(&[("'127.0.0.1' 70000 [ 65 66 ] udp-send-lst .", "-2")])
        .control(Some(Effect::new(3, 1)), |vm| {
            let list: Gc<List> = vm.pop()?;
            send(vm, list.iter().map(byte).collect::<Result<_>>()?)
        }),
        Primitive::new("udp-send-byte", "( host port byte -- n )", "Likewise sends one byte.")
            .examples(&[("'127.0.0.1' 70000 65 udp-send-byte .", "-2")])
            .source("-> byte  [ byte ] udp-send-lst"),
    ],
};

fn byte(number: Value) -> Result<u8> {
    match integer(number)? {
        byte @ -128..=255 => Ok(byte as u8),
        _ => Err(Error::expected("a byte", number)),
    }
}

fn send(vm: &mut Vm, datagram: Vec<u8>) -> Result<()> {
    let network = vm.host.network()?;
    let (port, host) = (integer(vm.pop()?)?, vm.pop::<Gc<Text>>()?.as_str().to_owned());
    let Ok(port) = u16::try_from(port) else { return vm.push(NETWORK_ERROR) };
    let work = move || match network.send_datagram(&host, port, &datagram) {
        Ok(()) => SENT,
        Err(SendFailure::UnknownHost) => UNKNOWN_HOST,
        Err(SendFailure::Network) => NETWORK_ERROR,
    };
    tasks::block_on(vm, work, |_, code| Ok(vec![Value::Int(code)]))
}
