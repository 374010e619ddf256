//! An adapter that listens on TCP.

use std::io::{self, ErrorKind};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use super::Patience;
use super::lines::{Direction, Peer, TICK, poll};
use crate::sul::{Fault, Trouble};

pub fn connect(address: &str, patience: Patience) -> Result<TcpStream, Fault> {
    let began = Instant::now();
    loop {
        let error = match try_connect(address, patience.startup) {
            Ok(stream) => return Ok(stream),
            Err(_) if patience.interrupted.load(Ordering::Relaxed) => {
                return Err(Fault::Interrupted);
            }
            Err(error) => error,
        };
        let help = match error.kind() {
            ErrorKind::ConnectionRefused if began.elapsed() < patience.listening => {
                std::thread::sleep(TICK);
                continue;
            }
            ErrorKind::ConnectionRefused => {
                "start the adapter first, or wait for it with --startup-timeout"
            }
            _ => "give the adapter's address as HOST:PORT",
        };
        return Err(Trouble::new(format!("cannot connect to {address}: {error}"))
            .help(help)
            .into());
    }
}

fn try_connect(address: &str, limit: Duration) -> io::Result<TcpStream> {
    let mut outcome = Err(ErrorKind::AddrNotAvailable.into());
    for candidate in address.to_socket_addrs()? {
        outcome = outcome.or_else(|_| TcpStream::connect_timeout(&candidate, limit));
    }
    let stream = outcome?;
    stream.set_nodelay(true)?;
    stream.set_nonblocking(true)?;
    Ok(stream)
}

impl Peer for TcpStream {
    fn wait(&self, direction: Direction) {
        poll(self, direction);
    }

    fn ending(&mut self) -> String {
        "the adapter closed the connection".to_owned()
    }
}
