//! From `ide`'s plain structs to the protocol's.

use std::collections::HashMap;

use tower_lsp::lsp_types::{
    self as lsp, CompletionItemKind, SemanticTokenModifier, SemanticTokenType, SymbolKind,
};

use super::documents::Snapshot;
use crate::ide::{Class, Completion, Entry, Fold, Hint, HintKind, SignatureHelp};
use crate::lang::{Diagnostic, Fix, Reference, Role, Severity, Symbol};
use crate::model::Span;

pub fn diagnostic(at: &Snapshot, found: &Diagnostic) -> lsp::Diagnostic {
    let label = found
        .labels
        .first()
        .map(|(_, label)| label)
        .filter(|label| !found.message.contains(*label));
    let lines = [&found.message].into_iter().chain(label).chain(&found.notes);
    let related = found.labels.iter().skip(1).map(|(span, label)| {
        lsp::DiagnosticRelatedInformation { location: location(at, span), message: label.clone() }
    });
    lsp::Diagnostic {
        range: at.range(&found.span()),
        severity: Some(match found.severity {
            Severity::Error => lsp::DiagnosticSeverity::ERROR,
            Severity::Warning => lsp::DiagnosticSeverity::WARNING,
            Severity::Note => lsp::DiagnosticSeverity::INFORMATION,
        }),
        code: Some(lsp::NumberOrString::String(found.code.to_owned())),
        source: Some("efsm".to_owned()),
        message: lines.map(String::as_str).collect::<Vec<_>>().join("\n"),
        related_information: Some(related.collect()).filter(|related: &Vec<_>| !related.is_empty()),
        ..lsp::Diagnostic::default()
    }
}

pub fn location(at: &Snapshot, span: &Span) -> lsp::Location {
    lsp::Location::new(at.uri.clone(), at.range(span))
}

pub fn markdown(value: String) -> lsp::MarkupContent {
    lsp::MarkupContent { kind: lsp::MarkupKind::Markdown, value }
}

fn documentation(doc: String) -> Option<lsp::Documentation> {
    (!doc.is_empty()).then(|| lsp::Documentation::MarkupContent(markdown(doc)))
}

/// `rank` keeps the server's order in the editor's list.
pub fn completion(
    range: lsp::Range,
    rank: usize,
    found: Completion,
    with_snippets: bool,
) -> lsp::CompletionItem {
    let (new_text, format) = match found.snippet.filter(|_| with_snippets) {
        Some(snippet) => (snippet, lsp::InsertTextFormat::SNIPPET),
        None => (found.text, lsp::InsertTextFormat::PLAIN_TEXT),
    };
    lsp::CompletionItem {
        label: found.label,
        kind: Some(found.symbol.map_or(CompletionItemKind::KEYWORD, |symbol| kinds(symbol).0)),
        detail: Some(found.detail).filter(|detail| !detail.is_empty()),
        documentation: documentation(found.doc),
        sort_text: Some(format!("{rank:06}")),
        insert_text_format: Some(format),
        text_edit: Some(lsp::TextEdit { range, new_text }.into()),
        ..lsp::CompletionItem::default()
    }
}

/// The nearest that the protocol has to each of our kinds of name.
fn kinds(symbol: Symbol) -> (CompletionItemKind, SymbolKind, SemanticTokenType) {
    use {CompletionItemKind as Item, SemanticTokenType as Token, SymbolKind as Kind};
    match symbol {
        Symbol::Machine => (Item::MODULE, Kind::MODULE, Token::NAMESPACE),
        Symbol::Enum(_) => (Item::ENUM, Kind::ENUM, Token::ENUM),
        Symbol::Primitive(_) => (Item::STRUCT, Kind::STRUCT, Token::TYPE),
        Symbol::Variant(..) => (Item::ENUM_MEMBER, Kind::ENUM_MEMBER, Token::ENUM_MEMBER),
        Symbol::Const(_) => (Item::CONSTANT, Kind::CONSTANT, Token::VARIABLE),
        Symbol::Function(_) | Symbol::Builtin(_) => {
            (Item::FUNCTION, Kind::FUNCTION, Token::FUNCTION)
        }
        Symbol::Local(..) => (Item::VARIABLE, Kind::VARIABLE, Token::PARAMETER),
        Symbol::Register(_) => (Item::VARIABLE, Kind::VARIABLE, Token::VARIABLE),
        Symbol::Input(_) => (Item::METHOD, Kind::METHOD, Token::METHOD),
        Symbol::Output(_) => (Item::EVENT, Kind::EVENT, Token::EVENT),
        Symbol::State(_) => (Item::CLASS, Kind::CLASS, Token::CLASS),
    }
}

pub fn signature_help(help: SignatureHelp) -> lsp::SignatureHelp {
    let column = |offset: usize| help.label[..offset].encode_utf16().count() as u32;
    let parameters = help.params.iter().map(|span| lsp::ParameterInformation {
        label: lsp::ParameterLabel::LabelOffsets([column(span.start), column(span.end)]),
        documentation: None,
    });
    let signature = lsp::SignatureInformation {
        parameters: Some(parameters.collect()),
        label: help.label,
        documentation: documentation(help.doc),
        active_parameter: None,
    };
    lsp::SignatureHelp {
        signatures: vec![signature],
        active_signature: Some(0),
        active_parameter: Some(help.active as u32),
    }
}

pub fn highlight(at: &Snapshot, found: &Reference) -> lsp::DocumentHighlight {
    let kind = match found.role {
        Role::Declaration => lsp::DocumentHighlightKind::TEXT,
        Role::Read => lsp::DocumentHighlightKind::READ,
        Role::Write => lsp::DocumentHighlightKind::WRITE,
    };
    lsp::DocumentHighlight { range: at.range(&found.span), kind: Some(kind) }
}

