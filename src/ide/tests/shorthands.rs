//! Aliases, `from` blocks, triggers of several inputs, `_`, and rules.

use super::{fixed, fixture, hinted, hovered, marked, offers, renamed};
use crate::analysis::lints::Effort;
use crate::ide::{Class, Entry};
use crate::lang::Severity;

const MACHINE: &str = "/// Eight bits.
type Byte = int in 0..=0xFF
input load(x: Byte)
register q: list<Byte>
from A, B {
  coin, vend / Serve(b, 1) -> C
}
initial state A {}
state B {}
state C {}
from _ except B {
  _ / Done
}
never \"free\" {
  without coin / _
  _ / Serve [t > 0]
}
";

/// `MACHINE` with the cursor at the start of the first `after`.
fn before(after: &str) -> String {
    MACHINE.replacen(after, &format!("$0{after}"), 1)
}

#[test]
fn hover_shows_what_an_alias_or_a_wildcard_stands_for() {
    let hover = |after| hovered(&before(after)).unwrap();
    assert_eq!(hover("Byte)"), "```efsm\ntype Byte = int in 0..=255\n```\n\nEight bits.");
    assert_eq!(hover("_ except"), "Here it stands for `A`, `C`.");
    assert_eq!(hover("_ / Done"), "Here it stands for `select`, `coin`, `vend`, `load`.");
    assert_eq!(hover("_ / Serve"), "Any input.");
    assert!(hover("_\n").starts_with("Any answer"));
    assert!(hover("C {}").ends_with("Refuses no input."));
    assert!(hovered("input _ initial state A { $0_ / Done }").unwrap().contains("input _"));
}

#[test]
fn a_keyword_is_explained_only_where_it_is_one() {
    for (word, start) in [
        ("type", "Names a type"),
        ("from", "Adds its transitions"),
        ("except", "The states that"),
        ("never", "A run breaks"),
        ("without", "No step between"),
    ] {
        assert!(hovered(&before(word)).unwrap().starts_with(start), "{word}");
        assert!(hovered(&format!("input $0{word}")).unwrap().starts_with("```efsm\ninput"));
        assert_eq!(hovered(&format!("const k = $0{word}")), None);
    }
}

#[test]
fn states_follow_from_and_except() {
    let header = |text: &str| {
        let [open, unopened] = [" {\n}", ""]
            .map(|block| offers(&format!("initial state A {{}}\n{text}{block}\nstate B {{}}")));
        assert_eq!(open, unopened, "{text}");
        open
    };
    assert_eq!(header("from $0"), ["A", "B", "_"]);
    assert_eq!(header("from A, $0"), ["B"]);
    assert_eq!(header("from _ $0"), ["except"]);
    assert_eq!(header("from _ except $0"), ["A", "B"]);
    assert_eq!(header("from _ except B, $0"), ["A"]);
    assert_eq!(header("from A $0"), [""; 0]);
    assert_eq!(offers("initial state _ {}\nfrom $0"), ["_"]);
}

#[test]
fn a_from_block_completes_as_a_state_does() {
    let line =
        |text| offers(&format!("register n: int\ninitial state A {{}}\nfrom _ {{\n  {text}\n}}"));
    assert_eq!(line("$0"), ["select(b)", "coin(c)", "vend", "_"]);
    assert_eq!(line("coin($0"), ["c"]);
    assert_eq!(line("_ / $0"), ["Serve(b, t)", "Done", "silent", "refused"]);
    assert_eq!(line("_ / Done do $0"), ["n := "]);
    assert_eq!(line("_ / Done -> $0"), ["A"]);
    for text in ["vend, $0", "vend, $0 / Done", "$0, vend / Done"] {
        assert_eq!(line(text), ["select", "coin"], "{text}");
    }
}

#[test]
fn patterns_name_events_without_arguments() {
    let line = |text| offers(&format!("register n: int\nnever \"n\" {{\n  {text}\n}}"));
    assert_eq!(line("$0"), ["select", "coin", "vend", "_", "without"]);
    assert_eq!(line("without $0"), ["select", "coin", "vend", "_"]);
    assert_eq!(line("vend $0"), ["/"]);
    assert_eq!(line("_ / $0"), ["Serve", "Done", "_", "silent", "refused"]);
    let values = super::without_built_ins(line("_ / _ [t > $0]"));
    assert_eq!(values, ["c", "t", "cost", "old", "if"], "an interface's rule reads nothing hidden");
}

