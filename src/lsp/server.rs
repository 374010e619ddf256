//! The handlers. Each converts a request, asks `ide`, and converts the answer.

use std::sync::{Arc, OnceLock};

use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::*;
use tower_lsp::{Client, LanguageServer};

use super::commands::{self, Commands};
use super::documents::{Documents, Snapshot};
use super::to_proto;
use crate::lang::Role;

/// The protocol's code for a sound request that cannot be met.
const REQUEST_FAILED: i64 = -32803;

pub struct Server {
    documents: Arc<Documents>,
    commands: Commands,
    settings: OnceLock<Settings>,
}

#[derive(Clone, Copy, Default)]
struct Settings {
    with_snippets: bool,
    can_show_documents: bool,
    /// Also run the lints of `efsm check --learnable`.
    learnable: bool,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct DiagramParams {
    text_document: TextDocumentIdentifier,
}

pub fn refusal(reason: impl Into<String>) -> Error {
    Error {
        code: ErrorCode::ServerError(REQUEST_FAILED),
        message: reason.into().into(),
        data: None,
    }
}

/// Works beside the protocol's thread. A fault in `ide` fails one request, not the server.
pub async fn work<T: Send + 'static>(job: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    tokio::task::spawn_blocking(job).await.map_err(|_| Error::internal_error())
}

impl Server {
    pub fn new(client: Client) -> Self {
        Server {
            documents: Arc::new(Documents::new(client.clone())),
            commands: Commands::new(client),
            settings: OnceLock::new(),
        }
    }

    fn settings(&self) -> Settings {
        self.settings.get().copied().unwrap_or_default()
    }

    /// A document that is not open has no answers.
    async fn ask<T: Send + 'static>(
        &self,
        document: TextDocumentIdentifier,
        query: impl FnOnce(&Snapshot) -> Option<T> + Send + 'static,
    ) -> Result<Option<T>> {
        let Some(snapshot) = self.documents.get(&document.uri) else { return Ok(None) };
        work(move || query(&snapshot)).await
    }

    async fn ask_at<T: Send + 'static>(
        &self,
        place: TextDocumentPositionParams,
        query: impl FnOnce(&Snapshot, usize) -> Option<T> + Send + 'static,
    ) -> Result<Option<T>> {
        self.ask(place.text_document, move |at| query(at, at.offset(place.position))).await
    }

    /// `efsm/diagram`: the machine as SVG, or null while it cannot be drawn.
    pub async fn diagram(&self, params: DiagramParams) -> Result<Option<Value>> {
        self.ask(params.text_document, |at| Some(json!({ "svg": commands::draw(at).ok()? }))).await
    }
}

fn capabilities() -> ServerCapabilities {
    let characters = |list: &str| Some(list.chars().map(String::from).collect());
    let tokens = SemanticTokensOptions {
        legend: to_proto::legend(),
        full: Some(SemanticTokensFullOptions::Bool(true)),
        ..SemanticTokensOptions::default()
    };
    ServerCapabilities {
        text_document_sync: Some(TextDocumentSyncKind::INCREMENTAL.into()),
        completion_provider: Some(CompletionOptions {
            trigger_characters: characters("(["),
            ..Default::default()
        }),
        signature_help_provider: Some(SignatureHelpOptions {
            trigger_characters: characters("(,"),
            ..Default::default()
        }),
        hover_provider: Some(true.into()),
        definition_provider: Some(OneOf::Left(true)),
        references_provider: Some(OneOf::Left(true)),
        document_highlight_provider: Some(OneOf::Left(true)),
        rename_provider: Some(OneOf::Right(RenameOptions {
            prepare_provider: Some(true),
            work_done_progress_options: Default::default(),
        })),
        document_symbol_provider: Some(OneOf::Left(true)),
        folding_range_provider: Some(true.into()),
        document_formatting_provider: Some(OneOf::Left(true)),
        semantic_tokens_provider: Some(tokens.into()),
        inlay_hint_provider: Some(OneOf::Left(true)),
        code_action_provider: Some(
            CodeActionOptions {
                code_action_kinds: Some(vec![CodeActionKind::QUICKFIX]),
                ..Default::default()
            }
            .into(),
        ),
        code_lens_provider: Some(CodeLensOptions { resolve_provider: Some(false) }),
        execute_command_provider: Some(ExecuteCommandOptions {
            commands: commands::NAMES.map(String::from).to_vec(),
            ..Default::default()
        }),
        ..ServerCapabilities::default()
    }
}

