//! Stands in for the client and the server without the Cargo feature `network`.
//!
//! No host then grants a [`Network`]. The words that use one still exist, and are refused.

use std::net::SocketAddr;

use super::{Redirects, Request, Response};
use crate::host::Network;
use crate::{Result, Trace, Value, Vm};

#[derive(Trace)]
#[trace(plain)]
pub struct Server {
    pub address: SocketAddr,
}

#[derive(Trace)]
#[trace(plain)]
pub struct Responder(());

impl Network {
    pub fn fetch(
        self,
        _: &mut Vm,
        _: Request,
        _: Redirects,
        _: impl FnOnce(&mut Vm, Response) -> Result<Vec<Value>> + Send + 'static,
    ) -> Result<()> {
        Err(Network::left_out())
    }

    pub fn listen(
        self,
        _: &mut Vm,
        _: (Option<&str>, u16),
        _: Value,
        _: fn(&mut Vm, Value, Request, Responder) -> Result<()>,
    ) -> Result<Server> {
        Err(Network::left_out())
    }
}

impl Server {
    pub fn close(&self, _: &mut Vm) {}
}

impl Responder {
    pub fn respond(&self, _: &mut Vm, _: Response) -> Result<()> {
        Err(Network::left_out())
    }

    pub fn is_answered(&self) -> bool {
        true
    }
}