#[test]
fn declarations_have_snippets() {
    let (document, offset) = fixture("$0");
    let found = document.completions(offset).1;
    let snippet =
        |word| found.iter().find(|own| own.text == word).unwrap().snippet.clone().unwrap();
    assert_eq!(snippet("from"), "from ${1:_} {\n  $0\n}");
    assert_eq!(snippet("never"), "never \"${1:title}\" {\n  $0\n}");
    assert_eq!(snippet("type"), "type ${1:Name} = ${2:int in 0..=9}");
    assert_eq!(offers("type Byte = int $0"), ["in"]);
}

#[test]
fn references_reach_into_lists_and_rules() {
    let uses = |after| {
        let (document, offset) = fixture(&before(after));
        marked(&document, document.references(offset).iter().map(|found| found.span.clone()))
    };
    assert_eq!(
        uses("Byte>"),
        ["type «Byte» = int in 0..=0xFF", "input load(x: «Byte»)", "register q: list<«Byte»>"]
    );
    assert_eq!(uses("B {}"), ["from A, «B» {", "state «B» {}", "from _ except «B» {"]);
    assert_eq!(uses("coin,")[1..], ["«coin», vend / Serve(b, 1) -> C", "without «coin» / _"]);
}

#[test]
fn a_rename_changes_every_use_once() {
    for (after, name) in [("Byte>", "Byte"), ("coin /", "coin"), ("Serve [", "Serve")] {
        let expected = fixture(MACHINE).0.text.replace(name, "Z");
        assert_eq!(renamed(&before(after), "Z"), Ok(expected));
    }
    let expected = fixture(MACHINE).0.text.replace("B {", "except {");
    assert_eq!(renamed(&before("B {"), "except"), Ok(expected));
}

#[test]
fn a_rename_that_would_change_a_meaning_is_refused() {
    let refusal = |after, new| renamed(&before(after), new).unwrap_err();
    for after in ["B {", "vend /", "Done"] {
        assert!(refusal(after, "_").starts_with("`_` stands for any name"), "{after}");
    }
    assert!(renamed("initial state $0A { _ / Done }", "_").is_ok());
    assert_eq!(refusal("Byte", "Drink"), "`Drink` is already an enum");
    assert_eq!(renamed("type N = int enum $0E { e }", "N").unwrap_err(), "`N` is already an alias");
    assert!(refusal("Byte", "int").contains("would hide"));
    assert_eq!(refusal("list", "x"), "`list` is a built-in type");
    assert_eq!(refusal("_ except", "x"), "there is nothing to rename here");
}

#[test]
fn hints_label_shared_transitions_and_list_the_states_of_a_wildcard() {
    assert_eq!(
        hinted(&fixture(MACHINE).0),
        ["coin, vend / Serve(b, «t :=»1) -> C", "from _ except B«= A, C» {"]
    );
}

#[test]
fn blocks_are_in_the_outline_and_fold() {
    fn shown(entry: &Entry) -> String {
        let lines = entry.children.iter().map(|line| format!("; {} ({})", line.name, line.detail));
        entry.name.clone() + &lines.collect::<String>()
    }
    let (document, _) = fixture(MACHINE);
    let outline: Vec<_> = document.outline().iter().map(shown).collect();
    assert_eq!(outline[8..12], ["Byte", "load", "q", "from A, B; coin, vend (Serve(b, 1) -> C)"]);
    assert_eq!(
        outline[15..],
        ["from _ except B; _ (Done)", "\"free\"; without coin / _ (); _ / Serve ([t > 0])"]
    );
    let folds = document.folds().into_iter().map(|fold| fold.span.start..fold.span.start + 1);
    assert_eq!(
        marked(&document, folds),
        ["«f»rom A, B {", "«f»rom _ except B {", "«n»ever \"free\" {"]
    );
}

