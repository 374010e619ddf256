//! Collections, the table of built-ins, and the values that the system chooses.

use super::{fixture, hovered, marked, offers, renamed, signature, without_built_ins};
use crate::ide::Class;
use crate::model::{Builtin, Notation};

fn in_state(line: &str) -> String {
    format!(
        "output Items(items: list<int>)\nregister q: list<int>\nregister m: map<string, Drink>\n\
         register s: set<string>\ninitial state A {{\n  {line}\n}}"
    )
}

/// Those of `words` that are offered in a transition, as often as they are.
fn offered(line: &str, words: &str) -> String {
    let mut found = offers(&in_state(line));
    found.retain(|offer| words.split(' ').any(|word| word == offer));
    found.join(" ")
}

/// The first line of code in a hover.
fn declaration(line: &str) -> Option<String> {
    Some(hovered(&in_state(line))?.lines().nth(1)?.to_owned())
}

#[test]
fn hover_shows_the_overload_that_was_resolved() {
    assert_eq!(
        hovered(&in_state("vend [l$0en(q) > 0] / Done")).unwrap(),
        "```efsm\nfn len(c: collection<T>) -> int\n```\n\nThe number of items, members or keys.\n\n\
         ```efsm\nlen([7, 7]) // 2\n```\n\nAlso `len(text: string)`."
    );
    assert_eq!(
        declaration("vend [l$0en(\"\") > 0] / Done").unwrap(),
        "fn len(text: string) -> int"
    );
}

#[test]
fn every_row_of_the_table_has_its_doc_and_examples_on_hover() {
    for row in Builtin::ALL.iter().map(|builtin| builtin.row()) {
        let (example, value) = row.examples[0];
        let (document, _) = fixture(&format!("fn f() -> bool = ({example}) == ({example})"));
        let shows_row = |offset| {
            let (_, text) = document.hover(offset).unwrap_or_default();
            text.contains(row.doc) && text.contains(&format!("\n{example} // {value}\n"))
        };
        let end = document.text.len();
        assert!((end - example.len() - 1..end).any(shows_row), "{example}");
    }
}

#[test]
fn hover_tells_signs_and_brackets_apart() {
    let shown = |guard| declaration(&format!("vend [{guard}] / Done"));
    assert_eq!(shown("q$0[0] > 0").unwrap(), "q: list<T>[i: int] -> T");
    assert_eq!(shown("m$0[\"\"] == b").unwrap(), "m: map<K, V>[k: K] -> V");
    assert_eq!(shown("q $0+ q == q").unwrap(), "q: list<T> + r: list<T> -> list<T>");
    assert_eq!(shown("q[t $0+ 1] > 0"), None);
    assert_eq!(shown("$0(q) + q == q"), None);
    assert!(hovered("const k = 1 $0<< 2").unwrap().contains("Doubles"));
}

#[test]
fn hover_explains_containers_and_chosen_values() {
    assert!(hovered("register r: m$0ap<int, int>").unwrap().starts_with("```efsm\nmap<K, V>\n"));
    assert_eq!(declaration("vend / Serve(b, fr$0esh())").unwrap(), "fresh()");
    assert_eq!(declaration("vend / Serve(b, 1) do q := [n$0ew(t)]").unwrap(), "new(parameter)");
}

#[test]
fn a_long_collection_is_shown_briefly() {
    let items = vec!["7"; 100].join(", ");
    for keyword in ["const", "register"] {
        let text = hovered(&format!("{keyword} $0k = [{items}]")).unwrap();
        assert!(text.contains("7, … 88 more]"), "{text}");
    }
}

#[test]
fn built_ins_are_offered_by_the_type_that_is_wanted() {
    let some = "len contains take first keys sort float min";
    assert_eq!(offered("vend / Serve(b, $0)", some), "min len first");
    assert_eq!(offered("vend / Serve($0, 1)", some), "first");
    assert_eq!(offered("vend / Items($0)", some), "take sort");
    assert_eq!(offered("vend / Done do s := $0", some), "keys");
    assert_eq!(offered("vend [$0] / Done", "len contains"), "contains len");
}

