//! The diff page and the drawings, in headless Chromium.

use std::time::Duration;

use crate::support::mock::assert_says;
use crate::support::{Scratch, efsm};
use serde_json::{Value, json};

const AWKWARD: &str = "tests/fixtures/formats/awkward.efsm";
const AWKWARD_NAMES: [&str; 7] = [
    "GET /a | b",
    "say \"hi\" \\n \\N",
    "direction LR; %%{x}%%",
    "</script><script>alert(2)</script>",
    "a / b --> &amp; #35; *x* [*]",
    "<script>alert(3)</script>",
    "{a|b} -> \"c\"",
];

/// Opens a page, runs the body of an async function in it, and gives what that returns.
fn evaluate(page: &str, body: &str) -> Value {
    let probe = format!(
        "<script>
        const find = (selector) => document.querySelector(selector);
        const texts = (selector) => [...document.querySelectorAll(selector)].map((e) => e.textContent.trim());
        new Promise((loaded) => (onload = loaded)).then(async () => {{ {body} }}).catch(String).then((result) => {{
          const plain = (c) => '\\\\u' + c.charCodeAt(0).toString(16).padStart(4, '0');
          document.documentElement.textContent = JSON.stringify(result).replace(/[<>&\\xa0]/g, plain);
        }});
        </script>"
    );
    let scratch = Scratch::new();
    let mut chromium = assert_cmd::Command::new("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-sync",
    ]);
    chromium.args(["--disable-background-networking", "--disable-component-update"]);
    chromium.args(["--window-size=1400,900", "--virtual-time-budget=20000", "--dump-dom"]);
    chromium.args(is_root().then_some("--no-sandbox"));
    chromium.arg(format!("--user-data-dir={}", scratch.path("profile")));
    chromium.arg(format!("file://{}", scratch.write("page.html", format!("{page}{probe}"))));
    let ran = chromium.timeout(Duration::from_secs(120)).assert().success();
    let dom = String::from_utf8_lossy(&ran.get_output().stdout).into_owned();
    let result = dom.rsplit('>').nth(1).unwrap().trim_end_matches("</html");
    serde_json::from_str(result).unwrap_or_else(|_| panic!("the probe did not finish: {dom}"))
}

/// Chromium cannot use its sandbox as root.
fn is_root() -> bool {
    std::process::Command::new("id").arg("-u").output().is_ok_and(|id| id.stdout == b"0\n")
}

/// The page for a model and a copy of it with some replacements.
fn page_for(model: &str, replacements: &[(&str, &str)]) -> String {
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(model).unwrap();
    let changed = replacements.iter().fold(text, |text, (old, new)| text.replace(old, new));
    let copy = scratch.write("<b>.efsm", changed);
    let ran = efsm(&["diff", model, &copy, "-o", &scratch.path("diff.html")]);
    assert_eq!(ran.code, i32::from(!replacements.is_empty()), "{}", ran.stderr);
    scratch.read("diff.html")
}

fn drawing(model: &str, options: &[&str]) -> String {
    let ran = efsm(&[&["convert", model], options].concat());
    assert_eq!(ran.code, 0, "{}", ran.stderr);
    ran.stdout
}

