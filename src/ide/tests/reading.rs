use super::{PRELUDE, fixture, hinted, marked, signature};
use crate::analysis::lints::Effort;
use crate::ide::{Class, Command, Document};
use crate::lang::{Role, Symbol};

const MACHINE: &str = "/// Coins so far.
register n = 0
initial state A {
  select(b) / Serve(b, cost(b)) -> B
  coin(c) [c > 50] / Done do n := n + 1
}
state B {
  vend / Done -> A
}
test \"buys\" {
  select(coffee) / Serve(coffee, 150)
  vend / Done
}
";

/// `MACHINE` with the cursor at the end of the first `before`.
fn at(before: &str) -> (Document, usize) {
    fixture(&MACHINE.replacen(before, &format!("{before}$0"), 1))
}

fn hover(before: &str) -> String {
    let (document, offset) = at(before);
    document.hover(offset).unwrap().1
}

#[test]
fn the_examples_have_no_errors_and_pass_their_tests() {
    for text in crate::testing::corpus::texts() {
        assert_eq!(Document::new(text).errors(), []);
    }
}

#[test]
fn hover_shows_the_declaration_and_its_doc() {
    assert_eq!(hover("  sel"), "```efsm\ninput select(b: Drink)\n```\n\nChooses a drink.");
    assert_eq!(hover("cost"), "```efsm\nfn cost(d: Drink) -> int\n```");
    assert!(hover(" do").starts_with("Writes hidden"));
}

#[test]
fn hover_says_what_writes_a_register() {
    assert_eq!(
        hover("Serve(b"),
        "```efsm\nregister b: Drink = tea\n```\n\nHolds the last value seen in `select`, `Serve`."
    );
    assert!(hover("do n").ends_with("Coins so far.\n\nHidden. Written by `do` on `coin` in `A`."));
}

#[test]
fn hover_says_what_a_state_refuses() {
    assert!(hover("-> A").ends_with(
        "initial state A\n```\n\nRefuses `vend`.\n\nDepending on guards, may refuse `coin`."
    ));
    let (document, offset) = fixture(
        "initial state $0A { select(b) / Done coin(c) [c < t] / Done coin(c) [c >= t] / Done vend / silent }",
    );
    assert!(document.hover(offset).unwrap().1.ends_with("Refuses no input."));
}

#[test]
fn definitions() {
    let (document, offset) = at("-> B");
    assert_eq!(marked(&document, document.definitions(offset)), ["state «B» {"]);
    let (document, offset) = at("cost(b");
    assert_eq!(
        marked(&document, document.definitions(offset)),
        ["input select(«b»: Drink)", "output Serve(«b»: Drink, t: int)"]
    );
}

#[test]
fn references_tell_reads_from_writes() {
    let (document, offset) = at("register n");
    let found = document.references(offset);
    let lines = marked(&document, found.iter().map(|found| found.span.clone()));
    assert_eq!(lines, ["register «n» = 0", "coin(c) [c > 50] / Done do «n» := «n» + 1"]);
    let roles: Vec<_> = found.iter().map(|found| found.role).collect();
    assert_eq!(roles, [Role::Declaration, Role::Write, Role::Read]);
}

#[test]
fn names_resolve_in_a_broken_line() {
    let (document, offset) = fixture("initial state A {\n  vend [cost$0(b) + / Serve(b,\n");
    assert_eq!(marked(&document, document.definitions(offset)).len(), 1);
}

#[test]
fn signature_help_follows_the_argument() {
    let active = |line: &str| signature(&format!("initial state A {{\n  {line}\n}}"));
    assert_eq!(active("vend / Serve($0").unwrap(), "Serve(«b: Drink», t: int)");
    assert_eq!(active("vend / Serve(b, min(1, 2) + (3 * $0").unwrap(), "Serve(b: Drink, «t: int»)");
    assert_eq!(active("vend / Serve(b, cost($0))").unwrap(), "cost(«d: Drink») -> int");
    assert_eq!(active("coin($0").unwrap(), "coin(«c: int in {50, 100}»)");
    assert_eq!(active("vend / Serve(b, t)$0"), None);
    assert_eq!(active("vend / Serve(b,\n  vend / $0"), None);
}