#[test]
fn every_function_of_the_table_is_offered_once() {
    let found = offers(&in_state("vend [$0] / Done"));
    for builtin in Builtin::ALL.iter().filter(|own| own.row().notation == Notation::Call) {
        assert_eq!(found.iter().filter(|offer| *offer == builtin.name()).count(), 1, "{builtin:?}");
    }
}

#[test]
fn only_a_function_hides_a_built_in() {
    let details = |declared: &str| {
        let (document, offset) =
            fixture(&format!("{declared} {}", in_state("vend / Serve(b, $0)")));
        let found = document.completions(offset).1.into_iter();
        let named = found.filter(|offer| ["count", "fresh()"].contains(&offer.text.as_str()));
        named.map(|offer| offer.detail).collect::<Vec<_>>()
    };
    assert_eq!(
        details("register count: int register fresh: int"),
        ["register count: int = 0", "fn count(q: list<T>, x: T) -> int", "fresh()"]
    );
    assert_eq!(details("fn count() -> int = 1 fn fresh() -> int = 1"), ["fn count() -> int"]);
}

#[test]
fn arguments_of_a_built_in_fit_an_overload_before_the_call_is_whole() {
    let values = "b t q m s";
    assert_eq!(offered("vend [first($0)] / Done", values), "q");
    assert_eq!(offered("vend / Done do m := put($0", values), "q m");
    assert_eq!(offered("vend / Done do m := put(m, \"\", $0", values), "b m");
    assert_eq!(offered("vend / Done do q := put(q, $0)", values), "t q");
}

#[test]
fn a_collection_is_offered_after_the_values_that_its_index_would_give() {
    let own = |line| without_built_ins(offers(&in_state(line)));
    assert_eq!(own("vend [b == $0] / Done"), ["b", "tea", "coffee", "m", "old", "if"]);
    assert_eq!(own("vend / Items([1, $0])"), ["c", "t", "cost", "items", "q", "old", "if"]);
}

#[test]
fn a_choice_is_offered_only_as_a_whole_argument_of_an_output() {
    let choices = |line| offered(line, "fresh() any() fresh any");
    for line in ["vend / Serve(b, $0)", "vend / Serve(b, t := fr$0)", "vend / Serve(b, $0"] {
        assert_eq!(choices(line), "fresh() any()", "{line}");
    }
    assert_eq!(choices("vend / Serve($0, 1)"), "any()");
    for line in [
        "vend / Serve(b, 1 + $0)",
        "vend / Serve(b, $0 + 1)",
        "vend / Items($0)",
        "vend / Items([$0])",
        "vend [$0] / Done",
        "vend / Done do q := [$0]",
        "} test \"t\" { vend / Serve(tea, $0)",
    ] {
        assert_eq!(choices(line), "", "{line}");
    }
}

#[test]
fn new_is_offered_where_the_output_is_known() {
    let news = |line| offered(line, "new(b) new(t) new(c) new");
    assert_eq!(news("coin(c) / Serve(b, 1) do q := [$0]"), "new(t)");
    assert_eq!(news("} never \"n\" { coin / Serve [$0]"), "new(b) new(t)");
    for line in ["vend [$0] / Serve(b, 1)", "vend / Serve(b, $0)", "vend / Done do q := [$0]"] {
        assert_eq!(news(line), "", "{line}");
    }
    assert_eq!(offers(&in_state("coin(c) / Serve(b, 1) do q := [new($0)]")), ["b", "t"]);
    assert_eq!(super::fixed(&in_state("vend / Done do q := [new($0z)]"), "declare"), None);
}

#[test]
fn only_the_bracket_of_a_guard_takes_else() {
    assert_eq!(offered("vend [$0", "else"), "else");
    for line in ["vend [q[$0] > 0] / Done", "vend [q == [$0", "} never \"n\" { vend / Done [$0]"] {
        assert_eq!(offered(line, "else"), "", "{line}");
    }
}

