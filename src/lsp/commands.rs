//! The commands behind the code lenses and the quick fixes.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;
use tower_lsp::Client;
use tower_lsp::jsonrpc::Result;
use tower_lsp::lsp_types::{self as lsp, MessageType, Url};

use super::documents::Snapshot;
use super::server::{refusal, work};
use super::to_proto;
use crate::formats::{DrawOptions, write_svg};
use crate::ide::{Command, Lens};
use crate::lang::Fix;

const RUN_TEST: &str = "efsm.runTest";
const SHOW_DIAGRAM: &str = "efsm.showDiagram";
const LEARN_AND_DIFF: &str = "efsm.learnAndDiff";
pub const APPLY_FIX: &str = "efsm.applyFix";
pub const NAMES: [&str; 4] = [RUN_TEST, SHOW_DIAGRAM, LEARN_AND_DIFF, APPLY_FIX];

/// Someone is waiting. A longer run belongs on the command line.
const LEARNING_SECONDS: &str = "60";
const POLL_INTERVAL: Duration = Duration::from_millis(20);

pub fn code_lens(at: &Snapshot, lens: &Lens) -> lsp::CodeLens {
    let (name, index) = match lens.command {
        Command::RunTest(index) => (RUN_TEST, Some(json!(index))),
        Command::ShowDiagram => (SHOW_DIAGRAM, None),
        Command::LearnAndDiff => (LEARN_AND_DIFF, None),
    };
    let arguments = [json!(at.uri)].into_iter().chain(index).collect();
    let command = lsp::Command::new(lens.title.to_owned(), name.to_owned(), Some(arguments));
    lsp::CodeLens { range: at.range(&lens.span), command: Some(command), data: None }
}

/// A quick fix for a client that takes only commands.
pub fn fix_command(at: &Snapshot, fix: Fix) -> lsp::Command {
    let title = to_proto::title(&fix);
    let edits = Vec::from_iter(fix.edits.into_iter().map(|edit| to_proto::text_edit(at, edit)));
    let arguments = vec![json!(at.uri), json!(at.version), json!(edits)];
    lsp::Command::new(title, APPLY_FIX.to_owned(), Some(arguments))
}

/// The document, the version that the fix was made for, and the edits.
pub fn parse_fix(arguments: Vec<Value>) -> Option<(Url, i32, Vec<lsp::TextEdit>)> {
    serde_json::from_value(arguments.into()).ok()
}

pub fn parse(params: &lsp::ExecuteCommandParams) -> Option<(Url, Command)> {
    let command = match params.command.as_str() {
        RUN_TEST => Command::RunTest(params.arguments.get(1)?.as_u64()?.try_into().ok()?),
        SHOW_DIAGRAM => Command::ShowDiagram,
        LEARN_AND_DIFF => Command::LearnAndDiff,
        _ => return None,
    };
    Some((params.arguments.first()?.as_str()?.parse().ok()?, command))
}

pub fn draw(at: &Snapshot) -> Result<String> {
    Ok(write_svg(at.document().runnable_machine().map_err(refusal)?, &DrawOptions::default()))
}

pub struct Commands {
    client: Client,
    /// The folders with files that were shown. They last as long as the server.
    folders: Mutex<Vec<TempDir>>,
    /// Where this program was at the start. Once an upgrade replaces it, the system no longer says.
    program: PathBuf,
}

impl Commands {
    pub fn new(client: Client) -> Self {
        let program = std::env::current_exe().unwrap_or_default();
        Commands { client, folders: Mutex::default(), program }
    }

    pub async fn apply(&self, uri: Url, edits: Vec<lsp::TextEdit>) -> Result<Value> {
        let response =
            self.client.apply_edit(lsp::WorkspaceEdit::new([(uri, edits)].into())).await?;
        Ok(json!({ "applied": response.applied }))
    }

    /// If it has been removed, Linux still has the running one, and elsewhere the PATH may have one.
    fn program(&self) -> &Path {
        let places = [&self.program, Path::new("/proc/self/exe")];
        places.into_iter().find(|path| path.is_file()).unwrap_or(Path::new("efsm"))
    }

