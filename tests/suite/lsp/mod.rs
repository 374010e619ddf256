//! `efsm lsp` over real standard input and output. The document is always an untitled one.

mod capabilities;
mod client;
mod quirks;

use client::{Client, URI, position, range};
use serde_json::{Value, json};

const DRINKS: &str = include_str!("../../../examples/models/drinks.efsm");
const SWITCH: &str = "machine Switch
input press
output On
output Off
initial state Dark {
  press / On -> Lit
}
state Lit {
  press / Off -> Dark
}
test \"on\" {
  press / On
}
";

fn open(text: &str) -> Client {
    Client::with_document(text, capabilities::all())
}

fn at(line: u32, character: u32) -> Value {
    json!({ "position": position(line, character) })
}

fn each(list: &Value, key: &str) -> Vec<Value> {
    list.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}

#[test]
fn positions_count_utf16_units_after_an_emoji() {
    let mut client = open("machine M\nconst `😀` = \"😀\" + nme const name = \"é\"\n");
    assert_eq!(client.diagnostics(0)[0]["range"], range(1, 20, 23));
    client.edit(1, range(1, 21, 21), "a");
    assert_eq!(client.diagnostics(1), [Value::Null; 0]);
    assert_eq!(client.ask("definition", at(1, 20))[0]["range"], range(1, 31, 35));
    let tokens = client.ask("semanticTokens/full", json!({}));
    let lengths: Vec<_> = tokens["data"].as_array().unwrap().iter().skip(2).step_by(5).collect();
    assert_eq!(lengths, [7, 1, 5, 4, 1, 4, 1, 4, 5, 4, 1, 3]);
    // Inside the emoji, past the line, and past the text.
    assert_eq!(client.ask("hover", at(1, 8))["range"], range(1, 6, 10));
    assert_eq!(client.ask("hover", at(0, 99))["range"], range(0, 8, 9));
    assert_eq!(client.ask("hover", at(99, 0)), Value::Null);
}

#[test]
fn crlf_is_one_line_end_and_is_kept() {
    let mut client = open(&SWITCH.replace("-> Dark", "-> Dusk").replace('\n', "\r\n"));
    assert_eq!(client.diagnostics(0)[0]["range"], range(8, 17, 21));
    let actions = client
        .ask("codeAction", json!({ "range": range(8, 18, 18), "context": { "diagnostics": [] } }));
    let edit = json!({ "range": range(9, 1, 1), "newText": "\r\n\r\nstate Dusk {}" });
    assert_eq!(actions[0]["edit"]["changes"][URI], json!([edit]));
    let edits =
        client.ask("formatting", json!({ "options": { "tabSize": 2, "insertSpaces": true } }));
    assert!(edits[0]["newText"].as_str().unwrap().starts_with("\r\ninput press\r\n\r\n"));
}

#[test]
fn a_burst_of_edits_is_applied_in_order() {
    let mut client = open("");
    let (mut line, mut column, mut version) = (0, 0, 0);
    for c in DRINKS.chars() {
        version += 1;
        client.edit(version, range(line, column, column), &c.to_string());
        (line, column) = if c == '\n' { (line + 1, 0) } else { (line, column + 1) };
        if version % 50 == 0 {
            client.send_request(
                "textDocument/completion",
                json!({ "textDocument": { "uri": URI }, "position": position(line, column) }),
            );
        }
    }
    assert_eq!(
        client.ask("formatting", json!({ "options": { "tabSize": 2, "insertSpaces": true } })),
        json!([])
    );
    assert_eq!(client.diagnostics(version), [Value::Null; 0]);
    let versions =
        client.backlog.iter().filter_map(|message| message["params"]["version"].as_u64());
    assert!(versions.is_sorted());
    assert!(client.backlog.iter().all(|message| message["error"].is_null()));
}

