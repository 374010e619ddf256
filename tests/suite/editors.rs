//! Real editors, with the configuration in `editors/`, against `efsm lsp`.

use std::time::Duration;

use crate::support::{EFSM, Scratch, efsm};
use serde_json::{Value, json};

/// `Totl` is misspelt.
const COUNTER: &str = "machine Counter

input add(n: int in 1..=9)

output Total(sum: int)

initial state Ready {
  add(n) / Totl(sum := sum + n) -> Ready
}
";

/// Runs a script of tests/fixtures/editors on `COUNTER`. Gives its report and the saved file.
fn session(editor: &str, args: &[&str]) -> (Value, String) {
    let scratch = Scratch::new();
    let mut command = assert_cmd::Command::new(editor);
    command.args(args).env("EFSM", EFSM).env("MODEL", scratch.write("counter.efsm", COUNTER));
    command.env("REPORT", scratch.path("report.json")).env("HOME", scratch.path(""));
    command.timeout(Duration::from_secs(120)).assert().success();
    (serde_json::from_str(&scratch.read("report.json")).unwrap(), scratch.read("counter.efsm"))
}

#[test]
#[ignore = "needs Neovim"]
fn neovim_gets_a_diagnostic_completes_and_renames() {
    let plugin = format!("set runtimepath^={}/editors/neovim", env!("CARGO_MANIFEST_DIR"));
    let script = "luafile tests/fixtures/editors/neovim.lua";
    let (report, saved) =
        session("nvim", &["--headless", "--clean", "--cmd", &plugin, "-c", script]);
    let expected = json!({
        "filetype": "efsm",
        "colour": "efsmDeclaration",
        "diagnostic": [8, 12, "E201"],
        "offered": "Total",
    });
    assert_eq!(report, expected);
    assert_eq!(saved, COUNTER.replace("Totl", "Total").replace("sum", "amount"));
}

#[test]
#[ignore = "needs Emacs with Eglot"]
fn emacs_gets_a_diagnostic_indents_and_renames() {
    let args = ["--batch", "-L", "editors/emacs", "-l", "tests/fixtures/editors/emacs.el"];
    let (report, saved) = session("emacs", &args);
    let expected =
        json!({"mode": "efsm-mode", "colour": "font-lock-keyword-face", "diagnostic": "Totl"});
    assert_eq!(report, expected);
    assert_eq!(saved, COUNTER.replace("Ready", "Counting"));
}

/// What starts a text of tests/fixtures/editors/shared.efsm, and its colour in Neovim and in Emacs.
const COLOURS: [[&str; 3]; 11] = [
    ["type Byte", "efsmDeclaration", "keyword"],
    ["int in", "efsmType", "type"],
    ["0xFF", "efsmNumber", ""],
    ["map<", "efsmType", "type"],
    ["string>", "efsmType", "type"],
    ["from _", "efsmDeclaration", "keyword"],
    ["except", "efsmKeyword", "keyword"],
    ["fresh(", "efsmFunction", "function-name"],
    ["never", "efsmDeclaration", "keyword"],
    ["without _", "efsmKeyword", "keyword"],
    ["without /", "", ""],
];

#[test]
#[ignore = "needs Neovim and Emacs"]
fn collections_blocks_and_rules_are_coloured() {
    let model = "tests/fixtures/editors/shared.efsm";
    let text = std::fs::read_to_string(model).unwrap();
    let offsets = COLOURS.map(|[start, ..]| (text.find(start).unwrap() + 1).to_string());
    let printed = |editor, args: &[&str]| {
        let mut command = assert_cmd::Command::new(editor);
        let ran = command.args(args).timeout(Duration::from_secs(120)).assert().success();
        let colours = String::from_utf8_lossy(&ran.get_output().stdout).into_owned();
        colours.lines().map(str::to_owned).collect::<Vec<_>>()
    };
    let report = format!(
        "lua for _, at in ipairs({{{}}}) do vim.cmd('goto ' .. at) \
         io.write(vim.fn.synIDattr(vim.fn.synID(vim.fn.line('.'), vim.fn.col('.'), 1), 'name'), '\\n') end",
        offsets.join(", ")
    );
    let syntax = "source editors/neovim/syntax/efsm.vim";
    let args = ["--headless", "--clean", "-n", model, "-c", syntax, "-c", &report, "-c", "qall!"];
    assert_eq!(printed("nvim", &args), COLOURS.map(|[_, group, _]| group));
    let report = format!(
        "(progn (font-lock-ensure) (dolist (at '({})) (princ (or (get-text-property at 'face) \"\")) (princ \"\\n\")))",
        offsets.join(" ")
    );
    let args = ["--batch", "-l", "editors/emacs/efsm-mode.el", model, "--eval", &report];
    let face =
        |name: &str| if name.is_empty() { String::new() } else { format!("font-lock-{name}-face") };
    assert_eq!(printed("emacs", &args), COLOURS.map(|[.., name]| face(name)));
}

#[test]
fn helix_has_a_scope_for_every_highlight() {
    // Helix drops the last part of a name until it knows the rest.
    let known = "attribute comment constant constructor function keyword label namespace operator \
                 punctuation special string tag type variable";
    let queries = include_str!("../../grammar/tree-sitter-efsm/queries/highlights.scm");
    for capture in queries.split('@').skip(1) {
        let scope = capture.split(|c: char| !c.is_ascii_lowercase()).next().unwrap();
        assert!(known.split(' ').any(|known| known == scope), "@{scope}");
    }
}

#[test]
fn the_snippets_with_their_defaults_parse() {
    let text = std::fs::read_to_string("editors/vscode/snippets.json").unwrap();
    let snippets: Value = serde_json::from_str(&text).unwrap();
    for snippet in snippets.as_object().unwrap().values() {
        let body = match &snippet["body"] {
            Value::Array(lines) => {
                lines.iter().map(|line| format!("{}\n", line.as_str().unwrap())).collect()
            }
            line => line.as_str().unwrap().to_owned(),
        };
        let text = match snippet["prefix"].as_str().unwrap() {
            "machine" => expand(&body),
            "guard" => format!("machine M state S {{ {} }}", expand(&body)),
            _ => format!("machine M {}", expand(&body)),
        };
        let scratch = Scratch::new();
        let ran = efsm(&["fmt", &scratch.write("snippet.efsm", &text)]);
        assert_eq!(ran.code, 0, "{text}\n{}", ran.stderr);
    }
}

/// Puts the default of each `${1:default}` in its place, and in that of each `$1`.
fn expand(body: &str) -> String {
    let mut text = body.to_owned();
    while let Some((before, rest)) = text.split_once("${") {
        let (placeholder, after) = rest.split_once('}').unwrap();
        let (number, default) = placeholder.split_once(':').unwrap();
        text = format!("{before}{default}{after}").replace(&format!("${number}"), default);
    }
    text.replace("$0", "")
}