#[test]
fn a_closing_bracket_ends_an_operand() {
    assert_eq!(offers(&in_state("vend [t > 0] $0")), ["/"]);
    assert_eq!(offers("const k = if [1] == [2] $0"), ["then"]);
    assert_eq!(offers("const k = if true then {1: if true then 1 else 2} $0"), ["else"]);
    assert_eq!(offers(&in_state("vend / Done do q := [1] $0")), ["->", "do"]);
}

#[test]
fn only_types_that_are_allowed_are_offered() {
    let types = |line| offers(&format!("type N = int\ntype S = set<int>\n{line}")).join(" ");
    assert_eq!(types("register r: $0"), "Drink N S int float bool string list set map");
    assert_eq!(types("input i(x: $0)"), "Drink N int float bool string");
    assert_eq!(types("output O(x: $0)"), "Drink N int float bool string list");
    assert_eq!(types("type T = $0"), "Drink int float bool string list set map");
    assert_eq!(types("register r: set<$0"), "Drink N int bool string");
    assert_eq!(types("register r: map<int, $0>"), "Drink N int float bool string");
    let (document, offset) = fixture("register r: ma$0");
    let map = document.completions(offset).1.pop().unwrap();
    assert_eq!(map.snippet.unwrap(), "map<${1:string}, ${2:int}>");
}

#[test]
fn signature_help_chooses_among_overloads() {
    let shown = |value| signature(&in_state(&format!("vend / Done do q := {value}"))).unwrap();
    assert_eq!(shown("put(q, $0"), "put(q: list<T>, «i: int», x: T) -> list<T>");
    assert_eq!(shown("put(m, $0"), "put(m: map<K, V>, «k: K», v: V) -> map<K, V>");
    assert_eq!(shown("[min($0q + q)]"), "min(«c: list or set<number>») -> number");
    assert_eq!(shown("[min(1, $0"), "min(a: number, «b: number») -> number");
    let (document, offset) = fixture("const k = take($0");
    assert_eq!(document.signature_help(offset).unwrap().overloads.len(), 2);
}

#[test]
fn signature_help_sees_through_literals_and_indexes() {
    let shown = |line| signature(&in_state(line));
    assert_eq!(shown("vend / Items([1, 2, $0").unwrap(), "Items(«items: list<int>»)");
    assert_eq!(shown("vend / Serve({1: tea, 2: b}[1], q[$0").unwrap(), "Serve(b: Drink, «t: int»)");
    assert_eq!(shown("vend / Items([1, cost($0").unwrap(), "cost(«d: Drink») -> int");
    assert_eq!(shown("coin(c) [$0"), None);
    assert_eq!(shown("vend / Serve(b,\n  _ [$0] / Done"), None);
}

#[test]
fn a_built_in_name_is_free_unless_a_call_would_change() {
    let calls = in_state("vend [count(q, 1) > 0] / Serve(b, fresh())");
    assert!(renamed(&format!("register $0n: int {calls}"), "count").is_ok());
    for new in ["count", "fresh"] {
        let refusal = renamed(&format!("fn $0f() -> int = 1 {calls}"), new).unwrap_err();
        assert!(refusal.contains("would hide"), "{new}");
    }
    let text = renamed(&in_state("vend / Serve(b, 1) do q := [new($0t)]"), "total").unwrap();
    assert!(text.contains("total: int") && text.contains("new(total)"));
}

#[test]
fn bit_operators_are_operators_and_the_brackets_of_a_type_are_not() {
    let (document, _) = fixture("register r: list<int> = [~1 & 0xF << 2]");
    let operators = document.classes().into_iter().filter(|(_, class)| *class == Class::Operator);
    assert_eq!(
        marked(&document, operators.map(|(span, _)| span)).pop().unwrap(),
        "register r: list<int> «=» [«~»1 «&» 0xF «<<» 2]"
    );
}
