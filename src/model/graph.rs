//! What the control graph alone tells, whatever the guards say.

use std::collections::VecDeque;

use petgraph::graph::DiGraph;

use super::{
    Configuration, Expr, ExprKind, InputId, Machine, Reaction, RegisterId, State, StateId,
    Transition, Value,
};

/// A state, and a position among its transitions.
pub type TransitionId = (StateId, usize);

/// Which registers may be read before they are next written. The others are dead: no answer
/// and no rule depends on them.
#[derive(Clone, Debug)]
pub struct Liveness {
    /// By state, then by register.
    live: Vec<Vec<bool>>,
    defaults: Vec<Value>,
}

impl Liveness {
    /// Every update counts as a read of its operands, since it may fail.
    pub fn of(machine: &Machine) -> Self {
        Liveness::solve(machine, true)
    }

    /// An update counts only if what it writes is live, so registers that only feed each other are
    /// dead. Run-time errors may still depend on those.
    pub fn of_outputs(machine: &Machine) -> Self {
        Liveness::solve(machine, false)
    }

    fn solve(machine: &Machine, counts_every_update: bool) -> Self {
        let mut live = vec![vec![false; machine.start.len()]; machine.states.len()];
        let mut arrivals = vec![Vec::new(); machine.states.len()];
        let mut pending = Vec::new();
        let needs = |source: StateId, transition: &Transition, expr: &Expr| {
            let reads = reads_in(machine, Some(transition.input), expr).into_iter();
            reads.map(|(register, _)| (source, register)).collect::<Vec<_>>()
        };
        for (source, state) in machine.states.iter().enumerate() {
            for transition in &state.transitions {
                arrivals[transition.reaction.target(source)].push((source, transition));
                let counted = transition.assignments(&machine.interface).filter(|(register, _)| {
                    counts_every_update || *register < machine.interface.registers.len()
                });
                for expr in counted.map(|(_, value)| value).chain(transition.guard.condition()) {
                    pending.extend(needs(source, transition, expr));
                }
            }
        }
        // A rule may look at any step.
        for register in read_by_rules(machine) {
            pending.extend((0..machine.states.len()).map(|state| (state, register)));
        }
        while let Some((state, register)) = pending.pop() {
            if std::mem::replace(&mut live[state][register], true) {
                continue;
            }
            for &(source, transition) in &arrivals[state] {
                if !Self::writes(machine, transition, register) {
                    pending.push((source, register));
                } else if !counts_every_update {
                    let values = transition.assignments(&machine.interface);
                    let values = values.filter(|(written, _)| *written == register);
                    pending.extend(values.flat_map(|(_, value)| needs(source, transition, value)));
                }
            }
        }
        Liveness { live, defaults: machine.registers().map(|r| r.ty.default_value()).collect() }
    }

    pub fn is_live(&self, state: StateId, register: RegisterId) -> bool {
        self.live[state][register]
    }

    /// Resets the dead registers, so that configurations which differ only in them become equal.
    pub fn drop_dead(&self, at: &mut Configuration) {
        for (register, _) in self.live[at.state].iter().enumerate().filter(|(_, live)| !**live) {
            at.registers[register] = self.defaults[register].clone();
        }
    }

    /// Where a transition reads what a register held before the step.
    pub fn reads<'a>(machine: &Machine, transition: &'a Transition) -> Vec<(RegisterId, &'a Expr)> {
        transition
            .expressions()
            .flat_map(|expr| reads_in(machine, Some(transition.input), expr))
            .collect()
    }

    pub fn writes(machine: &Machine, transition: &Transition, register: RegisterId) -> bool {
        let interface = &machine.interface;
        matches!(transition.reaction, Reaction::Emit { .. })
            && (interface.receives(transition.input, register)
                || transition.assignments(interface).any(|(written, _)| written == register))
    }
}

/// `input` is None for a pattern that takes any.
fn reads_in<'a>(
    machine: &Machine,
    input: Option<InputId>,
    expr: &'a Expr,
) -> Vec<(RegisterId, &'a Expr)> {
    let mut reads = Vec::new();
    let is_sent = |id| input.is_some_and(|input| machine.interface.receives(input, id));
    expr.visit(&mut |part| {
        if let ExprKind::Register(id) | ExprKind::Old(id) = part.kind
            && (part.kind == ExprKind::Old(id) || !is_sent(id))
        {
            reads.push((id, part));
        }
    });
    reads
}

fn read_by_rules(machine: &Machine) -> Vec<RegisterId> {
    let patterns = machine.rules.iter().flat_map(|rule| &rule.patterns);
    let reads = patterns.filter_map(|p| Some(reads_in(machine, p.input, p.condition.as_ref()?)));
    reads.flatten().map(|(register, _)| register).collect()
}

