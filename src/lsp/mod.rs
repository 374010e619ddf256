//! The language server: the protocol's side of `ide`, and nothing else.
//!
//! One thread runs the protocol. All analysis runs beside it, on a snapshot that was taken before
//! the handler's first `await`, so a request sees exactly the edits that came before it.

mod commands;
mod documents;
mod repair;
mod server;
mod settings;
mod to_proto;
mod transport;
mod uri;

use std::io;
use std::time::Duration;

use tokio::io::AsyncWriteExt;
use tower_lsp::{LspService, Server};

/// Enough that slow commands never keep a request waiting for its turn.
const CONCURRENT_REQUESTS: usize = 64;
/// As much as the main thread has, where `efsm check` does the same work.
const STACK_BYTES: usize = 8 << 20;
/// How long replies that are under way may delay the end.
const GRACE: Duration = Duration::from_secs(2);
/// How often to look for a signal: well within the second or so that editors allow before a kill.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(200);
const PIPE_BYTES: usize = 1 << 16;

/// Serves until `exit`, the end of input or an interruption, and leaves no file or process behind.
/// Says whether the client ended it with a `shutdown`.
pub fn serve(is_interrupted: fn() -> bool) -> io::Result<bool> {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_time()
        .thread_stack_size(STACK_BYTES)
        .build()?;
    let (sender, mut frames) = tokio::sync::mpsc::unbounded_channel();
    let reader = std::thread::spawn(move || transport::read_input(&sender));
    let (service, socket) = LspService::build(server::Server::new)
        .custom_method("efsm/diagram", server::Server::diagram)
        .finish();
    let (mut inlet, input) = tokio::io::duplex(PIPE_BYTES);
    let feed = async move {
        while let Some(frame) = frames.recv().await {
            if inlet.write_all(&frame).await.is_err() {
                break;
            }
            // Lets `initialize` finish before the next message, should a client not wait for it.
            tokio::task::yield_now().await;
        }
        drop(inlet);
        tokio::time::sleep(GRACE).await;
    };
    let server =
        Server::new(input, transport::Output, socket).concurrency_level(CONCURRENT_REQUESTS);
    let interruption = async {
        while !is_interrupted() {
            tokio::time::sleep(SIGNAL_INTERVAL).await;
        }
    };
    runtime.block_on(async {
        tokio::select! {
            biased;
            () = server.serve(service) => {}
            () = feed => {}
            () = interruption => {}
        }
    });
    // A search for lints may still be running, and nobody wants its result.
    runtime.shutdown_background();
    // After a signal, the reader still waits for input.
    if is_interrupted() { Ok(false) } else { reader.join().unwrap_or(Ok(false)) }
}
