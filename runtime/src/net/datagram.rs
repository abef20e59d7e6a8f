//! Sending UDP datagrams.

use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr, ToSocketAddrs, UdpSocket};

use crate::host::Network;

pub enum SendFailure {
    UnknownHost,
    Network,
}

impl Network {
    /// Blocks while the name is looked up, so call it on another thread. IPv4 is preferred.
    pub fn send_datagram(self, host: &str, port: u16, datagram: &[u8]) -> Result<(), SendFailure> {
        let addresses = (host, port).to_socket_addrs().into_iter().flatten();
        let address = addresses.min_by_key(SocketAddr::is_ipv6).ok_or(SendFailure::UnknownHost)?;
        send_to(address, datagram).map(drop).map_err(|_| SendFailure::Network)
    }
}

fn send_to(address: SocketAddr, datagram: &[u8]) -> io::Result<usize> {
    let socket = match address {
        SocketAddr::V4(_) => UdpSocket::bind((Ipv4Addr::UNSPECIFIED, 0)),
        SocketAddr::V6(_) => UdpSocket::bind((Ipv6Addr::UNSPECIFIED, 0)),
    }?;
    socket.set_broadcast(true)?;
    socket.send_to(datagram, address)
}
