//! Standard input and output. tower-lsp ends at the first malformed message, and outlives `exit`
//! while its input is open, so messages are vetted here before it sees them.

use std::io::{self, BufRead, Read, Write};
use std::pin::Pin;
use std::task::{Context, Poll};

use serde::Deserialize;
use serde_json::Value;
use tokio::sync::mpsc::UnboundedSender;
use tower_lsp::jsonrpc::{Error, Id, Request, Response};

use super::{repair, uri};
use crate::lang::limits::MAX_SOURCE_BYTES;

/// Room for the largest source, with escapes.
const MAX_MESSAGE_BYTES: u64 = 4 * MAX_SOURCE_BYTES as u64;
const MAX_HEADER_BYTES: u64 = 1 << 16;

/// Passes on each sound message, and answers the others. Says whether `shutdown` was among them.
pub fn read_input(frames: &UnboundedSender<Vec<u8>>) -> io::Result<bool> {
    let mut input = io::stdin().lock();
    let mut was_shut_down = false;
    while let Some(body) = read_body(&mut input, MAX_MESSAGE_BYTES)? {
        match vet(&body) {
            Ok(message) if message["method"] == "exit" => break,
            Ok(message) => {
                was_shut_down |= message["method"] == "shutdown";
                if frames.send(frame(&message)).is_err() {
                    break;
                }
            }
            Err(refusal) => write_whole(&frame(&serde_json::to_value(*refusal)?))?,
        }
    }
    Ok(was_shut_down)
}

/// None at the end of the input. Without a usable length, the body is empty.
fn read_body(input: &mut impl BufRead, max_bytes: u64) -> io::Result<Option<Vec<u8>>> {
    let (mut length, mut has_header) = (0, false);
    loop {
        let mut line = Vec::new();
        if input.by_ref().take(MAX_HEADER_BYTES).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).trim().to_ascii_lowercase();
        if line.is_empty() && has_header {
            break;
        }
        has_header |= !line.is_empty();
        // What was left unread of a bad message may stand before the name.
        if let Some((_, value)) = line.rsplit_once("content-length:") {
            length = value.trim().parse().unwrap_or(0);
        }
    }
    let mut body = Vec::new();
    if length <= max_bytes {
        input.take(length).read_to_end(&mut body)?;
    }
    Ok(Some(body))
}

fn vet(body: &[u8]) -> Result<Value, Box<Response>> {
    let mut message: Value = serde_json::from_str(&repair::text(body))
        .map_err(|_| Response::from_error(Id::Null, Error::parse_error()))?;
    if Request::deserialize(&message).is_err() && Response::deserialize(&message).is_err() {
        let id = Id::deserialize(&message["id"]).unwrap_or(Id::Null);
        return Err(Response::from_error(id, Error::invalid_request()).into());
    }
    // No request of this kind is served, and tower-lsp would not say so.
    if message["method"].as_str().is_some_and(|method| method.starts_with("$/"))
        && let Ok(id @ (Id::Number(_) | Id::String(_))) = Id::deserialize(&message["id"])
    {
        return Err(Response::from_error(id, Error::method_not_found()).into());
    }
    repair::params(&mut message);
    uri::hide(&mut message);
    Ok(message)
}

fn frame(message: &Value) -> Vec<u8> {
    let body = message.to_string();
    format!("Content-Length: {}\r\n\r\n{body}", body.len()).into_bytes()
}

fn write_whole(frames: &[u8]) -> io::Result<()> {
    let mut stdout = io::stdout().lock();
    // A client that has stopped listening will close our input too, and that is what ends us.
    match stdout.write_all(frames).and_then(|()| stdout.flush()) {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => result,
    }
}

fn write_with_own_uris(mut frames: &[u8]) -> io::Result<()> {
    if !String::from_utf8_lossy(frames).contains(uri::ALIAS) {
        return write_whole(frames);
    }
    while let Some(body) = read_body(&mut frames, u64::MAX)? {
        let mut message = serde_json::from_slice(&body)?;
        uri::restore(&mut message);
        write_whole(&frame(&message))?;
    }
    Ok(())
}

/// Takes all that it is offered at once. That is always whole frames, so they never mix with ours.
pub struct Output;

impl tokio::io::AsyncWrite for Output {
    fn poll_write(self: Pin<&mut Self>, _: &mut Context, frames: &[u8]) -> Poll<io::Result<usize>> {
        Poll::Ready(write_with_own_uris(frames).map(|()| frames.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