#[test]
fn hints_label_arguments_and_show_what_steps_do() {
    let (document, _) = fixture(MACHINE);
    let expected = [
        "select(b) / Serve(b, «t :=»cost(b)) -> B",
        "select(coffee) / Serve(«b:»coffee, «t:»150)«-> B, b = coffee, t = 150»",
        "vend / Done«-> A»",
    ];
    assert_eq!(hinted(&document), expected);
    assert!(document.hints(0..PRELUDE.len()).is_empty());
}

#[test]
fn the_outline_nests_variants_and_transitions() {
    let outline = fixture(MACHINE).0.outline();
    let names = |entries: &[crate::ide::Entry]| {
        entries.iter().map(|entry| entry.name.clone()).collect::<Vec<_>>().join("; ")
    };
    assert_eq!(
        names(&outline),
        "M; Drink; select; coin; vend; Serve; Done; cost; n; A; B; \"buys\""
    );
    assert_eq!(names(&outline[1].children), "tea; coffee");
    assert_eq!(names(&outline[9].children), "select(b); coin(c) [c > 50]");
}

#[test]
fn blocks_and_runs_of_comments_fold() {
    let (document, _) =
        fixture("// one\n// two\n\n// alone\nstate A {\n  vend / Done\n}\nstate B {}");
    let folds: Vec<_> = document
        .folds()
        .into_iter()
        .map(|fold| (&document.text[fold.span], fold.is_comment))
        .collect();
    assert_eq!(folds, [("// one\n// two", true), ("state A {\n  vend / Done\n}", false)]);
}

#[test]
fn a_keyword_is_coloured_as_a_name_where_it_is_one() {
    let document = Document::new("input state(in: int in 1..=2) // c".to_owned());
    let classes: Vec<_> = document.classes().into_iter().map(|(_, class)| class).collect();
    let declares = |symbol| Class::Name(symbol, Role::Declaration);
    let int = Class::Name(Symbol::Primitive(crate::model::Type::Int), Role::Read);
    let start = [
        Class::Keyword,
        declares(Symbol::Input(0)),
        declares(Symbol::Register(0)),
        int,
        Class::Keyword,
    ];
    assert_eq!(
        classes,
        [start.as_slice(), &[Class::Number, Class::Operator, Class::Number, Class::Comment]]
            .concat()
    );
}

#[test]
fn lenses_run_tests_and_show_the_machine() {
    let (document, _) = fixture(&format!("{MACHINE}test \"fails\" {{ vend / Done }}"));
    let lenses: Vec<_> = document.lenses().iter().map(|lens| (lens.title, lens.command)).collect();
    let expected = [
        ("Show diagram", Command::ShowDiagram),
        ("Learn and diff", Command::LearnAndDiff),
        ("Run test (passes)", Command::RunTest(0)),
        ("Run test (fails)", Command::RunTest(1)),
    ];
    assert_eq!(lenses, expected);
    assert_eq!(document.run_test(0), Ok((true, "the test `buys` passes, in 2 steps".to_owned())));
    assert!(!document.run_test(1).unwrap().0);
    assert!(fixture("").0.lenses().is_empty());
}

#[test]
fn a_failing_step_is_marked_in_place_even_beside_a_broken_test() {
    let (document, _) =
        fixture(&format!("{MACHINE}test \"a\" {{ vend / Done }}\ntest \"b\" {{ coin( }}"));
    let failures = document.errors().into_iter().filter(|error| error.code == "E403");
    assert_eq!(
        marked(&document, failures.map(|error| error.span())),
        ["test \"a\" { vend / «Done» }"]
    );
}

#[test]
fn a_comment_allows_a_lint_on_its_line_below_it_or_in_the_whole_file() {
    let unused = |text: &str| {
        let document =
            Document::new(format!("{text}\ninput go output Ok initial state A {{ go / Ok }}"));
        let found = document.lints(false, Effort::Editor);
        found.iter().map(|finding| document.text[finding.span()].to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(unused("machine M\nconst x = 1\nconst y = 2"), ["x", "y"]);
    assert_eq!(unused("machine M\n// allow(unused): for later\nconst x = 1\nconst y = 2"), ["y"]);
    assert_eq!(
        unused("machine M\nconst x = 1 // allow(dead-transition, unused)\nconst y = 2"),
        ["y"]
    );
    assert_eq!(unused("// allow(unused)\nmachine M\nconst x = 1\nconst y = 2"), [""; 0]);
    assert_eq!(unused("machine M\nconst x = 1\nconst y = x"), ["y"]);
}