pub fn text_edit(at: &Snapshot, (span, new_text): (Span, String)) -> lsp::TextEdit {
    lsp::TextEdit { range: at.range(&span), new_text }
}

pub fn workspace_edit(at: &Snapshot, edits: Vec<(Span, String)>) -> lsp::WorkspaceEdit {
    let edits = edits.into_iter().map(|edit| text_edit(at, edit)).collect();
    lsp::WorkspaceEdit::new(HashMap::from([(at.uri.clone(), edits)]))
}

pub fn code_action(
    at: &Snapshot,
    fix: Fix,
    answers: Option<&Diagnostic>,
) -> lsp::CodeActionOrCommand {
    let mut title = fix.title;
    if let Some(initial) = title.get_mut(..1) {
        initial.make_ascii_uppercase();
    }
    let action = lsp::CodeAction {
        title,
        kind: Some(lsp::CodeActionKind::QUICKFIX),
        diagnostics: answers.map(|found| vec![diagnostic(at, found)]),
        edit: Some(workspace_edit(at, fix.edits)),
        ..lsp::CodeAction::default()
    };
    action.into()
}

pub fn document_symbol(at: &Snapshot, entry: Entry) -> lsp::DocumentSymbol {
    #[expect(deprecated, reason = "the field must be named, and has no default")]
    lsp::DocumentSymbol {
        name: entry.name,
        detail: Some(entry.detail),
        kind: entry.symbol.map_or(SymbolKind::FUNCTION, |symbol| kinds(symbol).1),
        range: at.range(&entry.span),
        selection_range: at.range(&entry.name_span),
        children: Some(
            entry.children.into_iter().map(|child| document_symbol(at, child)).collect(),
        ),
        tags: None,
        deprecated: None,
    }
}

pub fn folding_range(at: &Snapshot, fold: Fold) -> lsp::FoldingRange {
    // The line of a closing brace stays in view.
    let keeps_last = !fold.is_comment && at.text[..fold.span.end].ends_with('}');
    lsp::FoldingRange {
        start_line: at.index.line_of(fold.span.start) as u32,
        end_line: at.index.line_of(fold.span.end) as u32 - u32::from(keeps_last),
        kind: fold.is_comment.then_some(lsp::FoldingRangeKind::Comment),
        ..lsp::FoldingRange::default()
    }
}

pub fn inlay_hint(at: &Snapshot, hint: Hint) -> lsp::InlayHint {
    let is_label = hint.kind == HintKind::Label;
    lsp::InlayHint {
        position: at.position(hint.offset),
        label: hint.text.into(),
        kind: is_label.then_some(lsp::InlayHintKind::PARAMETER),
        padding_left: Some(!is_label),
        padding_right: Some(is_label),
        text_edits: None,
        tooltip: None,
        data: None,
    }
}

pub fn legend() -> lsp::SemanticTokensLegend {
    use {SemanticTokenModifier as Modifier, SemanticTokenType as Token};
    lsp::SemanticTokensLegend {
        token_types: vec![
            Token::KEYWORD,
            Token::COMMENT,
            Token::STRING,
            Token::NUMBER,
            Token::OPERATOR,
            Token::NAMESPACE,
            Token::ENUM,
            Token::TYPE,
            Token::ENUM_MEMBER,
            Token::VARIABLE,
            Token::FUNCTION,
            Token::PARAMETER,
            Token::METHOD,
            Token::EVENT,
            Token::CLASS,
        ],
        // In the order of `modifiers`.
        token_modifiers: vec![
            Modifier::DECLARATION,
            Modifier::MODIFICATION,
            Modifier::READONLY,
            Modifier::DEFAULT_LIBRARY,
        ],
    }
}

fn modifiers(class: Class) -> u32 {
    let Class::Name(symbol, role) = class else { return 0 };
    let is_built_in = matches!(symbol, Symbol::Builtin(_) | Symbol::Primitive(_));
    let flags = [
        role == Role::Declaration,
        role == Role::Write,
        matches!(symbol, Symbol::Const(_)),
        is_built_in,
    ];
    flags.into_iter().enumerate().map(|(bit, is_set)| u32::from(is_set) << bit).sum()
}

pub fn semantic_tokens(at: &Snapshot, classes: Vec<(Span, Class)>) -> lsp::SemanticTokens {
    let types = legend().token_types;
    let units = |span: Span| at.text[span].encode_utf16().count() as u32;
    let (mut previous_line, mut previous_start) = (0, 0);
    let encode = |(span, class): (Span, Class)| {
        let kind = match class {
            Class::Keyword => SemanticTokenType::KEYWORD,
            Class::Comment => SemanticTokenType::COMMENT,
            Class::String => SemanticTokenType::STRING,
            Class::Number => SemanticTokenType::NUMBER,
            Class::Operator => SemanticTokenType::OPERATOR,
            Class::Name(symbol, _) => kinds(symbol).2,
        };
        let line = at.index.line_of(span.start);
        let bounds = &at.index.lines()[line];
        let token = lsp::SemanticToken {
            delta_line: (line - previous_line) as u32,
            delta_start: units(previous_start.max(bounds.start)..span.start),
            length: units(span.start..span.end.min(bounds.end)),
            token_type: types.iter().position(|known| *known == kind).unwrap_or(0) as u32,
            token_modifiers_bitset: modifiers(class),
        };
        (previous_line, previous_start) = (line, span.start);
        token
    };
    lsp::SemanticTokens { result_id: None, data: classes.into_iter().map(encode).collect() }
}