#[tower_lsp::async_trait]
impl LanguageServer for Server {
    async fn initialize(&self, params: InitializeParams) -> Result<InitializeResult> {
        let ClientCapabilities { text_document, window, .. } = params.capabilities;
        let snippets = || text_document?.completion?.completion_item?.snippet_support;
        self.settings.get_or_init(|| Settings {
            with_snippets: snippets() == Some(true),
            can_show_documents: window
                .and_then(|window| window.show_document)
                .is_some_and(|show| show.support),
            learnable: params
                .initialization_options
                .is_some_and(|options| options["learnable"] == true),
        });
        let info = ServerInfo {
            name: "efsm".to_owned(),
            version: Some(env!("CARGO_PKG_VERSION").to_owned()),
        };
        Ok(InitializeResult { capabilities: capabilities(), server_info: Some(info) })
    }

    async fn shutdown(&self) -> Result<()> {
        Ok(())
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        let TextDocumentItem { uri, version, text, .. } = params.text_document;
        self.documents.store(Snapshot::new(uri, version, text), self.settings().learnable);
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        if let Some(old) = self.documents.get(&params.text_document.uri) {
            let new = old.edited(params.text_document.version, params.content_changes);
            self.documents.store(new, self.settings().learnable);
        }
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.documents.close(params.text_document.uri).await;
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        let with_snippets = self.settings().with_snippets;
        self.ask_at(params.text_document_position, move |at, offset| {
            let (span, found) = at.document().completions(offset);
            let range = at.range(&span);
            let items = found.into_iter().enumerate();
            Some(CompletionResponse::Array(
                items
                    .map(|(rank, item)| to_proto::completion(range, rank, item, with_snippets))
                    .collect(),
            ))
        })
        .await
    }

    async fn signature_help(&self, params: SignatureHelpParams) -> Result<Option<SignatureHelp>> {
        let help = |at: &Snapshot, offset| {
            at.document().signature_help(offset).map(to_proto::signature_help)
        };
        self.ask_at(params.text_document_position_params, help).await
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        self.ask_at(params.text_document_position_params, |at, offset| {
            let (span, text) = at.document().hover(offset)?;
            Some(Hover {
                contents: HoverContents::Markup(to_proto::markdown(text)),
                range: Some(at.range(&span)),
            })
        })
        .await
    }

    async fn goto_definition(
        &self,
        params: GotoDefinitionParams,
    ) -> Result<Option<GotoDefinitionResponse>> {
        self.ask_at(params.text_document_position_params, |at, offset| {
            let spans = at.document().definitions(offset);
            Some(GotoDefinitionResponse::Array(
                spans.iter().map(|span| to_proto::location(at, span)).collect(),
            ))
        })
        .await
    }

    async fn references(&self, params: ReferenceParams) -> Result<Option<Vec<Location>>> {
        self.ask_at(params.text_document_position, move |at, offset| {
            let mut found = at.document().references(offset);
            found.retain(|found| {
                params.context.include_declaration || found.role != Role::Declaration
            });
            Some(found.iter().map(|found| to_proto::location(at, &found.span)).collect())
        })
        .await
    }

    async fn document_highlight(
        &self,
        params: DocumentHighlightParams,
    ) -> Result<Option<Vec<DocumentHighlight>>> {
        self.ask_at(params.text_document_position_params, |at, offset| {
            Some(
                at.document()
                    .references(offset)
                    .iter()
                    .map(|found| to_proto::highlight(at, found))
                    .collect(),
            )
        })
        .await
    }

