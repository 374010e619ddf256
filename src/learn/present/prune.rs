//! Cuts a model's hidden registers down to what it needs, and gives them names of their own.

use rustc_hash::FxHashSet;

use crate::model::{Expr, ExprKind, Machine, Reaction, RegisterId, StateId};

/// Removes the updates that no answer ever depends on, then the registers that are left unused.
pub fn prune(machine: &mut Machine) {
    let live = live_registers(machine);
    for transition in machine.states.iter_mut().flat_map(|state| &mut state.transitions) {
        if let Reaction::Emit { updates, target, .. } = &mut transition.reaction {
            updates.retain(|(register, value)| {
                live.contains(&(*target, *register)) && *value != Expr::register(*register)
            });
        }
    }
    let observable = machine.interface.registers.len();
    let is_used = |id: &RegisterId| {
        *id < observable || (0..machine.states.len()).any(|state| live.contains(&(state, *id)))
    };
    let kept: Vec<RegisterId> = (0..machine.start.len()).filter(is_used).collect();
    renumber(machine, &kept);
    rename(machine);
}

/// The registers whose value in a state can reach a guard or an output. An update counts as a use
/// only if what it writes is itself live, so that registers which only feed each other are dead.
fn live_registers(machine: &Machine) -> FxHashSet<(StateId, RegisterId)> {
    let mut live = FxHashSet::default();
    loop {
        let known = live.len();
        for (source, state) in machine.states.iter().enumerate() {
            for transition in &state.transitions {
                let mut used: Vec<&Expr> = transition.guard.condition().into_iter().collect();
                if let Reaction::Emit { args, updates, target, .. } = &transition.reaction {
                    used.extend(args);
                    for register in 0..machine.start.len() {
                        match updates.iter().find(|(written, _)| *written == register) {
                            _ if !live.contains(&(*target, register)) => {}
                            Some((_, value)) => used.push(value),
                            None => _ = live.insert((source, register)),
                        }
                    }
                }
                live.extend(used.into_iter().flat_map(Expr::registers).map(|id| (source, id)));
            }
        }
        if live.len() == known {
            return live;
        }
    }
}

fn renumber(machine: &mut Machine, kept: &[RegisterId]) {
    let renumbered = |id: RegisterId| kept.partition_point(|other| *other < id);
    for transition in machine.states.iter_mut().flat_map(|state| &mut state.transitions) {
        if let Reaction::Emit { updates, .. } = &mut transition.reaction {
            updates.iter_mut().for_each(|(register, _)| *register = renumbered(*register));
        }
        for expr in transition.expressions_mut() {
            expr.rewrite(&mut |part| {
                if let ExprKind::Register(id) = &mut part.kind {
                    *id = renumbered(*id);
                }
            });
        }
    }
    let observable = machine.interface.registers.len();
    machine.hidden = kept[observable..].iter().map(|&id| machine.register(id).clone()).collect();
    machine.start = kept.iter().map(|&id| machine.start[id].clone()).collect();
}

fn rename(machine: &mut Machine) {
    for index in 0..machine.hidden.len() {
        let wanted = std::mem::take(&mut machine.hidden[index].name);
        machine.hidden[index].name = machine.unused_name(&wanted);
    }
}
