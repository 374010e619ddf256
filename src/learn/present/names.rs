//! Names learnt states after how they are reached or what they do, and puts them in reading order.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::{InputId, Machine, OutputId, Reaction, StateId};

/// The characters of an event's name that go into a state's: two events still fit on a line.
const MAX_WORD_CHARS: usize = 20;
/// A longer path says less than a number does.
const MAX_PATH_INPUTS: usize = 3;
const MAX_PATH_CHARS: usize = 26;

/// Orders the states breadth first from the initial one, and gives each a name of its own.
pub fn name_states(machine: &mut Machine) {
    put_in_reading_order(machine);
    let graph = Graph::of(machine);
    let wishes: Vec<_> = (0..machine.states.len()).map(|state| graph.wishes(state)).collect();
    let stems: Vec<_> = (0..machine.states.len()).map(|state| graph.stem(state)).collect();
    let (mut taken, mut last_numbers) = (BTreeSet::new(), BTreeMap::new());
    for ((state, wishes), stem) in machine.states.iter_mut().zip(wishes).zip(stems) {
        let separator = if stem.ends_with(|c: char| c.is_ascii_digit()) { "_" } else { "" };
        let number = last_numbers.entry(stem.clone()).or_insert(1);
        let numbered = std::iter::repeat_with(|| {
            *number += 1;
            format!("{stem}{separator}{number}")
        });
        let mut names = wishes.into_iter().chain([stem.clone()]).chain(numbered);
        state.name = names.find(|name| taken.insert(name.clone())).unwrap_or_default();
    }
}

fn put_in_reading_order(machine: &mut Machine) {
    let count = machine.states.len();
    let mut order: Vec<StateId> = Vec::with_capacity(count);
    let mut rank: Vec<Option<usize>> = vec![None; count];
    for root in [machine.initial].into_iter().chain(0..count) {
        let mut queue = std::collections::VecDeque::from([root]);
        while let Some(state) = queue.pop_front() {
            if rank[state].is_none() {
                rank[state] = Some(order.len());
                order.push(state);
                let transitions = &machine.states[state].transitions;
                queue.extend(transitions.iter().map(|t| t.reaction.target(state)));
            }
        }
    }
    machine.states = order.iter().map(|&old| std::mem::take(&mut machine.states[old])).collect();
    for transition in machine.states.iter_mut().flat_map(|state| &mut state.transitions) {
        if let Reaction::Emit { target, .. } = &mut transition.reaction {
            *target = rank[*target].unwrap_or(*target);
        }
    }
    machine.initial = 0;
}

/// A transition from one state to another.
#[derive(Clone, Copy)]
struct Entry {
    source: StateId,
    input: InputId,
    output: OutputId,
}

/// A machine in reading order, seen from the targets of its transitions.
struct Graph<'a> {
    machine: &'a Machine,
    /// For each state. The first ends a shortest path from the initial state.
    entries: Vec<Vec<Entry>>,
    entered_on: BTreeMap<InputId, BTreeSet<StateId>>,
    /// The states in which each output can leave the machine, loops included.
    announced_by: BTreeMap<OutputId, BTreeSet<StateId>>,
}

impl<'a> Graph<'a> {
    fn of(machine: &'a Machine) -> Self {
        let mut graph = Graph {
            machine,
            entries: vec![Vec::new(); machine.states.len()],
            entered_on: BTreeMap::new(),
            announced_by: BTreeMap::new(),
        };
        for (source, state) in machine.states.iter().enumerate() {
            for transition in &state.transitions {
                let Reaction::Emit { output, target, .. } = transition.reaction else { continue };
                graph.announced_by.entry(output).or_default().insert(target);
                if target != source {
                    graph.entered_on.entry(transition.input).or_default().insert(target);
                    graph.entries[target].push(Entry { source, input: transition.input, output });
                }
            }
        }
        graph
    }

    /// Names that would suit a state, best first.
    fn wishes(&self, state: StateId) -> Vec<String> {
        if state == self.machine.initial {
            return Vec::new();
        }
        let Some(entry) = self.entries[state].first() else { return Vec::new() };
        let accepted = self.accepted_inputs(state);
        let announcement = (self.announced_by[&entry.output].len() == 1)
            .then(|| word(&self.machine.interface.outputs[entry.output].name));
        let own_input = self.entered_on[&entry.input].len() == 1;
        let wishes = [
            announcement.clone().filter(|word| describes_a_state(word)),
            accepted.is_empty().then(|| "Stopped".to_owned()),
            own_input.then(|| self.stem(state)),
            announcement.filter(|word| !word.is_empty()).map(|word| format!("After{word}")),
            (accepted.first().filter(|_| accepted.len() == 1 && self.has_exit(state)))
                .map(|&input| format!("Awaiting{}", self.input_word(input))),
        ];
        wishes.into_iter().flatten().chain(self.paths(state)).collect()
    }

    /// The name to fall back on, with a number if it is taken.
    fn stem(&self, state: StateId) -> String {
        match (state == self.machine.initial, self.entries[state].first()) {
            (true, _) if self.machine.states.len() == 1 => "Ready".to_owned(),
            (true, None) => "Start".to_owned(),
            (true, Some(_)) => "Idle".to_owned(),
            (false, None) => "Unreached".to_owned(),
            (false, Some(entry)) => format!("After{}", self.input_word(entry.input)),
        }
    }

