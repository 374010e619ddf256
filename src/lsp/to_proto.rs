//! From `ide`'s plain structs to the protocol's.

use std::collections::HashMap;

use tower_lsp::lsp_types::{
    self as lsp, CompletionItemKind, SemanticTokenModifier, SemanticTokenType, SymbolKind,
};

use super::documents::Snapshot;
use super::settings::Settings;
use crate::ide::{Class, Completion, Entry, Fold, Hint, HintKind, Overload, SignatureHelp};
use crate::lang::{Diagnostic, Fix, Reference, Role, Severity, Symbol};
use crate::model::Span;

pub fn diagnostic(at: &Snapshot, found: &Diagnostic, settings: Settings) -> lsp::Diagnostic {
    let label = found
        .labels
        .first()
        .map(|(_, label)| label)
        .filter(|label| !found.message.contains(*label));
    let others = found.labels.get(1..).unwrap_or_default();
    let (linked, in_words) =
        others.split_at(if settings.with_related_information { others.len() } else { 0 });
    let in_words = in_words
        .iter()
        .map(|(span, label)| format!("line {}: {label}", at.index.line_of(span.start) + 1));
    let lines = [&found.message]
        .into_iter()
        .chain(label)
        .cloned()
        .chain(in_words)
        .chain(found.notes.clone());
    let related = linked.iter().map(|(span, label)| lsp::DiagnosticRelatedInformation {
        location: location(at, span),
        message: label.clone(),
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
        message: lines.collect::<Vec<_>>().join("\n"),
        related_information: Some(related.collect()).filter(|related: &Vec<_>| !related.is_empty()),
        ..lsp::Diagnostic::default()
    }
}

pub fn location(at: &Snapshot, span: &Span) -> lsp::Location {
    lsp::Location::new(at.uri.clone(), at.range(span))
}

pub fn markup(markdown: String, is_wanted: bool) -> lsp::MarkupContent {
    if is_wanted {
        return lsp::MarkupContent { kind: lsp::MarkupKind::Markdown, value: markdown };
    }
    // Backticks around a name read well as they are, but the fences around a block do not.
    let is_fence =
        |line: &str| line.starts_with("```") && !line.trim_start_matches('`').contains('`');
    let lines: Vec<_> = markdown.lines().filter(|line| !is_fence(line)).collect();
    lsp::MarkupContent { kind: lsp::MarkupKind::PlainText, value: lines.join("\n") }
}

fn documentation(doc: String, as_markdown: bool) -> Option<lsp::Documentation> {
    (!doc.is_empty()).then(|| match as_markdown {
        true => lsp::Documentation::MarkupContent(markup(doc, true)),
        false => lsp::Documentation::String(markup(doc, false).value),
    })
}

/// `rank` keeps the server's order in the editor's list.
pub fn completion(
    range: lsp::Range,
    rank: usize,
    found: Completion,
    settings: Settings,
) -> lsp::CompletionItem {
    let (new_text, format) = match found.snippet.filter(|_| settings.with_snippets) {
        Some(snippet) => (snippet, lsp::InsertTextFormat::SNIPPET),
        None => (found.text, lsp::InsertTextFormat::PLAIN_TEXT),
    };
    lsp::CompletionItem {
        label: found.label,
        kind: Some(completion_kind(found.symbol, settings)),
        detail: Some(found.detail).filter(|detail| !detail.is_empty()),
        documentation: documentation(found.doc, settings.markdown_in_completions),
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
        Symbol::Primitive(_) | Symbol::Container(_) | Symbol::Alias(_) => {
            (Item::STRUCT, Kind::STRUCT, Token::TYPE)
        }
        Symbol::Variant(..) => (Item::ENUM_MEMBER, Kind::ENUM_MEMBER, Token::ENUM_MEMBER),
        Symbol::Const(_) => (Item::CONSTANT, Kind::CONSTANT, Token::VARIABLE),
        Symbol::Function(_) | Symbol::Builtin(_) | Symbol::Intrinsic(_) => {
            (Item::FUNCTION, Kind::FUNCTION, Token::FUNCTION)
        }
        Symbol::Local(..) => (Item::VARIABLE, Kind::VARIABLE, Token::PARAMETER),
        Symbol::Register(_) => (Item::VARIABLE, Kind::VARIABLE, Token::VARIABLE),
        Symbol::Input(_) => (Item::METHOD, Kind::METHOD, Token::METHOD),
        Symbol::Output(_) => (Item::EVENT, Kind::EVENT, Token::EVENT),
        Symbol::State(_) => (Item::CLASS, Kind::CLASS, Token::CLASS),
    }
}

fn completion_kind(symbol: Option<Symbol>, settings: Settings) -> CompletionItemKind {
    use CompletionItemKind as Item;
    match symbol.map_or(Item::KEYWORD, |symbol| kinds(symbol).0) {
        kind if settings.with_all_completion_kinds => kind,
        Item::ENUM_MEMBER | Item::CONSTANT => Item::VALUE,
        Item::STRUCT => Item::CLASS,
        Item::EVENT => Item::CONSTRUCTOR,
        kind => kind,
    }
}

fn symbol_kind(symbol: Option<Symbol>, settings: Settings) -> SymbolKind {
    match symbol.map_or(SymbolKind::FUNCTION, |symbol| kinds(symbol).1) {
        kind if settings.with_all_symbol_kinds => kind,
        SymbolKind::ENUM_MEMBER => SymbolKind::CONSTANT,
        SymbolKind::STRUCT => SymbolKind::CLASS,
        SymbolKind::EVENT => SymbolKind::CONSTRUCTOR,
        kind => kind,
    }
}

pub fn signature_help(help: SignatureHelp, settings: Settings) -> lsp::SignatureHelp {
    lsp::SignatureHelp {
        signatures: help.overloads.into_iter().map(|own| signature(own, settings)).collect(),
        active_signature: Some(help.chosen as u32),
        active_parameter: Some(help.active as u32),
    }
}

fn signature(overload: Overload, settings: Settings) -> lsp::SignatureInformation {
    let Overload { label, params, doc } = overload;
    let column = |offset: usize| label[..offset].encode_utf16().count() as u32;
    let parameters = params.into_iter().map(|span| lsp::ParameterInformation {
        label: match settings.with_label_offsets {
            true => lsp::ParameterLabel::LabelOffsets([column(span.start), column(span.end)]),
            false => lsp::ParameterLabel::Simple(label[span].to_owned()),
        },
        documentation: None,
    });
    lsp::SignatureInformation {
        parameters: Some(parameters.collect()),
        label,
        documentation: documentation(doc, settings.markdown_in_signatures),
        active_parameter: None,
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

pub fn title(fix: &Fix) -> String {
    let mut title = fix.title.clone();
    if let Some(initial) = title.get_mut(..1) {
        initial.make_ascii_uppercase();
    }
    title
}

pub fn code_action(
    at: &Snapshot,
    fix: Fix,
    answers: Option<&Diagnostic>,
    settings: Settings,
) -> lsp::CodeActionOrCommand {
    let action = lsp::CodeAction {
        title: title(&fix),
        kind: Some(lsp::CodeActionKind::QUICKFIX),
        diagnostics: answers.map(|found| vec![diagnostic(at, found, settings)]),
        edit: Some(workspace_edit(at, fix.edits)),
        ..lsp::CodeAction::default()
    };
    action.into()
}

pub fn outline(
    at: &Snapshot,
    entries: Vec<Entry>,
    settings: Settings,
) -> lsp::DocumentSymbolResponse {
    match settings.with_nested_symbols {
        true => {
            Vec::from_iter(entries.into_iter().map(|e| document_symbol(at, e, settings))).into()
        }
        false => flat_symbols(at, &entries, None, settings).into(),
    }
}

fn flat_symbols(
    at: &Snapshot,
    entries: &[Entry],
    container: Option<&str>,
    settings: Settings,
) -> Vec<lsp::SymbolInformation> {
    let mut symbols = Vec::new();
    for entry in entries {
        #[expect(deprecated, reason = "the field must be named, and has no default")]
        symbols.push(lsp::SymbolInformation {
            name: entry.name.clone(),
            kind: symbol_kind(entry.symbol, settings),
            location: location(at, &entry.span),
            container_name: container.map(str::to_owned),
            tags: None,
            deprecated: None,
        });
        symbols.extend(flat_symbols(at, &entry.children, Some(&entry.name), settings));
    }
    symbols
}

fn document_symbol(at: &Snapshot, entry: Entry, settings: Settings) -> lsp::DocumentSymbol {
    #[expect(deprecated, reason = "the field must be named, and has no default")]
    lsp::DocumentSymbol {
        name: entry.name,
        detail: Some(entry.detail),
        kind: symbol_kind(entry.symbol, settings),
        range: at.range(&entry.span),
        selection_range: at.range(&entry.name_span),
        children: Some(
            entry.children.into_iter().map(|child| document_symbol(at, child, settings)).collect(),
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
    let is_built_in = symbol.is_built_in();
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
