//! `efsm serve`: be a model, over the adapter protocol.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use super::files::{self, Source};
use super::system::load_machine;
use super::{Failure, Outcome, Verdict};
use crate::model::Configuration;
use crate::sul::protocol::{self, MAX_LINE_BYTES};

/// Be a model, over the adapter protocol
#[derive(clap::Args)]
#[command(after_help = "Examples:
  echo '{\"input\": \"vend\"}' | efsm serve drinks.efsm
  efsm serve drinks.efsm --listen 127.0.0.1:7000")]
pub struct Args {
    /// A .efsm or .dot file
    model: PathBuf,
    /// Serve on TCP. Port 0 takes a free one; the address goes to standard error
    #[arg(long, value_name = "ADDR")]
    listen: Option<String>,
    /// Let all connections drive one machine, instead of a fresh one each
    #[arg(long, requires = "listen")]
    keep_state: bool,
    /// Decides the values of `fresh()` and `any()`
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
}

pub fn run(args: Args) -> Outcome {
    if files::is_stdin(&args.model) && args.listen.is_none() {
        return Err(Failure::new(
            "the model and the requests cannot both come from standard input: \
             name a file, or add --listen",
        ));
    }
    let model = load_machine(&args.model)?;
    let start = || Mutex::new(model.machine.seeded_configuration(args.seed));
    let Some(address) = &args.listen else {
        converse(&model, &start(), io::stdin().lock(), io::stdout().lock())?;
        return Ok(Verdict::Fine);
    };
    let refused = |error| Failure::new(format!("cannot listen on {address}: {error}"));
    let listener = TcpListener::bind(address).map_err(refused)?;
    files::print_error(&format!("listening on {}\n", listener.local_addr().map_err(refused)?));
    let shared = args.keep_state.then(start);
    let serve = |stream: TcpStream| attend(&model, shared.as_ref().unwrap_or(&start()), &stream);
    std::thread::scope(|scope| {
        for stream in listener.incoming().flatten() {
            // With no thread to be had, the connection is dropped and the server goes on.
            _ = std::thread::Builder::new().spawn_scoped(scope, move || serve(stream));
        }
    });
    Ok(Verdict::Fine)
}

/// A bad request ends its connection, not the server.
fn attend(model: &Source, at: &Mutex<Configuration>, stream: &TcpStream) {
    _ = stream.set_nodelay(true);
    if let Err(Failure(text)) = converse(model, at, BufReader::new(stream), stream) {
        files::print_error(&text);
    }
}

/// Answers requests until the other side leaves, or one cannot be answered.
fn converse(
    model: &Source,
    at: &Mutex<Configuration>,
    mut requests: impl BufRead,
    mut answers: impl Write,
) -> Result<(), Failure> {
    let mut line = Vec::new();
    for number in 1.. {
        line.clear();
        let mut limited = requests.by_ref().take(MAX_LINE_BYTES as u64 + 1);
        if !matches!(limited.read_until(b'\n', &mut line), Ok(1..)) {
            break;
        }
        if line.trim_ascii().is_empty() {
            continue;
        }
        let (json, failure) = match answer(model, at, &line, number) {
            Ok(json) => (json, None),
            Err((cause, failure)) => (serde_json::json!({"error": cause}), Some(failure)),
        };
        let sent = answers.write_all(format!("{json}\n").as_bytes()).and_then(|()| answers.flush());
        if sent.is_err() || failure.is_some() {
            return failure.map_or(Ok(()), Err);
        }
    }
    Ok(())
}

/// A failure comes as a line for the other side, and in full for the log.
fn answer(
    model: &Source,
    at: &Mutex<Configuration>,
    line: &[u8],
    number: usize,
) -> Result<serde_json::Value, (String, Failure)> {
    let machine = &model.machine;
    let bad = |cause: String| (cause.clone(), Failure::new(format!("request {number}: {cause}")));
    if line.len() > MAX_LINE_BYTES {
        return Err(bad(format!("the line is longer than {} MiB", MAX_LINE_BYTES >> 20)));
    }
    let request = protocol::parse(line);
    let input = request.and_then(|request| protocol::read_request(&machine.interface, &request));
    let input = input.map_err(|trouble| bad(trouble.to_string()))?;
    let mut at = at.lock().unwrap_or_else(PoisonError::into_inner);
    let output = machine.step(&mut at, &input);
    let output = output.map_err(|error| (error.to_string(), model.eval_failure(error)))?;
    Ok(protocol::answer(&machine.interface, &output))
}