    async fn prepare_rename(
        &self,
        params: TextDocumentPositionParams,
    ) -> Result<Option<PrepareRenameResponse>> {
        let prepare = |at: &Snapshot, offset| {
            Some(at.document().prepare_rename(offset).map(|found| at.range(&found.span)))
        };
        let range = self.ask_at(params, prepare).await?.transpose().map_err(refusal)?;
        Ok(range.map(PrepareRenameResponse::Range))
    }

    async fn rename(&self, params: RenameParams) -> Result<Option<WorkspaceEdit>> {
        let rename = move |at: &Snapshot, offset| {
            Some(
                at.document()
                    .rename(offset, &params.new_name)
                    .map(|edits| to_proto::workspace_edit(at, edits)),
            )
        };
        self.ask_at(params.text_document_position, rename).await?.transpose().map_err(refusal)
    }

    async fn document_symbol(
        &self,
        params: DocumentSymbolParams,
    ) -> Result<Option<DocumentSymbolResponse>> {
        self.ask(params.text_document, |at| {
            let entries = at.document().outline().into_iter();
            Some(DocumentSymbolResponse::Nested(
                entries.map(|entry| to_proto::document_symbol(at, entry)).collect(),
            ))
        })
        .await
    }

    async fn folding_range(&self, params: FoldingRangeParams) -> Result<Option<Vec<FoldingRange>>> {
        self.ask(params.text_document, |at| {
            let ranges =
                at.document().folds().into_iter().map(|fold| to_proto::folding_range(at, fold));
            Some(ranges.filter(|range| range.start_line < range.end_line).collect())
        })
        .await
    }

    async fn formatting(&self, params: DocumentFormattingParams) -> Result<Option<Vec<TextEdit>>> {
        self.ask(params.text_document, |at| {
            Some(
                at.document()
                    .formatting()?
                    .into_iter()
                    .map(|edit| to_proto::text_edit(at, edit))
                    .collect(),
            )
        })
        .await
    }

    async fn semantic_tokens_full(
        &self,
        params: SemanticTokensParams,
    ) -> Result<Option<SemanticTokensResult>> {
        self.ask(params.text_document, |at| {
            Some(to_proto::semantic_tokens(at, at.document().classes()).into())
        })
        .await
    }

    async fn inlay_hint(&self, params: InlayHintParams) -> Result<Option<Vec<InlayHint>>> {
        self.ask(params.text_document, move |at| {
            let hints = at.document().hints(at.span(params.range));
            Some(hints.into_iter().map(|hint| to_proto::inlay_hint(at, hint)).collect())
        })
        .await
    }

    async fn code_action(&self, params: CodeActionParams) -> Result<Option<CodeActionResponse>> {
        let is_wanted =
            params.context.only.is_none_or(|kinds| kinds.contains(&CodeActionKind::QUICKFIX));
        self.ask(params.text_document, move |at| {
            let diagnostics = is_wanted.then(|| at.diagnostics())?;
            let actions = at.document().actions(&at.span(params.range), &diagnostics);
            Some(
                actions
                    .into_iter()
                    .map(|(fix, answers)| to_proto::code_action(at, fix, answers))
                    .collect(),
            )
        })
        .await
    }

    async fn code_lens(&self, params: CodeLensParams) -> Result<Option<Vec<CodeLens>>> {
        self.ask(params.text_document, |at| {
            Some(at.document().lenses().iter().map(|lens| commands::code_lens(at, lens)).collect())
        })
        .await
    }

    async fn execute_command(&self, params: ExecuteCommandParams) -> Result<Option<Value>> {
        let (uri, command) = commands::parse(&params)
            .ok_or_else(|| Error::invalid_params("unknown command or arguments"))?;
        let snapshot =
            self.documents.get(&uri).ok_or_else(|| refusal("the document is not open"))?;
        self.commands.run(command, snapshot, self.settings().can_show_documents).await.map(Some)
    }
}