    /// Names made of the last one, two or three inputs on the shortest way to a state.
    fn paths(&self, mut state: StateId) -> Vec<String> {
        let mut names = Vec::new();
        let mut path = String::new();
        while state != self.machine.initial && names.len() < MAX_PATH_INPUTS {
            let Some(entry) = self.entries[state].first() else { break };
            path.insert_str(0, &self.input_word(entry.input));
            if path.chars().count() > MAX_PATH_CHARS {
                break;
            }
            names.push(format!("After{path}"));
            state = entry.source;
        }
        names
    }

    fn accepted_inputs(&self, state: StateId) -> BTreeSet<InputId> {
        let transitions = self.machine.states[state].transitions.iter();
        transitions.filter(|t| t.reaction.label().is_event()).map(|t| t.input).collect()
    }

    fn has_exit(&self, state: StateId) -> bool {
        self.machine.states[state].transitions.iter().any(|t| t.reaction.target(state) != state)
    }

    fn input_word(&self, input: InputId) -> String {
        let word = word(&self.machine.interface.inputs[input].name);
        if word.is_empty() { "Input".to_owned() } else { word }
    }
}

/// Whether a word reads as a condition, as `Opened` and `Running` do but `Red` and `Ping` do not.
fn describes_a_state(word: &str) -> bool {
    let has_ending = |ending| word.strip_suffix(ending).is_some_and(|root| root.len() >= 3);
    word.starts_with(char::is_alphabetic) && (has_ending("ed") || has_ending("ing"))
}

/// An event's name as one capitalised word: `SYN+ACK(V,V,0)` gives `SynAck`. It may be empty.
fn word(name: &str) -> String {
    let head = name.split('(').find(|part| !part.is_empty()).unwrap_or_default();
    let mut word = String::new();
    for part in head.split(|c: char| !c.is_alphabetic() && !c.is_ascii_digit()) {
        if !word.is_empty() && word.chars().count() + part.chars().count() > MAX_WORD_CHARS {
            break;
        }
        let shouted = !part.contains(char::is_lowercase);
        word.extend(part.chars().take(MAX_WORD_CHARS).enumerate().map(|(at, c)| match at {
            0 => c.to_ascii_uppercase(),
            _ if shouted => c.to_ascii_lowercase(),
            _ => c,
        }));
    }
    word
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Guard, Input, Signature, State, Transition};

    /// A Mealy machine from `(source, input, output, target)`, starting in the first source.
    fn mealy(edges: &[(StateId, &str, &str, StateId)]) -> Machine {
        fn declare(signatures: &mut Vec<Signature>, name: &str) -> usize {
            signatures.iter().position(|known| known.name == name).unwrap_or_else(|| {
                signatures.push(Signature { name: name.to_owned(), ..Signature::default() });
                signatures.len() - 1
            })
        }
        let count = edges.iter().map(|edge| edge.0.max(edge.3) + 1).max().unwrap();
        let states = vec![State::default(); count];
        let mut machine = Machine { states, initial: edges[0].0, ..Machine::default() };
        for &(source, input, output, target) in edges {
            let input = declare(&mut machine.interface.inputs, input);
            let output = declare(&mut machine.interface.outputs, output);
            let reaction = Reaction::Emit { output, args: vec![], updates: vec![], target };
            let transition = Transition::new(input, Guard::Always, reaction);
            machine.states[source].transitions.push(transition);
        }
        machine
    }

    fn names(edges: &[(StateId, &str, &str, StateId)]) -> Vec<String> {
        let mut machine = mealy(edges);
        name_states(&mut machine);
        machine.states.into_iter().map(|state| state.name).collect()
    }

    #[test]
    fn states_are_named_after_what_leads_to_them() {
        let door = [
            (2, "unlock", "Click", 0),
            (0, "push", "Opened", 1),
            (1, "slam", "Click", 2),
            (1, "kick", "Crack", 3),
        ];
        assert_eq!(names(&door), ["Idle", "AfterUnlock", "Opened", "Stopped"]);
        assert_eq!(names(&[(0, "a", "X", 0)]), ["Ready"]);
        assert_eq!(names(&[(0, "a", "X", 1), (1, "a", "X", 1)]), ["Start", "AfterA"]);
    }

    #[test]
    fn protocol_names_become_words() {
        assert_eq!(word("SYN+ACK(V,V,0)"), "SynAck");
        assert_eq!(word("connection_req"), "ConnectionReq");
        assert_eq!(word("ConnectC1WithWill"), "ConnectC1WithWill");
        assert_eq!(word("ATT_Exchange_MTU_Response|ATT_Hdr"), "AttExchangeMtu");
        assert_eq!(word("<?>"), "");
    }

    #[test]
    fn a_thousand_states_get_short_distinct_names_and_behave_as_before() {
        let edge = |n: usize| (n / 2, ["+", "1"][n % 2], ["x", "y", "z"][n % 3], n * n % 997 + 3);
        let before = mealy(&(0..2000).map(edge).collect::<Vec<_>>());
        let mut after = before.clone();
        name_states(&mut after);
        let names: BTreeSet<_> = after.states.iter().map(|state| &state.name).collect();
        assert_eq!(names.len(), 1000);
        assert!(names.iter().all(|name| name.len() <= 24));
        let (mut here, mut there) = (before.initial_configuration(), after.initial_configuration());
        for input in (0..500u32).map(|n| Input::plain(n.count_ones() as usize % 2)) {
            assert_eq!(before.step(&mut here, &input), after.step(&mut there, &input));
        }
    }
}
