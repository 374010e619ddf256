//! What the control graph alone tells, whatever the guards say.

use petgraph::graph::DiGraph;

use crate::model::{
    Configuration, Expr, ExprKind, Machine, Reaction, RegisterId, StateId, Transition, Value,
};

/// Which registers may be read before they are next written. The others are dead: no answer
/// depends on them.
#[derive(Clone, Debug)]
pub struct Liveness {
    /// By state, then by register.
    live: Vec<Vec<bool>>,
    defaults: Vec<Value>,
}

impl Liveness {
    pub fn of(machine: &Machine) -> Self {
        let mut live = vec![vec![false; machine.start.len()]; machine.states.len()];
        let mut arrivals = vec![Vec::new(); machine.states.len()];
        let mut pending = Vec::new();
        for (source, state) in machine.states.iter().enumerate() {
            for transition in &state.transitions {
                arrivals[transition.reaction.target(source)].push((source, transition));
                pending.extend(Self::reads(machine, transition).into_iter().map(|r| (source, r.0)));
            }
        }
        while let Some((state, register)) = pending.pop() {
            if !std::mem::replace(&mut live[state][register], true) {
                let kept =
                    arrivals[state].iter().filter(|(_, t)| !Self::writes(machine, t, register));
                pending.extend(kept.map(|(source, _)| (*source, register)));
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
        let params = &machine.interface.inputs[transition.input].params;
        let mut reads = Vec::new();
        for expr in transition.expressions() {
            expr.visit(&mut |part| match part.kind {
                ExprKind::Register(id) if params.iter().any(|param| param.register == id) => {}
                ExprKind::Register(id) | ExprKind::Old(id) => reads.push((id, part)),
                _ => {}
            });
        }
        reads
    }

    pub fn writes(machine: &Machine, transition: &Transition, register: RegisterId) -> bool {
        let Reaction::Emit { output, updates, .. } = &transition.reaction else { return false };
        let interface = &machine.interface;
        let params = interface.inputs[transition.input].params.iter();
        params.chain(&interface.outputs[*output].params).any(|param| param.register == register)
            || updates.iter().any(|(written, _)| *written == register)
    }
}

/// Whether some chain of transitions leads from `from` to each state.
pub fn reachable_states(machine: &Machine, from: StateId) -> Vec<bool> {
    let mut reached = vec![false; machine.states.len()];
    let mut pending = vec![from];
    while let Some(state) = pending.pop() {
        if !std::mem::replace(&mut reached[state], true) {
            let transitions = &machine.states[state].transitions;
            pending.extend(transitions.iter().map(|transition| transition.reaction.target(state)));
        }
    }
    reached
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
