//! The handlers. Each converts a request, asks `ide`, and converts the answer.

use std::sync::{Arc, OnceLock};

use serde::Deserialize;
use serde_json::{Value, json};
use tower_lsp::jsonrpc::{Error, ErrorCode, Result};
use tower_lsp::lsp_types::*;
use tower_lsp::{Client, LanguageServer};

use super::commands::{self, Commands};
use super::documents::{Documents, Snapshot};
use super::settings::Settings;
use super::to_proto;
use crate::lang::Role;

/// The protocol's code for a sound request that cannot be met.
const REQUEST_FAILED: i64 = -32803;

pub struct Server {
    documents: Arc<Documents>,
    commands: Commands,
    settings: OnceLock<Settings>,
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

fn capabilities(settings: Settings) -> ServerCapabilities {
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
        rename_provider: Some(match settings.can_prepare_rename {
            true => OneOf::Right(RenameOptions {
                prepare_provider: Some(true),
                work_done_progress_options: Default::default(),
            }),
            false => OneOf::Left(true),
        }),
        document_symbol_provider: Some(OneOf::Left(true)),
        folding_range_provider: Some(true.into()),
        document_formatting_provider: Some(OneOf::Left(true)),
        semantic_tokens_provider: Some(tokens.into()),
        inlay_hint_provider: Some(OneOf::Left(true)),
        code_action_provider: Some(match settings.with_action_literals {
            true => CodeActionOptions {
                code_action_kinds: Some(vec![CodeActionKind::QUICKFIX]),
                ..Default::default()
            }
            .into(),
            false => settings.can_apply_edits.into(),
        }),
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
        // `repair` has put the client's own parameters here.
        let params = params.initialization_options.unwrap_or_default();
        let settings = *self.settings.get_or_init(|| Settings::of(&params));
        let info = ServerInfo {
            name: "efsm".to_owned(),
            version: Some(env!("CARGO_PKG_VERSION").to_owned()),
        };
        Ok(InitializeResult { capabilities: capabilities(settings), server_info: Some(info) })
    }

    async fn shutdown(&self) -> Result<()> {
        Ok(())
    }

    async fn did_open(&self, params: DidOpenTextDocumentParams) {
        let TextDocumentItem { uri, version, text, .. } = params.text_document;
        self.documents.store(Snapshot::new(uri, version, text), self.settings());
    }

    async fn did_change(&self, params: DidChangeTextDocumentParams) {
        if let Some(old) = self.documents.get(&params.text_document.uri) {
            let new = old.edited(params.text_document.version, params.content_changes);
            self.documents.store(new, self.settings());
        }
    }

    async fn did_close(&self, params: DidCloseTextDocumentParams) {
        self.documents.close(params.text_document.uri).await;
    }

    async fn completion(&self, params: CompletionParams) -> Result<Option<CompletionResponse>> {
        let settings = self.settings();
        self.ask_at(params.text_document_position, move |at, offset| {
            let (span, found) = at.document().completions(offset);
            let range = at.range(&span);
            let items = found.into_iter().enumerate();
            Some(CompletionResponse::Array(
                items
                    .map(|(rank, item)| to_proto::completion(range, rank, item, settings))
                    .collect(),
            ))
        })
        .await
    }

    async fn signature_help(&self, params: SignatureHelpParams) -> Result<Option<SignatureHelp>> {
        let settings = self.settings();
        let help = move |at: &Snapshot, offset| {
            Some(to_proto::signature_help(at.document().signature_help(offset)?, settings))
        };
        self.ask_at(params.text_document_position_params, help).await
    }

    async fn hover(&self, params: HoverParams) -> Result<Option<Hover>> {
        let as_markdown = self.settings().markdown_in_hovers;
        self.ask_at(params.text_document_position_params, move |at, offset| {
            let (span, text) = at.document().hover(offset)?;
            Some(Hover {
                contents: HoverContents::Markup(to_proto::markup(text, as_markdown)),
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
        let settings = self.settings();
        self.ask(params.text_document, move |at| {
            Some(to_proto::outline(at, at.document().outline(), settings))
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
            let edits = at.document().formatting()?;
            // It may stand for something else in the client's text, which must not be overwritten.
            let is_safe = edits.iter().all(|(_, text)| !text.contains(char::REPLACEMENT_CHARACTER));
            is_safe.then(|| edits.into_iter().map(|edit| to_proto::text_edit(at, edit)).collect())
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
        let settings = self.settings();
        let is_wanted = (settings.with_action_literals || settings.can_apply_edits)
            && params.context.only.is_none_or(|kinds| kinds.contains(&CodeActionKind::QUICKFIX));
        self.ask(params.text_document, move |at| {
            let diagnostics = is_wanted.then(|| at.diagnostics())?;
            let actions = at.document().actions(&at.span(params.range), &diagnostics);
            let convert = |(fix, answers)| match settings.with_action_literals {
                true => to_proto::code_action(at, fix, answers, settings),
                false => commands::fix_command(at, fix).into(),
            };
            Some(actions.into_iter().map(convert).collect())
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
        let unknown = || Error::invalid_params("unknown command or arguments");
        let open =
            |uri: &Url| self.documents.get(uri).ok_or_else(|| refusal("the document is not open"));
        if params.command == commands::APPLY_FIX {
            let (uri, version, edits) =
                commands::parse_fix(params.arguments).ok_or_else(unknown)?;
            if open(&uri)?.version != version {
                return Err(refusal("the document has changed since this fix was offered"));
            }
            return self.commands.apply(uri, edits).await.map(Some);
        }
        let (uri, command) = commands::parse(&params).ok_or_else(unknown)?;
        let snapshot = open(&uri)?;
        self.commands.run(command, snapshot, self.settings().can_show_documents).await.map(Some)
    }
}
