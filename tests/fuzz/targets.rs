//! What must hold for any bytes. The modules are compiled in here, since they are private.

#![no_main]

#[path = "../../src"]
#[allow(dead_code, unused_imports)]
mod private {
    pub mod analysis;
    pub mod formats;
    pub mod ide;
    pub mod lang;
    pub mod model;
    pub mod search;
    pub mod sul;
}

use std::sync::LazyLock;

use lang::{Diagnostic, SourceFile};
use model::Machine;
use private::*;
use sul::protocol;

static TARGET: LazyLock<String> = LazyLock::new(|| std::env::var("TARGET").unwrap());
static DRINKS: LazyLock<Machine> =
    LazyLock::new(|| lang::compile(include_str!("../../examples/models/drinks.efsm")).unwrap());
/// It has parameters of every type.
static EVERY: LazyLock<Machine> =
    LazyLock::new(|| lang::compile(include_str!("../fixtures/v1/machine.efsm")).unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = lang::decode(bytes).unwrap_or_default();
    match TARGET.as_str() {
        "model" => model(text),
        "editor" => editor(text),
        "trace" => trace(&text),
        "dot" => dot(&text),
        "protocol" => bytes.split(|byte| *byte == b'\n').for_each(protocol_line),
        "journal" => journal(bytes),
        other => panic!("there is no target `{other}`"),
    }
});

fn model(text: String) {
    let document = ide::Document::new(text.clone());
    show(&text, &document.errors());
    if let Some(machine) = document.checked_machine() {
        assert_prints(machine);
        formats::write_json(machine, &Default::default());
        assert!(lang::compile(&lang::format(&text).unwrap()).is_ok());
    }
    if let Ok(formatted) = lang::format(&text) {
        assert_eq!(lang::format(&formatted), Ok(formatted));
    }
}

/// The cursor is at the first `$`.
fn editor(text: String) {
    let offset = text.find('$').unwrap_or(text.len());
    let document = ide::Document::new(text.replacen('$', "", 1));
    let diagnostics =
        [document.errors(), document.lints(true, analysis::lints::Effort::Editor)].concat();
    show(&document.text, &diagnostics);
    document.actions(&(offset..offset), &diagnostics);
    document.completions(offset);
    document.hover(offset);
    document.signature_help(offset);
    _ = document.rename(offset, "new");
    document.hints(0..document.text.len());
    _ = (document.outline(), document.folds(), document.classes(), document.lenses());
}

fn trace(text: &str) {
    match lang::parse_trace(text, &EVERY) {
        Err(errors) => show(text, &errors),
        Ok(steps) => {
            for step in steps {
                let printed = lang::print_input(&EVERY.interface, &step.input.value);
                let reread = lang::parse_trace(&printed, &EVERY).unwrap();
                assert_eq!(reread[0].input.value, step.input.value);
            }
        }
    }
}

fn dot(text: &str) {
    let (machine, diagnostics) = formats::read_dot(text);
    show(text, &diagnostics);
    if let Some(machine) = machine {
        assert_prints(&machine);
        formats::write_svg(&machine, &Default::default());
        let reread = formats::read_dot(&formats::write_dot(&machine)).0.unwrap();
        assert_eq!(reread.states.len(), machine.states.len());
    }
}

fn protocol_line(line: &[u8]) {
    let (Ok(object), interface) = (protocol::parse(line), &EVERY.interface) else { return };
    let rewritten = |json: serde_json::Value| protocol::parse(json.to_string().as_bytes()).unwrap();
    if let Ok(input) = protocol::read_request(interface, &object) {
        let request = rewritten(protocol::request(interface, &input));
        assert_eq!(protocol::read_request(interface, &request).unwrap(), input);
    }
    if let Ok(output) = protocol::read_answer(interface, &object) {
        let answer = rewritten(protocol::answer(interface, &output));
        assert_eq!(protocol::read_answer(interface, &answer).unwrap(), output);
    }
}

/// A journal that is refused is left alone, and one that is resumed can be resumed again.
fn journal(bytes: &[u8]) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let resume = || sul::Journal::resume(file.path(), &DRINKS.interface, None).map(|(_, t)| t);
    match resume() {
        Ok(trace) => assert_eq!(resume().unwrap().steps, trace.steps),
        Err(_) => assert_eq!(std::fs::read(&file).unwrap(), bytes),
    }
}

fn show(text: &str, diagnostics: &[Diagnostic]) {
    let file = SourceFile::new("any", text);
    for diagnostic in diagnostics {
        file.render(diagnostic, false);
        file.to_json(diagnostic);
        let mut edits = diagnostic.fixes.iter().flat_map(|fix| &fix.edits);
        assert!(edits.all(|(span, _)| text.get(span.clone()).is_some()));
    }
}

fn assert_prints(machine: &Machine) {
    let printed = lang::print(machine);
    let reread = lang::compile(&printed).unwrap_or_else(|errors| panic!("{printed}\n{errors:?}"));
    assert_eq!(lang::print(&reread), printed);
}
