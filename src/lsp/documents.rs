//! The open documents, and the diagnostics that are published for them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::time::Duration;

use tokio::task::spawn_blocking;
use tower_lsp::Client;
use tower_lsp::lsp_types::{Position, Range, TextDocumentContentChangeEvent, Url};

use super::settings::Settings;
use super::to_proto;
use crate::analysis::lints::Effort;
use crate::ide::Document;
use crate::lang::Diagnostic;
use crate::lang::lines::LineIndex;
use crate::model::Span;

/// The lints wait for a pause in typing, since a search that has begun cannot be called off.
const LINT_DELAY: Duration = Duration::from_millis(200);

/// One version of a document. It is analysed when first asked, so a burst of edits costs little.
pub struct Snapshot {
    pub uri: Url,
    pub version: i32,
    pub text: String,
    pub index: LineIndex,
    document: OnceLock<Document>,
    lints: OnceLock<Vec<Diagnostic>>,
}

impl Snapshot {
    pub fn new(uri: Url, version: i32, text: String) -> Self {
        let (document, lints) = Default::default();
        Snapshot { uri, version, index: LineIndex::new(&text), text, document, lints }
    }

    pub fn edited(&self, version: i32, changes: Vec<TextDocumentContentChangeEvent>) -> Self {
        let mut text = self.text.clone();
        let mut index = None;
        for change in changes {
            for end in change.range.iter().flat_map(|range| [range.start, range.end]) {
                // The client may keep half of the pair, so both halves must have a place here.
                if let Some(pair) = pair_around(&text, index.as_ref().unwrap_or(&self.index), end) {
                    text.replace_range(pair, "\u{fffd}\u{fffd}");
                    index = Some(LineIndex::new(&text));
                }
            }
            let span = change.range.map_or(0..text.len(), |range| {
                span_in(&text, index.as_ref().unwrap_or(&self.index), range)
            });
            text.replace_range(span, &change.text);
            index = Some(LineIndex::new(&text));
        }
        let (document, lints) = Default::default();
        Snapshot {
            uri: self.uri.clone(),
            version,
            index: index.unwrap_or_else(|| self.index.clone()),
            text,
            document,
            lints,
        }
    }

    pub fn document(&self) -> &Document {
        self.document.get_or_init(|| Document::new(self.text.clone()))
    }

    /// With the lints' findings, if those are in. This never waits for them.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let mut diagnostics = self.document().errors();
        diagnostics.extend(self.lints.get().into_iter().flatten().cloned());
        diagnostics
    }

    pub fn offset(&self, position: Position) -> usize {
        self.span(Range::new(position, position)).start
    }

    pub fn span(&self, range: Range) -> Span {
        span_in(&self.text, &self.index, range)
    }

    pub fn position(&self, offset: usize) -> Position {
        let (line, before) = self.index.locate(&self.text, offset);
        Position::new(line as u32, before.encode_utf16().count() as u32)
    }

    pub fn range(&self, span: &Span) -> Range {
        Range::new(self.position(span.start), self.position(span.end))
    }
}

fn span_in(text: &str, index: &LineIndex, range: Range) -> Span {
    let offset =
        |at: Position| index.offset_of_utf16(text, at.line as usize, at.character as usize);
    let (start, end) = (offset(range.start), offset(range.end));
    start.min(end)..start.max(end)
}

/// The character whose two UTF-16 units the position lies between, if any.
fn pair_around(text: &str, index: &LineIndex, at: Position) -> Option<Span> {
    let line = index.lines().get(at.line as usize)?;
    let mut units = 0;
    let (offset, c) = text[line.clone()].char_indices().find(|(_, c)| {
        units += c.len_utf16();
        units > at.character as usize
    })?;
    let start = line.start + offset;
    (units - c.len_utf16() < at.character as usize).then(|| start..start + c.len_utf8())
}

pub struct Documents {
    client: Client,
    open: Mutex<HashMap<Url, Arc<Snapshot>>>,
    /// One check and one search at a time. Those that wait are mostly stale by their turn.
    checking: tokio::sync::Mutex<()>,
    searching: tokio::sync::Mutex<()>,
}

impl Documents {
    pub fn new(client: Client) -> Self {
        let (open, checking, searching) = Default::default();
        Documents { client, open, checking, searching }
    }

    fn open(&self) -> MutexGuard<'_, HashMap<Url, Arc<Snapshot>>> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self, uri: &Url) -> Option<Arc<Snapshot>> {
        self.open().get(uri).cloned()
    }

    /// Makes this the document's current version, and checks it in the background.
    pub fn store(self: &Arc<Self>, snapshot: Snapshot, settings: Settings) {
        let snapshot = Arc::new(snapshot);
        self.open().insert(snapshot.uri.clone(), snapshot.clone());
        tokio::spawn(self.clone().check(Arc::downgrade(&snapshot), settings));
    }

    pub async fn close(&self, uri: Url) {
        self.open().remove(&uri);
        let _turn = self.checking.lock().await;
        if self.get(&uri).is_none() {
            self.client.publish_diagnostics(uri, Vec::new(), None).await;
        }
    }

    /// A version that has been replaced is gone by the time it is looked at, and is skipped.
    async fn check(self: Arc<Self>, version: Weak<Snapshot>, settings: Settings) -> Option<()> {
        self.publish(&version, settings).await?;
        tokio::time::sleep(LINT_DELAY).await;
        let turn = self.searching.lock().await;
        let snapshot = self.current(&version)?;
        let search = move || {
            snapshot
                .lints
                .get_or_init(|| snapshot.document().lints(settings.learnable, Effort::Editor))
                .len()
        };
        let found = spawn_blocking(search).await.ok()?;
        drop(turn);
        if found > 0 { self.publish(&version, settings).await } else { None }
    }

    async fn publish(&self, version: &Weak<Snapshot>, settings: Settings) -> Option<()> {
        let _turn = self.checking.lock().await;
        let snapshot = self.current(version)?;
        let convert = move || {
            snapshot
                .diagnostics()
                .iter()
                .map(|found| to_proto::diagnostic(&snapshot, found, settings))
                .collect()
        };
        let diagnostics = spawn_blocking(convert).await.ok()?;
        let snapshot = self.current(version)?;
        self.client
            .publish_diagnostics(snapshot.uri.clone(), diagnostics, Some(snapshot.version))
            .await;
        Some(())
    }

    fn current(&self, version: &Weak<Snapshot>) -> Option<Arc<Snapshot>> {
        let snapshot = version.upgrade()?;
        self.get(&snapshot.uri).filter(|current| Arc::ptr_eq(current, &snapshot))
    }
}
