//! Cuts a model's hidden registers down to what it needs, and gives them names of their own.

use crate::model::{Expr, ExprKind, Liveness, Machine, Reaction, RegisterId};

/// Removes the updates that no answer ever depends on, then the registers that are left unused.
pub fn prune(machine: &mut Machine) {
    let liveness = Liveness::of_outputs(machine);
    for transition in machine.states.iter_mut().flat_map(|state| &mut state.transitions) {
        if let Reaction::Emit { updates, target, .. } = &mut transition.reaction {
            updates.retain(|(register, value)| {
                liveness.is_live(*target, *register) && *value != Expr::register(*register)
            });
        }
    }
    let observable = machine.interface.registers.len();
    let is_used = |id: &RegisterId| {
        *id < observable || (0..machine.states.len()).any(|state| liveness.is_live(state, *id))
    };
    let kept: Vec<RegisterId> = (0..machine.start.len()).filter(is_used).collect();
    renumber(machine, &kept);
    rename(machine);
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