#[test]
fn a_wildcard_is_coloured_as_a_keyword() {
    let (document, _) = fixture("from _ except A { _ / _ } never \"n\" { without _ / _ } output _");
    let keywords = document.classes().into_iter().filter(|(_, class)| *class == Class::Keyword);
    assert_eq!(
        marked(&document, keywords.map(|(span, _)| span)).pop().unwrap(),
        "«from» «_» «except» A { «_» / _ } «never» \"n\" { «without» «_» / _ } «output» _"
    );
}

#[test]
fn what_a_block_lacks_is_declared_outside_it() {
    let first_line =
        |body, title| fixed(body, title).unwrap().trim().lines().next().unwrap().to_owned();
    let shared = "from _ { vend, $0kick / Done do n := 1 }\ninitial state A {}\nregister n: int";
    assert_eq!(first_line(shared, "declare the input"), "input kick");
    let shared = "from _ { vend / Done do $0n := [1] }\ninitial state A {}";
    assert_eq!(first_line(shared, "declare the register"), "register n: list<int>");
    assert_eq!(first_line("never \"n\" { _ / $0Alarm }", "declare the output"), "output Alarm");
    let state = fixed("initial state A {}\nfrom A, $0Next {}", "declare the state").unwrap();
    assert!(state.ends_with("state Next {}\nfrom A, Next {}"));
    let alias = fixed("register n: list<$0Celsius>", "declare the type").unwrap();
    assert!(alias.ends_with("type Celsius = int"));
}

#[test]
fn an_else_branch_is_added_only_where_it_overrides_nothing() {
    let block = "from _ {\n  coin, vend [t >$0 0] / Done\n  vend [t < 0] / Done\n}";
    let state = "initial state A { coin(c) [c > 50] / Done }";
    let body = format!("{state}\n{block}");
    let expected = body.replace("$0", "").replace("\n}", "\n  coin, vend [else] / refused\n}");
    assert_eq!(fixed(&body, "add an"), Some(expected));
    assert_eq!(fixed(&format!("{block}\n{state}"), "add an"), None);
    assert_eq!(
        fixed("initial state A { vend [t >$0 0] / Done }\nfrom _ { _ / Done }", "add an"),
        None
    );
}

/// The text that each finding with this code points at.
fn findings(body: &str, code: &str) -> Vec<String> {
    let (document, _) = fixture(body);
    assert_eq!(document.errors(), []);
    let found = document.lints(false, Effort::Editor).into_iter().filter(|own| own.code == code);
    found.map(|finding| document.text[finding.span()].to_owned()).collect()
}

#[test]
fn a_comment_allows_a_lint_on_one_line_of_a_from_block_or_in_all_of_it() {
    let dead = |above: &str, beside: &str| {
        let block = format!("{above}\nfrom _ {{\n  vend / Done {beside}\n  coin(c) / Done\n}}");
        findings(&format!("initial state A {{ _ / Done }}\n{block}"), "L002").len()
    };
    let allow = "// allow(dead-transition)";
    assert_eq!([dead("", ""), dead("", allow), dead(allow, "")], [2, 1, 0]);
}

#[test]
fn an_unused_alias_is_reported_as_a_constant_is() {
    let body = "type A = int\ntype B = int\n// allow(unused)\ntype C = int\nregister q: list<B>
        initial state S { _ [len(q) < cost(b)] / Serve(b, t) _ / Done }";
    assert_eq!(findings(body, "L007"), ["A"]);
    assert_eq!(findings("type A = int", "L007"), [""; 0], "an interface is not judged");
}

#[test]
fn each_rule_of_a_machine_is_said_to_be_unchecked() {
    let rules = "never \"a\" { _ / Done } never \"b\" { _ / Serve }";
    assert_eq!(findings(&format!("initial state A {{}} {rules}"), "W002"), ["\"a\"", "\"b\""]);
    assert_eq!(findings(rules, "W002"), [""; 0]);
    let found = fixture(MACHINE).0.lints(false, Effort::Editor);
    assert_eq!(found.iter().find(|own| own.code == "W002").unwrap().severity, Severity::Note);
}
