//! What the client can take, and what it asked for.

use serde_json::Value;

/// What a client leaves out, or gives in a form that we do not know, it does not have.
#[derive(Clone, Copy, Default)]
pub struct Settings {
    pub with_snippets: bool,
    pub markdown_in_hovers: bool,
    pub markdown_in_completions: bool,
    pub markdown_in_signatures: bool,
    pub with_label_offsets: bool,
    pub with_nested_symbols: bool,
    pub with_action_literals: bool,
    pub with_related_information: bool,
    /// A client that lists no kinds knows only those of the protocol's first version.
    pub with_all_completion_kinds: bool,
    pub with_all_symbol_kinds: bool,
    pub can_prepare_rename: bool,
    pub can_apply_edits: bool,
    pub can_show_documents: bool,
    /// Also run the lints of `efsm check --learnable`.
    pub learnable: bool,
}

impl Settings {
    /// From the parameters of `initialize`.
    pub fn of(params: &Value) -> Self {
        let capabilities = &params["capabilities"];
        let document = &capabilities["textDocument"];
        let item = &document["completion"]["completionItem"];
        let signature = &document["signatureHelp"]["signatureInformation"];
        Settings {
            with_snippets: item["snippetSupport"] == true,
            markdown_in_hovers: prefers_markdown(&document["hover"]["contentFormat"]),
            markdown_in_completions: prefers_markdown(&item["documentationFormat"]),
            markdown_in_signatures: prefers_markdown(&signature["documentationFormat"]),
            with_label_offsets: signature["parameterInformation"]["labelOffsetSupport"] == true,
            with_nested_symbols: document["documentSymbol"]["hierarchicalDocumentSymbolSupport"]
                == true,
            with_action_literals: document["codeAction"]["codeActionLiteralSupport"].is_object(),
            with_related_information: document["publishDiagnostics"]["relatedInformation"] == true,
            with_all_completion_kinds: document["completion"]["completionItemKind"]["valueSet"]
                .is_array(),
            with_all_symbol_kinds: document["documentSymbol"]["symbolKind"]["valueSet"].is_array(),
            can_prepare_rename: document["rename"]["prepareSupport"] == true,
            can_apply_edits: capabilities["workspace"]["applyEdit"] == true,
            can_show_documents: capabilities["window"]["showDocument"]["support"] == true,
            learnable: params["initializationOptions"]["learnable"] == true,
        }
    }
}

/// The formats are in the order of preference.
fn prefers_markdown(formats: &Value) -> bool {
    let mut formats = formats.as_array().into_iter().flatten().filter_map(Value::as_str);
    formats.find(|format| ["markdown", "plaintext"].contains(format)) == Some("markdown")
}