    pub async fn run(&self, command: Command, at: Arc<Snapshot>, can_show: bool) -> Result<Value> {
        match command {
            Command::RunTest(index) => {
                let (passed, message) =
                    work(move || at.document().run_test(index)).await?.map_err(refusal)?;
                self.tell(passed, &message).await;
                Ok(json!({ "passed": passed, "message": message }))
            }
            Command::ShowDiagram => {
                let svg = work(move || draw(&at)).await??;
                let path = self.new_folder().map_err(failure)?.join("diagram.svg");
                fs::write(&path, svg).map_err(failure)?;
                self.show(&path, true, can_show).await;
                Ok(json!({ "path": path }))
            }
            Command::LearnAndDiff => {
                let text =
                    work(move || at.document().runnable_machine().map(|_| at.text.clone())).await?;
                self.learn_and_diff(&text.map_err(refusal)?, can_show).await.map_err(failure)
            }
        }
    }

    /// Runs this program's own `learn` and `diff`. A process can be stopped, and takes its memory
    /// with it.
    async fn learn_and_diff(&self, text: &str, can_show: bool) -> io::Result<Value> {
        let folder = self.new_folder()?;
        fs::write(folder.join("written.efsm"), text)?;
        self.tell(true, "learning the machine as a black box").await;
        let learn = ["learn", "written.efsm", "-o", "learnt.efsm", "--max-time", LEARNING_SECONDS];
        run_efsm(self.program(), &folder, &learn, "learn.txt").await?;
        let diff = ["diff", "written.efsm", "learnt.efsm", "--ignore-start", "-o", "diff.html"];
        let (equivalent, report) = run_efsm(self.program(), &folder, &diff, "diff.txt").await?;
        self.tell(equivalent, &report.lines().take(2).collect::<Vec<_>>().join(". ")).await;
        for name in ["learnt.efsm", "diff.txt"] {
            self.show(&folder.join(name), false, can_show).await;
        }
        let model = fs::read_to_string(folder.join("learnt.efsm"))?;
        Ok(
            json!({ "model": model, "report": report, "equivalent": equivalent, "page": folder.join("diff.html") }),
        )
    }

    fn new_folder(&self) -> io::Result<PathBuf> {
        let folder = TempDir::with_prefix("efsm-")?;
        let path = folder.path().to_owned();
        self.folders.lock().unwrap_or_else(PoisonError::into_inner).push(folder);
        Ok(path)
    }

    async fn tell(&self, is_good: bool, message: &str) {
        self.client
            .show_message(if is_good { MessageType::INFO } else { MessageType::WARNING }, message)
            .await;
    }

    async fn show(&self, path: &Path, external: bool, can_show: bool) {
        let Some(uri) = Url::from_file_path(path).ok().filter(|_| can_show) else {
            return self.tell(true, &format!("wrote {}", path.display())).await;
        };
        let params = lsp::ShowDocumentParams {
            uri,
            external: Some(external),
            take_focus: Some(true),
            selection: None,
        };
        let client = self.client.clone();
        // The reply to the command does not wait for the editor's.
        tokio::spawn(async move { client.show_document(params).await });
    }
}

fn failure(cause: io::Error) -> tower_lsp::jsonrpc::Error {
    refusal(cause.to_string())
}

/// Ends its process when the request is cancelled or the server ends.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        // It has usually ended by itself.
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Whether the exit code was 0, and all that was printed. A job that could not be done is an error.
async fn run_efsm(
    program: &Path,
    folder: &Path,
    args: &[&str],
    log_name: &str,
) -> io::Result<(bool, String)> {
    let log = File::create(folder.join(log_name))?;
    let mut command = std::process::Command::new(program);
    command
        .args(args)
        .current_dir(folder)
        .stdin(Stdio::null())
        .stdout(log.try_clone()?)
        .stderr(log);
    let mut running = Running(command.spawn()?);
    let status = loop {
        match running.0.try_wait()? {
            Some(status) => break status,
            None => tokio::time::sleep(POLL_INTERVAL).await,
        }
    };
    let printed = fs::read_to_string(folder.join(log_name))?;
    match status.code() {
        Some(0 | 1 | 3) => Ok((status.success(), printed)),
        _ => Err(io::Error::other(format!("`efsm {}` failed: {printed}", args[0]))),
    }
}
