//! A client gets only what it says that it can take.

use serde_json::{Value, json};

use super::client::{Client, URI, range};
use super::{DRINKS, SWITCH, at, each};

pub fn all() -> Value {
    let markdown = json!(["markdown", "plaintext"]);
    let kinds = json!({ "valueSet": Vec::from_iter(1..=25) });
    let signatures = json!({
        "documentationFormat": markdown,
        "parameterInformation": { "labelOffsetSupport": true },
    });
    json!({ "textDocument": {
        "hover": { "contentFormat": markdown },
        "completion": { "completionItem": { "documentationFormat": markdown }, "completionItemKind": kinds },
        "signatureHelp": { "signatureInformation": signatures },
        "documentSymbol": { "hierarchicalDocumentSymbolSupport": true, "symbolKind": kinds },
        "codeAction": { "codeActionLiteralSupport": { "codeActionKind": { "valueSet": ["quickfix"] } } },
        "rename": { "prepareSupport": true },
        "publishDiagnostics": { "relatedInformation": true },
    }})
}

/// The answers of a server whose client has no capability, and of one whose client has all.
fn both(text: &str, ask: impl Fn(&mut Client) -> Value) -> [Value; 2] {
    [json!({}), all()].map(|capabilities| ask(&mut Client::with_document(text, capabilities)))
}

#[test]
fn options_are_announced_only_to_clients_that_know_them() {
    let [bare, full] = [json!({}), all()].map(|capabilities| {
        let mut reply =
            Client::spawn().request("initialize", json!({ "capabilities": capabilities }));
        reply["result"]["capabilities"].take()
    });
    assert_eq!([&bare["renameProvider"], &bare["codeActionProvider"]], [true, false]);
    assert_eq!(full["renameProvider"], json!({ "prepareProvider": true }));
    assert_eq!(full["codeActionProvider"], json!({ "codeActionKinds": ["quickfix"] }));
}

#[test]
fn markdown_goes_only_to_clients_that_prefer_it() {
    let text = SWITCH.replace("output On", "/// Lit.\noutput On");
    let [bare, full] = both(&text, |client| client.ask("hover", at(3, 8))["contents"].take());
    assert_eq!(bare, json!({ "kind": "plaintext", "value": "output On\n\nLit." }));
    assert_eq!(full, json!({ "kind": "markdown", "value": "```efsm\noutput On\n```\n\nLit." }));
    let second =
        json!({ "textDocument": { "hover": { "contentFormat": ["plaintext", "markdown"] } } });
    assert_eq!(Client::with_document(&text, second).ask("hover", at(3, 8))["contents"], bare);

    let [bare, full] = both(&text, |client| client.ask("completion", at(6, 11))[0].take());
    assert_eq!((&bare["documentation"], &bare["kind"]), (&json!("Lit."), &json!(4)));
    assert_eq!((&full["documentation"]["kind"], &full["kind"]), (&json!("markdown"), &json!(23)));
}

#[test]
fn a_parameter_is_named_by_offsets_or_by_its_text() {
    let labels = both(DRINKS, |client| {
        client.ask("signatureHelp", at(17, 26))["signatures"][0]["parameters"][1]["label"].take()
    });
    assert_eq!(labels, [json!("t: int"), json!([19, 25])]);
}

#[test]
fn symbols_are_nested_or_flat() {
    let [flat, nested] = both(SWITCH, |client| client.ask("documentSymbol", json!({})));
    let flat = flat.as_array().unwrap();
    assert!(flat.iter().all(|symbol| symbol["location"]["uri"] == URI));
    assert!(flat.iter().all(|symbol| symbol["kind"].as_u64().unwrap() <= 18));
    assert_eq!(flat.iter().filter(|symbol| symbol["containerName"] == "Dark").count(), 1);
    assert!(each(&nested, "children").iter().any(|children| children[0].is_object()));
}

#[test]
fn a_second_place_is_linked_or_told() {
    let [bare, full] =
        both("machine M\ninput a\ninput a\n", |client| client.diagnostics(0).remove(0));
    assert!(
        bare["relatedInformation"].is_null() && bare["message"].to_string().contains("line 2: ")
    );
    assert_eq!(full["relatedInformation"][0]["location"]["range"], range(1, 6, 7));
}

#[test]
fn without_action_literals_a_fix_is_a_command() {
    let text = SWITCH.replace("-> Dark", "-> Darc");
    let place = json!({ "range": range(8, 18, 18), "context": { "diagnostics": [] } });
    assert_eq!(
        Client::with_document(&text, json!({})).ask("codeAction", place.clone()),
        Value::Null
    );

    let mut client = Client::with_document(&text, json!({ "workspace": { "applyEdit": true } }));
    let command = client.ask("codeAction", place)[0].take();
    let id = client.send_request("workspace/executeCommand", command.clone());
    let request = client.wait_for(|message| message["method"] == "workspace/applyEdit");
    let edit = json!({ "range": range(8, 17, 21), "newText": "Dark" });
    assert_eq!(request["params"]["edit"]["changes"][URI], json!([edit]));
    let reply = json!({ "jsonrpc": "2.0", "id": request["id"], "result": { "applied": true } });
    client.send_body(&reply.to_string());
    assert_eq!(client.response(id)["result"]["applied"], true);

    client.edit(1, range(8, 17, 21), "Dark");
    let stale = client.request("workspace/executeCommand", command);
    assert!(stale["error"]["message"].as_str().unwrap().contains("has changed"));
}
