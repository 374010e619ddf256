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
    let connect = |candidate| TcpStream::connect_timeout(&candidate, limit);
    let stream = first_success(address.to_socket_addrs()?.map(connect))?;
    stream.set_nodelay(true)?;
    stream.set_nonblocking(true)?;
    Ok(stream)
}

/// A name may have addresses that cannot work, as `::1` where IPv6 is off. Their errors must not
/// hide a refusal from another, which may mean that the server is still starting.
fn first_success<T>(attempts: impl Iterator<Item = io::Result<T>>) -> io::Result<T> {
    let mut telling = io::Error::from(ErrorKind::AddrNotAvailable);
    for attempt in attempts {
        match attempt {
            Ok(success) => return Ok(success),
            Err(_) if telling.kind() == ErrorKind::ConnectionRefused => {}
            Err(error) => telling = error,
        }
    }
    Err(telling)
}

impl Peer for TcpStream {
    fn wait(&self, direction: Direction) {
        poll(self, direction);
    }

    fn ending(&mut self) -> String {
        "the adapter closed the connection".to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::ErrorKind::{AddrNotAvailable, ConnectionRefused, NetworkUnreachable};
    use super::*;

    fn outcome(attempts: &[Result<u8, ErrorKind>]) -> Result<u8, ErrorKind> {
        let attempts = attempts.iter().map(|attempt| attempt.map_err(io::Error::from));
        first_success(attempts).map_err(|error| error.kind())
    }

    #[test]
    fn an_address_that_cannot_work_hides_no_refusal() {
        for useless in [AddrNotAvailable, NetworkUnreachable] {
            assert_eq!(outcome(&[Err(ConnectionRefused), Err(useless)]), Err(ConnectionRefused));
            assert_eq!(outcome(&[Err(useless), Err(ConnectionRefused)]), Err(ConnectionRefused));
            assert_eq!(outcome(&[Err(useless), Ok(1), Ok(2)]), Ok(1));
            assert_eq!(outcome(&[Err(useless)]), Err(useless));
        }
    }
}
