use proptest::prelude::*;

use super::*;
use crate::formats::DrawOptions;
use crate::formats::caption::Caption;
use crate::lang::Severity;
use crate::model::{Guard, Machine, Reaction, Signature, State, Transition};

/// The initial state, then each transition as `source|input|output|target`.
fn table(machine: &Machine) -> Vec<String> {
    let mut rows = vec![machine.states[machine.initial].name.clone()];
    for (source, state) in machine.states.iter().enumerate() {
        for transition in &state.transitions {
            let Caption { input, output, .. } = Caption::of(machine, transition);
            let target = &machine.states[transition.reaction.target(source)].name;
            rows.push(format!("{}|{input}|{output}|{target}", state.name));
        }
    }
    rows
}

#[track_caller]
fn check(statements: &str, expected: &[&str]) {
    check_noted(statements, &[], expected);
}

#[track_caller]
fn check_noted(statements: &str, codes: &[&str], expected: &[&str]) {
    let (machine, diagnostics) = read_dot(&format!("digraph {{ __start0 -> a {statements} }}"));
    assert_eq!(Vec::from_iter(diagnostics.iter().map(|found| found.code)), codes, "{statements}");
    assert_eq!(table(&machine.unwrap()), expected);
}

/// Checks the `input|output` of each transition that one edge stands for.
#[track_caller]
fn check_label(label: &str, codes: &[&str], pairs: &[&str]) {
    let rows = Vec::from_iter(pairs.iter().map(|pair| format!("a|{pair}|b")));
    let expected = Vec::from_iter(["a"].into_iter().chain(rows.iter().map(String::as_str)));
    check_noted(&format!("a -> b [label=\"{label}\"]"), codes, &expected);
}

/// Checks the only diagnostic's code, and the text that it points at.
#[track_caller]
fn check_finding(text: &str, code: &str, pointed_at: &str) -> Option<Machine> {
    let (machine, diagnostics) = read_dot(text);
    let [finding] = &diagnostics[..] else { panic!("{diagnostics:#?}") };
    assert_eq!((finding.code, &text[finding.labels[0].0.clone()]), (code, pointed_at));
    assert_eq!(machine.is_none(), finding.severity == Severity::Error);
    machine
}