#[test]
fn a_malformed_message_gets_an_error_and_the_server_goes_on() {
    let mut client = open(SWITCH);
    let error_code =
        |client: &mut Client| client.wait_for(|m| m["error"].is_object())["error"]["code"].take();
    client.send_body("{ not json");
    assert_eq!(error_code(&mut client), -32700);
    client.send_bytes(b"Content-Length: 2\r\n\r\n\xff\xfe");
    assert_eq!(error_code(&mut client), -32700);
    client.send_bytes(b"Content-Length: many\r\n\r\n{}");
    assert_eq!(error_code(&mut client), -32700);
    for body in ["[1, 2]", "7", r#"{"jsonrpc": "2.0", "id": 70, "method": 5}"#] {
        client.send_body(body);
        assert_eq!(error_code(&mut client), -32600);
    }
    assert_eq!(
        client.request("textDocument/hover", json!({ "position": 1 }))["error"]["code"],
        -32602
    );
    assert_eq!(client.request("no/such", json!({}))["error"]["code"], -32601);
    client.send_body(r#"{"jsonrpc": "2.0", "id": 999, "result": null}"#);
    assert!(
        client.ask("hover", at(1, 7))["contents"]["value"]
            .as_str()
            .unwrap()
            .contains("input press")
    );
}

#[test]
fn the_exit_code_says_whether_shutdown_came_first() {
    let mut client = open(SWITCH);
    assert_eq!(client.request("shutdown", Value::Null).get("result"), Some(&Value::Null));
    client.notify("exit", Value::Null);
    assert_eq!(client.exit_code(), 0);

    let mut client = open(SWITCH);
    client.notify("exit", Value::Null);
    assert_eq!(client.exit_code(), 1);

    let mut client = open(SWITCH);
    client.close_input();
    assert_eq!(client.exit_code(), 1);
}

#[test]
fn a_client_that_never_waits_gets_its_answers() {
    let mut client = Client::spawn();
    client.send_request("initialize", json!({ "capabilities": {} }));
    client.open(SWITCH);
    let symbols = client
        .send_request("textDocument/documentSymbol", json!({ "textDocument": { "uri": URI } }));
    client.send_request("shutdown", json!({}));
    client.notify("exit", Value::Null);
    assert_eq!(client.response(symbols)["result"][0]["name"], "Switch");
    assert_eq!(client.exit_code(), 0);
}

#[test]
fn diagnostics_are_those_of_check_with_the_lints_coming_later() {
    let text = format!("{SWITCH}const spare = 1\ntest \"wrong\" {{\n  press / Off\n}}\n");
    let checked = crate::support::efsm_with_input(&["check", "--format", "json", "-"], &text);
    let checked: Value = serde_json::from_str(&checked.stdout).unwrap();
    assert_eq!(each(&checked["diagnostics"], "code"), ["L007", "E403"]);
    let mut client = open(&text);
    let first = client.diagnostics(0);
    assert_eq!((first.len(), &first[0]["range"]), (1, &range(15, 10, 13)));
    assert_eq!(each(&client.diagnostics(0).into(), "code"), ["E403", "L007"]);
    client.notify("textDocument/didClose", json!({ "textDocument": { "uri": URI } }));
    client.wait_for(|message| message["params"]["diagnostics"] == json!([]));
    assert_eq!(client.ask("hover", at(1, 7)), Value::Null);
}

#[test]
fn an_unchecked_rule_is_a_note_that_fails_no_check() {
    let text =
        format!("{SWITCH}never \"on twice\" {{\n  _ / On\n  without _ / Off\n  _ / On\n}}\n");
    let checked = crate::support::efsm_with_input(&["check", "--deny", "warnings", "-"], &text);
    assert_eq!(checked.code, 0);
    assert!(checked.stderr.contains("[W002]: the rule `on twice` is not checked yet"));
    let is_note = |found: &Value| found["code"] == "W002" && found["severity"] == 3;
    open(&text).wait_for(|message| is_note(&message["params"]["diagnostics"][0]));
}

#[test]
fn signature_help_lists_the_overloads_of_a_built_in() {
    let help = open("machine M\nconst k = take([1], 1)").ask("signatureHelp", at(1, 20));
    assert_eq!(
        each(&help["signatures"], "label"),
        ["take(text: string, n: int) -> string", "take(q: list<T>, n: int) -> list<T>"]
    );
    assert_eq!((&help["activeSignature"], &help["activeParameter"]), (&json!(1), &json!(1)));
}

#[test]
fn snippets_go_only_to_clients_that_take_them() {
    let snippets = json!({ "textDocument": { "completion": { "completionItem": { "snippetSupport": true } } } });
    for (capabilities, text) in [(json!({}), "Display(t)"), (snippets, "Display(t := ${1:t})")] {
        let mut client = Client::with_document(
            &DRINKS.replace("vend [t < p] / silent", "vend / D"),
            capabilities,
        );
        let found = client.ask("completion", at(23, 10));
        assert_eq!(found[1]["textEdit"], json!({ "range": range(23, 9, 10), "newText": text }));
    }
}

#[test]
fn each_request_is_answered_in_the_protocol_s_terms() {
    let mut client = open(DRINKS);
    let help = client.ask("signatureHelp", at(17, 26));
    assert_eq!(
        (&help["activeParameter"], &help["signatures"][0]["parameters"][1]["label"]),
        (&json!(1), &json!([19, 25]))
    );
    let references =
        json!({ "position": position(16, 15), "context": { "includeDeclaration": false } });
    assert_eq!(each(&client.ask("references", references), "range"), [range(24, 46, 50)]);
    assert_eq!(each(&client.ask("documentHighlight", at(16, 15)), "kind"), [1, 2]);
    assert_eq!(client.ask("prepareRename", at(16, 15)), range(16, 14, 18));
    let renamed = client.ask("rename", json!({ "position": position(16, 15), "newName": "Ready" }));
    assert_eq!(each(&renamed["changes"][URI], "newText"), ["Ready", "Ready"]);
    let clash = json!({ "textDocument": { "uri": URI }, "position": position(16, 15), "newName": "Paying" });
    assert_eq!(
        client.request("textDocument/rename", clash)["error"]["message"],
        "`Paying` is already a state"
    );
    assert_eq!(client.ask("foldingRange", json!({}))[0], json!({ "startLine": 16, "endLine": 17 }));
    let hints = client.ask("inlayHint", json!({ "range": range(29, 0, 99) }));
    assert_eq!(each(&hints, "label"), ["t:", "-> Paying, c = 50, t = 50"]);
}

#[test]
fn the_lenses_commands_run() {
    let mut client =
        Client::with_document(SWITCH, json!({ "window": { "showDocument": { "support": true } } }));
    let commands = each(&client.ask("codeLens", json!({})), "command");
    let [diagram, learnt, test] =
        [0, 1, 2].map(|at| client.request("workspace/executeCommand", commands[at].clone()));
    assert!(
        std::fs::read_to_string(diagram["result"]["path"].as_str().unwrap())
            .unwrap()
            .contains("<svg")
    );
    assert_eq!(learnt["result"]["equivalent"], true, "{learnt}");
    assert!(learnt["result"]["model"].as_str().unwrap().contains("press / Off"));
    assert_eq!(test["result"]["passed"], true);
    client.wait_for(|m| {
        m["method"] == "window/showDocument"
            && m["params"]["uri"].as_str().unwrap().ends_with("learnt.efsm")
    });

    let document = json!({ "textDocument": { "uri": URI } });
    assert!(
        client.request("efsm/diagram", document.clone())["result"]["svg"]
            .as_str()
            .unwrap()
            .contains("Lit")
    );
    client.edit(1, range(0, 0, 0), "(");
    assert_eq!(client.request("efsm/diagram", document).get("result"), Some(&Value::Null));
    assert_eq!(
        client.request("workspace/executeCommand", commands[1].clone())["error"]["message"],
        "the file has errors"
    );
    client.close_input();
    client.exit_code();
    assert!(!std::path::Path::new(diagram["result"]["path"].as_str().unwrap()).exists());
}
