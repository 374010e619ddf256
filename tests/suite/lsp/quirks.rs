//! What real editors, and the systems around them, do to a server.

use serde_json::{Value, json};

use super::client::{Client, URI, position, range};
use super::{SWITCH, at, open};

#[test]
fn a_document_keeps_the_uri_that_the_client_gave_it() {
    let mut client = open("");
    let uris =
        ["file://", "file:///", "file:///a b/é.efsm", "FILE:///c%3a/../x", "", "efsm-alias:61"];
    for (version, uri) in (1..).zip(uris) {
        let document = json!({ "uri": uri, "version": version, "text": SWITCH });
        client.notify("textDocument/didOpen", json!({ "textDocument": document }));
        assert_eq!(client.wait_for(|m| m["params"]["version"] == version)["params"]["uri"], uri);
        let params =
            json!({ "textDocument": { "uri": uri }, "position": position(1, 7), "newName": "hit" });
        let mut ask = |method| {
            client.request(&format!("textDocument/{method}"), params.clone())["result"].take()
        };
        assert_eq!(ask("definition")[0]["uri"], uri);
        assert_eq!(ask("rename")["changes"][uri][0]["newText"], "hit");
        let run_test = ask("codeLens")[2]["command"].take();
        assert_eq!(run_test["arguments"][0], uri);
        assert_eq!(client.request("workspace/executeCommand", run_test)["result"]["passed"], true);
    }
}

#[test]
fn half_a_surrogate_pair_keeps_the_text_in_step() {
    let mut client = open("machine M\nconst a = \"😀\" + nme\n");
    assert_eq!(client.diagnostics(0)[0]["range"], range(1, 17, 20));
    // Each is put at the start of the string, and is so many UTF-16 units long.
    let insertions: [(&[u8], u32); 6] = [
        (br"\ud83d", 1),
        (br"\uDE00\ud83d\ud83d\ude00", 4),
        (br"\\\\ud83d", 7),
        (b"\xed\xa0\xbd", 1),
        (b"\xe9", 1),
        (br"\ud83d\u0041", 2),
    ];
    let mut start = 17;
    for (version, (bytes, units)) in (1..).zip(insertions) {
        let params = json!({
            "textDocument": { "uri": URI, "version": version },
            "contentChanges": [{ "range": range(1, 11, 11), "text": "@" }],
        });
        let body =
            json!({ "jsonrpc": "2.0", "method": "textDocument/didChange", "params": params })
                .to_string();
        let (before, after) = body.split_once('@').unwrap();
        let body = [before.as_bytes(), bytes, after.as_bytes()].concat();
        client.send_bytes(
            &[format!("Content-Length: {}\r\n\r\n", body.len()).as_bytes(), &body].concat(),
        );
        start += units;
        assert_eq!(client.diagnostics(version)[0]["range"], range(1, start, start + 3));
    }
    // The second half of the emoji is deleted.
    client.edit(7, range(1, start - 5, start - 4), "");
    assert_eq!(client.diagnostics(7)[0]["range"], range(1, start - 1, start + 2));
}

#[test]
fn formatting_writes_no_stand_in_over_the_client_s_text() {
    let mut client = open("machine M\n\nconst   a = \"😀\"\n");
    let options = json!({ "options": { "tabSize": 2, "insertSpaces": true } });
    assert!(client.ask("formatting", options.clone())[0].is_object());
    client.edit(1, range(2, 14, 15), "");
    assert!(!client.ask("formatting", options).to_string().contains('\u{fffd}'));
}

#[test]
fn an_unknown_dollar_request_is_answered_and_a_notification_is_not() {
    let mut client = open(SWITCH);
    client.notify("$/unknown", json!({}));
    assert_eq!(client.request("$/unknown", json!({}))["error"]["code"], -32601);
    assert!(client.ask("hover", at(1, 7)).is_object());
    assert!(client.backlog.iter().all(|message| message["error"].is_null()));
}

#[test]
fn odd_fields_do_not_fail_initialize() {
    let document =
        json!({ "hover": { "contentFormat": ["html"] }, "rename": { "prepareSupport": true } });
    let params = json!({
        "rootUri": "",
        "trace": "compact",
        "processId": -1,
        "workspaceFolders": [{ "uri": "no uri" }],
        "capabilities": { "workspace": [], "textDocument": document },
    });
    let reply = Client::spawn().request("initialize", params);
    assert_eq!(reply["result"]["capabilities"]["renameProvider"]["prepareProvider"], true);
    assert!(Client::spawn().request("initialize", json!({}))["result"].is_object());
}

fn run(client: &mut Client, command: &str) -> Value {
    client.request("workspace/executeCommand", json!({ "command": command, "arguments": [URI] }))
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_no_folder_behind() {
    let mut client = open(SWITCH);
    let shown = run(&mut client, "efsm.showDiagram");
    let folder = std::path::Path::new(shown["result"]["path"].as_str().unwrap()).parent().unwrap();
    assert!(folder.exists());
    let kill = format!("kill -TERM {}", client.process_id());
    assert_cmd::Command::new("sh").args(["-c", &kill]).assert().success();
    assert_eq!(client.exit_code(), 1);
    assert!(!folder.exists());
}

#[cfg(target_os = "linux")]
#[test]
fn learning_works_after_the_program_is_removed_or_replaced() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let program = folder.path().join("efsm");
    let install = || std::fs::hard_link(crate::support::EFSM, &program).unwrap();
    install();
    let mut client = Client::spawn_program(&program);
    client.request("initialize", json!({ "capabilities": {} }));
    client.open(SWITCH);
    std::fs::remove_file(&program).unwrap();
    assert_eq!(run(&mut client, "efsm.learnAndDiff")["result"]["equivalent"], true);
    install();
    assert_eq!(run(&mut client, "efsm.learnAndDiff")["result"]["equivalent"], true);
}