#[test]
fn a_plain_label_splits_at_a_spaced_slash_or_else_the_first() {
    check(r#"a -> b [label="GET /x / 200/ok"]"#, &["a", "a|GET /x|200/ok|b"]);
    check(r#"a -> b [label="ACK(V,V,0)/ x/y|z"]"#, &["a", "a|ACK(V,V,0)|x/y|z|b"]);
    check(r#"a -> b [label="go/"]"#, &["a", "a|go|-|b"]);
}

#[test]
fn an_html_label_has_inputs_above_and_the_output_below() {
    check("a -> b [label=<i | j<BR />x / y &lt; z>]", &["a", "a|i|x / y < z|b", "a|j|x / y < z|b"]);
    check("a -> b [label=<<b>i</b> / x>]", &["a", "a|i|x|b"]);
    let rows = "<table><tr><td>i / x</td></tr><tr><td>j</td><td>/</td><td>y</td></tr></table>";
    check(&format!("a -> b [label=<{rows}>]"), &["a", "a|i|x|b", "a|j|y|b"]);
}

#[test]
fn records_make_a_moore_machine_even_if_every_input_has_a_slash() {
    let nodes = r#"a [shape=record, label="a|401"] b [shape=record, label="b|200"]"#;
    check_noted(
        &format!(r#"{nodes} a -> b [label="POST /in"]"#),
        &["dot-outputs"],
        &["a", "a|POST /in|200|b"],
    );
}

#[test]
fn lines_are_several_transitions_or_one_wrapped() {
    check(r#"a -> b [label="i / x\lj / y\l"]"#, &["a", "a|i|x|b", "a|j|y|b"]);
    check(r#"a -> b [label="i /\nlong name"]"#, &["a", "a|i|long name|b"]);
}

#[test]
fn a_moore_edge_answers_with_the_output_of_its_target() {
    let edges = r#"a -> b [label="GET /"]; b -> a [label=2]"#;
    let expected = ["Off", "Off|GET /|lit|On", "On|2|dark|Off"];
    for (off, on) in
        [("{ Off | dark }", "{On|lit}"), ("Off|dark", "On|lit"), ("Off / dark", "On / lit")]
    {
        check_noted(
            &format!(r#"a [label="{off}"] b [label="{on}"] {edges}"#),
            &["dot-outputs"],
            &expected,
        );
    }
}

#[test]
fn a_label_may_list_transitions_and_inputs() {
    for label in ["i/x, j/y", "i/x,j/y", "i / x; j / y;", "i/x | j/y"] {
        check_label(label, &["dot-list"], &["i|x", "j|y"]);
    }
    for label in ["i | j / x", "i|j/x", "i, j / x", "i,j/x"] {
        check_label(label, &["dot-list"], &["i|x", "j|x"]);
    }
    let both = ["dot-list", "dot-list"];
    check_label("i, j/x, k/y,z", &both, &["i|x", "j|x", "k|y,z"]);
    check_label("i/x,y; j, k(1,2)/z", &both, &["i|x,y", "j|z", "k(1,2)|z"]);
    check_label(r"i/x,\nj/y", &[], &["i|x", "j|y"]);
}

#[test]
fn names_keep_their_commas_and_bars() {
    check_label("SYN(V,V,0) / ACK,FIN|RST", &[], &["SYN(V,V,0)|ACK,FIN|RST"]);
    check_label("i/Pub(a,b/c)", &[], &["i|Pub(a,b/c)"]);
    check_label("p || q / x", &[], &["p || q|x"]);
    check_label(r"i&#44; j\|k\/l/x&amp;y/z", &[], &["i, j|k/l|x&y/z"]);
    check_label("GET / text/html, text/plain", &["dot-list"], &["GET|text/html, text/plain"]);
    check_label("i/x j/y", &["dot-list"], &["i|x j/y"]);
    check_label(r"SYN,ACK/x\nSYN/y", &["dot-list"], &["SYN,ACK|x", "SYN|y"]);
}

#[test]
fn a_catch_all_takes_the_inputs_that_have_no_edge() {
    let edges =
        |word| format!(r#"a -> b [label="i/x"] a -> a [label="{word}/y"] b -> a [label="j/z"]"#);
    for word in ["others", "*", "ELSE"] {
        check_noted(&edges(word), &["dot-wildcard"], &["a", "a|i|x|b", "a|j|y|a", "b|j|z|a"]);
    }
    let trimmed = ["a", "a|i|x|b", "a|Other|y|a", "a|j|y|a", "b|j|z|a"];
    check_noted(&edges("Other"), &["dot-wildcard"], &trimmed);
    check(&edges("&#42;"), &["a", "a|i|x|b", "a|*|y|a", "b|j|z|a"]);
    // A keypad's star, in a machine that has every edge.
    check_label(r"1/x\n*/y", &[], &["1|x", "*|y"]);
}

#[test]
fn what_we_wrote_has_no_lists_or_catch_alls() {
    let machine = ring(&["others".into(), "a | b".into(), "x, y/z".into()]);
    assert_eq!(read_dot(&write_dot(&machine)), (Some(machine), vec![]));
}

#[test]
fn a_dfa_answers_whether_it_accepts_and_a_diagram_where_it_is() {
    let edges = r#"a -> b [label="0,1"] b -> a [label="/"]"#;
    let codes = ["dot-outputs", "dot-list"];
    for mark in ["shape=doublecircle", "peripheries=2"] {
        let expected = ["a", "a|0|accept|b", "a|1|accept|b", "b|/|reject|a"];
        check_noted(&format!("b [{mark}] {edges}"), &codes, &expected);
    }
    check_noted(edges, &codes, &["a", "a|0|b|b", "a|1|b|b", "b|/|a|a"]);
    check(r#"b [shape=doublecircle] a -> b [label="i/x"]"#, &["a", "a|i|x|b"]);
}

#[test]
fn starts_with_different_outputs_are_told_apart() {
    let graph = |nodes| format!("digraph {{ __start0 -> a {nodes} a -> b -> b [label=go] }}");
    let moore =
        [r#"a [label="a|Green"] b [label="b|Amber"]"#, r#"a [label="a|Red"] b [label="b|Amber"]"#];
    let dfas = ["a, b [shape=doublecircle]", "b [shape=doublecircle]"];
    for (pair, firsts) in [(moore, ["Green", "Red"]), (dfas, ["accept", "reject"])] {
        let [a, b] = pair.map(graph);
        let machines = read_dot_with_differing_starts([&a, &b]).unwrap();
        let asked = machines.each_ref().map(|machine| table(machine).remove(2));
        assert_eq!(asked, firsts.map(|first| format!("a|state_output|{first}|a")));
        assert_eq!(read_dot_with_differing_starts([&a, &a]), None);
        let mealy = write_dot(&read_dot(&a).0.unwrap());
        assert_eq!(read_dot_with_differing_starts([&a, &mealy]), None);
    }
}

#[test]
fn an_edge_that_is_named_again_is_changed() {
    let keyed =
        r#"a -> b [key=1, label="i/x"] a -> b [key=2, label="j/y"] a -> b [key=1, label="i/z"]"#;
    check_noted(keyed, &["dot-merged-edges"], &["a", "a|i|z|b", "a|j|y|b"]);
    let second = r#"a -> b [label="j/y"]"#;
    let strict =
        format!(r#"strict digraph {{ __start0 -> a a -> b [label="i/x"] {second} a -> b }}"#);
    assert_eq!(
        table(&check_finding(&strict, "dot-merged-edges", second).unwrap()),
        ["a", "a|j|y|b"]
    );
}

#[test]
fn a_reopened_subgraph_has_its_nodes_and_defaults() {
    check(
        r#"subgraph s { edge [label="i/x"] a } subgraph s { a -> b } subgraph s {} -> a [label="j/y"]"#,
        &["a", "a|i|x|b", "a|j|y|a", "b|j|y|a"],
    );
}

#[test]
fn escapes_entities_and_ports_are_resolved() {
    check_label(r"caf&eacute; &bogus; / \T&rarr;\H \\H \q", &[], &[r"café &bogus;|a→b \H q"]);
    let nodes = r#"node [shape=Mrecord] a [label="{<p> \N1|{<o> x\|y}}"] b [label="b|<none>"]"#;
    let statements = format!("{nodes} a [shape=record] a:p -> b [label=i] b -> a:o:n [label=i]");
    check_noted(&statements, &["dot-outputs"], &["a1", "a1|i|<none>|b", "b|i|x|y|a1"]);
}

#[test]
fn catch_alls_and_substituted_names_are_limited() {
    let long = "n".repeat(100_000);
    let label = format!("\"{}\"", r"\N".repeat(1000));
    check_finding(&format!("digraph {{ {long} [label={label}] }}"), "dot-limit", &label);
    let nodes: String = (0..1000).map(|node| format!("{node} ")).collect();
    let edges = format!("{{{nodes}}} -> a [label=\"*/x\"]");
    let text = format!("digraph {{ __start0 -> a a -> a [label=\"{long}/x\"] {edges} }}");
    check_finding(&text, "dot-limit", &edges);
}

#[test]
fn chains_subgraphs_ports_and_defaults_follow_graphviz() {
    check(
        r#"a:n -> b:port:s -> c [color=red; label="i/x"][weight=2]"#,
        &["a", "a|i|x|b", "b|i|x|c"],
    );
    check(r#"{ a b } -> subgraph s { c } [label="i/x"]"#, &["a", "a|i|x|c", "b|i|x|c"]);
    check(
        r#"EDGE [label="i/x"] subgraph { edge [label="j/y"] a -> b } a, b -> a"#,
        &["a", "a|j|y|b", "a|i|x|a", "b|i|x|a"],
    );
    check(r#"rankdir=LR graph [label="a / b"] a -> -1.5 [style=invis]"#, &["a"]);
}

#[test]
fn strings_and_comments_follow_graphviz() {
    let label = "\"say \\\"hi\\\"\" + \" \\\\/\\\n// #\"";
    check(
        &format!("/* }} */ \"a\" -> é [label={label}] // }}\n# }}\n"),
        &["a", "a|say \"hi\" \\|// #|é"],
    );
    assert!(read_dot("\u{feff}strict DiGraph g {\r\n__start0 -> a\r\n}\r\n").0.is_some());
}

#[test]
fn labels_name_states_unless_they_are_numbers_or_clash() {
    check(r#"a [label=Idle] b [label=1] a -> b [label="i/x"]"#, &["Idle", "Idle|i|x|b"]);
    check(r#"node [label=q] b c b -> c [label="i/x"]"#, &["a", "b|i|x|c"]);
}

#[test]
fn the_start_is_marked_in_one_of_several_ways() {
    for mark in
        ["__start0 -> b [label=<i<br/>x>]", "b [shape=doubleoctagon]", "p [shape=point] p -> b"]
    {
        let (machine, diagnostics) =
            read_dot(&format!("digraph {{ a -> b [label=\"i/x\"] {mark} }}"));
        assert_eq!(diagnostics, []);
        assert_eq!(table(&machine.unwrap()), ["b", "a|i|x|b"]);
    }
    let unmarked = check_finding(r#"digraph { b -> a [label="i/x"] }"#, "dot-no-start", "b");
    assert_eq!(table(&unmarked.unwrap())[0], "b");
}

#[test]
fn silent_and_refused_are_the_languages_own_only_on_a_self_loop() {
    let text = r#"digraph { __start0 -> a a -> a [label="i/silent"] a -> b [label="j/silent"] }"#;
    let machine =
        check_finding(text, "dot-reserved-output", r#"a -> b [label="j/silent"]"#).unwrap();
    assert_eq!(machine.states[0].transitions[0].reaction, Reaction::Silent);
    assert_eq!(table(&machine)[2], "a|j|silent_|b");
}

#[test]
fn a_transition_knows_its_edge() {
    let text =
        "digraph {\n  __start0 -> a\n  a -> a [label=\"i/x\"];\n  a -> a [label=\"i/x\"];\n}";
    let machine = read_dot(text).0.unwrap();
    let [transition] = &machine.states[0].transitions[..] else { panic!("a repeat counts once") };
    assert_eq!(&text[transition.origin.span().unwrap()], "a -> a [label=\"i/x\"]");
}

#[test]
fn findings_point_at_their_cause() {
    let with = |statements: &str| format!("digraph {{ __start0 -> a {statements} }}");
    let second = r#"a -> b [label="i/y"]"#;
    check_finding(
        &with(&format!(r#"a -> a [label="i/x"] {second}"#)),
        "dot-nondeterministic",
        second,
    );
    check_finding(&with(r#"a -> a [label=i] a -> a [label="j/x"]"#), "dot-label", "i");
    check_finding(&with(r#"a [shape=record, label="a|x"] a -> b [label=i]"#), "dot-label", "i");
    check_finding(&with(r#"a -> a [label="i/x, j, k/y"]"#), "dot-label", r#""i/x, j, k/y""#);
    check_finding(&with("a -> b"), "dot-label", "a -> b");
    check_finding(&with("__start1 -> b"), "dot-two-starts", "__start1 -> b");
    check_finding(&with("a -> [label=i]"), "dot-syntax", "[");
    check_finding(&with("a [label=\"i]"), "dot-syntax", "\"");
    check_finding("graph { a -- b }", "dot-syntax", "--");
    check_finding("digraph { a } digraph { b }", "dot-syntax", "digraph");
    check_finding("digraph { }", "dot-empty", "}");
    check_finding("", "dot-syntax", "");
}

#[test]
fn nesting_and_multiplying_edges_are_limited() {
    check_finding(&format!("digraph {}", "{".repeat(100_000)), "dot-limit", "{");
    check(&format!("{}{}", "{".repeat(31), "}".repeat(31)), &["a"]);
    let nodes: String = (0..1001).map(|node| format!("{node} ")).collect();
    let edges = format!("{{{nodes}}} -> {{{nodes}}}");
    check_finding(&format!("digraph {{ {edges} }}"), "dot-limit", &edges);
}

#[test]
fn a_drawing_is_not_mistaken_for_a_model() {
    let machine = ring(&["a".into(), "b".into()]);
    check_finding(
        &write_dot_drawing(&machine, &DrawOptions::default()),
        "dot-drawing",
        DRAWING_MARK,
    );
}

/// Each name is a state, an input and an output, and the states form a ring.
fn ring(names: &[String]) -> Machine {
    let mut machine = Machine::default();
    machine.interface.name = names[0].clone();
    for (id, name) in names.iter().enumerate() {
        machine.interface.inputs.push(Signature { name: name.clone(), ..Signature::default() });
        let target = (id + 1) % names.len();
        let reaction = Reaction::Emit { output: id, args: vec![], updates: vec![], target };
        let transitions = vec![Transition::new(id, Guard::Always, reaction)];
        machine.states.push(State { name: name.clone(), transitions, ..State::default() });
    }
    machine.interface.outputs = machine.interface.inputs.clone();
    machine
}

fn awkward_text() -> impl Strategy<Value = String> {
    let piece = r#"[aN0 /|,*("\\<>&;#{}\n\té😀]|->| / |&lt;|\\n|__start0|node|label|<br/>|_1"#;
    proptest::string::string_regex(&format!("({piece}){{1,5}}")).unwrap()
}

proptest! {
    #![proptest_config(crate::testing::seeded(256))]

    #[test]
    fn any_names_survive_a_round_trip(names in proptest::collection::btree_set(awkward_text(), 1..4)) {
        let machine = ring(&Vec::from_iter(names));
        prop_assert_eq!(read_dot(&write_dot(&machine)), (Some(machine), vec![]));
    }

    #[test]
    fn damaged_text_gives_a_machine_or_a_place(at in 0..80usize, cut in 0..80usize, noise in awkward_text()) {
        let sound = r#"digraph g { a [label="{a|x}"] __start0 -> a; {a} -> b [label=<i|j<br/>x>] b -> a [label="i/y"] }"#;
        for text in [format!("{}{noise}{}", &sound[..at], &sound[at..]), format!("{}{noise}", &sound[..cut])] {
            let (machine, diagnostics) = read_dot(&text);
            prop_assert!(machine.is_some() || !diagnostics.is_empty());
            prop_assert!(diagnostics.iter().flat_map(|d| &d.labels).all(|l| text.get(l.0.clone()).is_some()));
        }
    }
}