/// Every transition, in the order of the source.
pub fn transitions(machine: &Machine) -> impl Iterator<Item = (TransitionId, &Transition)> {
    machine.states.iter().enumerate().flat_map(|(id, state)| {
        state.transitions.iter().enumerate().map(move |(index, t)| ((id, index), t))
    })
}

/// Whether some chain of transitions leads from `from` to each state.
pub fn reachable_states(machine: &Machine, from: StateId) -> Vec<bool> {
    reachable_by(machine, from, |_, _| true)
}

/// The same, by those transitions that pass a test.
pub fn reachable_by(
    machine: &Machine,
    from: StateId,
    passable: impl Fn(TransitionId, &Transition) -> bool,
) -> Vec<bool> {
    let mut reached = vec![false; machine.states.len()];
    let mut pending = vec![from];
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut reached[state], true) {
            let all = machine.states[state].transitions.iter().enumerate();
            let open = all.filter(|(index, transition)| passable((state, *index), transition));
            pending.extend(open.map(|(_, transition)| transition.reaction.target(state)));
        }
    }
    reached
}

/// The fewest transitions from each state to `end`, whatever their guards.
pub fn distances_to(machine: &Machine, end: StateId) -> Vec<Option<usize>> {
    let mut sources = vec![Vec::new(); machine.states.len()];
    for (source, state) in machine.states.iter().enumerate() {
        state.transitions.iter().for_each(|t| sources[t.reaction.target(source)].push(source));
    }
    distances(&sources, end)
}

/// The fewest transitions from `start` to each state.
pub fn distances_from(machine: &Machine, start: StateId) -> Vec<Option<usize>> {
    let targets = |(source, state): (StateId, &State)| {
        state.transitions.iter().map(|t| t.reaction.target(source)).collect()
    };
    distances(&machine.states.iter().enumerate().map(targets).collect::<Vec<_>>(), start)
}

fn distances(neighbours: &[Vec<StateId>], start: StateId) -> Vec<Option<usize>> {
    let mut distances = vec![None; neighbours.len()];
    distances[start] = Some(0);
    let mut queue = VecDeque::from([(start, 0)]);
    while let Some((state, distance)) = queue.pop_front() {
        for &next in &neighbours[state] {
            if distances[next].is_none() {
                distances[next] = Some(distance + 1);
                queue.push_back((next, distance + 1));
            }
        }
    }
    distances
}

/// For each state, the number of its strongly connected component.
pub fn components(machine: &Machine) -> Vec<usize> {
    let mut graph = DiGraph::<(), ()>::new();
    let nodes: Vec<_> = machine.states.iter().map(|_| graph.add_node(())).collect();
    for (source, state) in machine.states.iter().enumerate() {
        for transition in &state.transitions {
            graph.add_edge(nodes[source], nodes[transition.reaction.target(source)], ());
        }
    }
    let mut numbers = vec![0; nodes.len()];
    for (number, members) in petgraph::algo::kosaraju_scc(&graph).into_iter().enumerate() {
        members.into_iter().for_each(|node| numbers[node.index()] = number);
    }
    numbers
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Guard, Interface, Origin, Register, Signature, State, Type};

    /// One state, whose one transition copies register 1 to register 0.
    fn copier(guard: Guard) -> Machine {
        let events = vec![Signature::default()];
        let interface = Interface { inputs: events.clone(), outputs: events, ..Default::default() };
        let updates = vec![(0, Expr::register(1))];
        let reaction = Reaction::Emit { output: 0, args: Vec::new(), updates, target: 0 };
        let transitions = vec![Transition::new(0, guard, reaction)];
        let register = Register { name: String::new(), ty: Type::Bool, origin: Origin::default() };
        Machine {
            hidden: vec![register; 2],
            start: vec![Value::Bool(false); 2],
            states: vec![State { transitions, ..State::default() }],
            ..Machine::over(interface)
        }
    }

    #[test]
    fn an_update_bears_on_outputs_only_if_what_it_writes_is_read() {
        let live = |liveness: Liveness| [0, 1].map(|register| liveness.is_live(0, register));
        let (unread, read) = (copier(Guard::Always), copier(Guard::When(Expr::register(0))));
        assert_eq!(live(Liveness::of(&unread)), [false, true]);
        assert_eq!(live(Liveness::of_outputs(&unread)), [false, false]);
        assert_eq!(live(Liveness::of_outputs(&read)), [true, true]);
    }
}