/// JSON that may stand in a script element.
fn literal(value: Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

#[track_caller]
fn assert_shows_awkward_names(text: &Value) {
    let text = text.as_str().unwrap().replace('\u{a0}', " ");
    for name in AWKWARD_NAMES {
        assert!(text.contains(name), "{name} is not in {text}");
    }
}

#[test]
fn the_page_refers_to_nothing_outside_itself() {
    let page = page_for(AWKWARD, &[("` -> node", "`")]);
    assert_eq!(page.matches("<script").count(), 1);
    for reference in ["src=", "href=", "url(", "@import"] {
        assert!(!page.contains(reference), "{reference}");
    }
}

#[test]
#[ignore = "needs Chromium"]
fn witnesses_can_be_stepped_through() {
    let changes = [("litres < 12", "litres < 2"), ("decline / Cancelled -> Idle", "")];
    let seen = evaluate(
        &page_for("tests/corpus/observable/pump.efsm", &changes),
        "const look = () => [find('#position').value, texts('.state.now .name'), texts('.registers mark')];
         const seen = { marked: texts('.entry.marked text:first-of-type'), refusing: texts('.state.marked') };
         seen.red = getComputedStyle(find('.arrow.marked .line')).stroke;
         seen.opening = look();
         find('button.run:nth-of-type(2)').click();
         seen.answers = texts('tr.now .answer');
         seen.last = look();
         document.dispatchEvent(new KeyboardEvent('keydown', { key: 'ArrowLeft' }));
         seen.back = look();
         ['#first', '#back', '#next'].forEach((button) => find(button).click());
         seen.first = [...look(), texts('.entry.now')];
         seen.tables = [...document.querySelectorAll('.witness')].map((table) => table.checkVisibility());
         return seen;",
    );
    let pumping = ["CardPumping", "CardPumping"];
    let expected = json!({
        "marked": ["decline / Cancelled", "litre [litres < 12]", "litre [else] / Stopped"],
        "refusing": ["Authorising"],
        "red": "rgb(201, 34, 46)",
        "opening": ["step 2 of 2", ["Idle", "Authorising"], []],
        "answers": ["Pumped(3, 9)", "Stopped"],
        "last": ["step 7 of 7", pumping, ["litres = 3", "total = 9"]],
        "back": ["step 6 of 7", pumping, ["litres = 2", "total = 6", "litres = 2", "total = 6"]],
        "first": ["step 1 of 7", ["Authorising", "Authorising"], [], ["card / Checking", "card / Checking"]],
        "tables": [false, true],
    });
    assert_eq!(seen, expected);
}

#[test]
#[ignore = "needs Chromium"]
fn pointing_at_a_pair_lights_up_both_states() {
    let seen = evaluate(
        &page_for("examples/models/drinks.efsm", &[]),
        "find('#pairs tbody tr:last-child').dispatchEvent(new Event('mouseenter'));
         return [texts('.verdict'), texts('.state.paired'), texts('.marked')];",
    );
    assert_eq!(seen, json!([["equivalent"], ["Paying", "Paying"], []]));
}

#[test]
#[ignore = "needs Chromium"]
fn awkward_names_stay_text_on_the_page() {
    let seen = evaluate(
        &page_for(AWKWARD, &[("` -> node", "`")]),
        "return [document.scripts.length, find('figure').textContent, find('h1').textContent];",
    );
    assert_eq!(seen[0], 2, "the page's script and the probe");
    assert_shows_awkward_names(&seen[1]);
    assert!(seen[2].as_str().unwrap().ends_with("<b>.efsm"));
}

#[test]
#[ignore = "needs Chromium and Graphviz"]
fn awkward_names_stay_text_in_svg() {
    let mut dot = assert_cmd::Command::new("dot");
    let plain = dot.arg("-Tsvg").write_stdin(drawing(AWKWARD, &["--to", "dot"])).output().unwrap();
    let mut images = vec![String::from_utf8(plain.stdout).unwrap()];
    for place in ["--labels=arrows", "--labels=states"] {
        images.push(drawing(AWKWARD, &["--to", "svg", place]));
        images.push(drawing(AWKWARD, &["--to", "svg", place, "--graphviz"]));
    }
    let body = format!(
        "return {}.map((text) => new DOMParser().parseFromString(text, 'image/svg+xml'))
           .map((svg) => svg.querySelector('script, parsererror')?.outerHTML ?? svg.documentElement.textContent);",
        literal(json!(images))
    );
    let seen = evaluate("<meta charset=utf-8>", &body);
    (0..images.len()).for_each(|index| assert_shows_awkward_names(&seen[index]));
}

#[test]
#[ignore = "needs Chromium, and MERMAID set to the full path of mermaid.min.js"]
fn mermaid_renders_our_diagrams_and_awkward_names_stay_text() {
    let scratch = Scratch::new();
    let commanding = scratch.write("m.efsm", "machine M input a initial state `Direction LR` {}");
    let texts = [
        (AWKWARD, "arrows"),
        (AWKWARD, "states"),
        ("examples/models/drinks.efsm", "arrows"),
        (&commanding, "arrows"),
        ("tests/fixtures/formats/doubtful.efsm", "arrows"),
    ]
    .map(|(model, place)| drawing(model, &["--to", "mmd", "--labels", place]));
    let library = std::env::var("MERMAID").unwrap();
    let body = format!(
        "const seen = [];
         for (const [index, text] of {}.entries()) {{
           document.body.innerHTML = (await mermaid.render('diagram' + index, text)).svg;
           seen.push(texts('foreignObject').join(' '));
         }}
         return seen;",
        literal(json!(texts))
    );
    let page = format!("<meta charset=utf-8><body><script src=\"file://{library}\"></script>");
    let seen = evaluate(&page, &body);
    assert!(seen.is_array(), "{seen}");
    assert_shows_awkward_names(&seen[0]);
    assert_shows_awkward_names(&seen[1]);
    assert!(seen[2].as_str().unwrap().contains("coin(c) [t + c <= p] / Display(t := t + c)"));
    assert_says(seen[3].as_str().unwrap(), &["Direction LR"]);
    let doubts = ["Stopped: the step", "<b>\"a\" -> b</b>", "Here ?1", "Went ?2", "?2 in doubt"];
    assert_says(seen[4].as_str().unwrap(), &doubts);
}
