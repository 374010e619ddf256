//! Mutants that add a case, an update or a state.

use rand::seq::IteratorRandom;

use super::{Edit, Kind, Mutant, wrong};
use crate::model::{
    BinaryOp, Builtin, Domain, Expr, ExprKind, Guard, InputId, Liveness, Machine, Param, Reaction,
    RegisterId, Transition, TransitionId, Type, Value,
};
use crate::search::{LARGEST_EXACT_INT, LONGEST_STRING, Random};

/// A transition has no more mutants of each kind than this, picked at random.
const MOST_OF_A_KIND: usize = 8;

pub fn additions(
    machine: &Machine,
    liveness: &Liveness,
    id: TransitionId,
    random: &mut Random,
) -> Vec<Mutant> {
    let transition = &machine.states[id.0].transitions[id.1];
    let params = &machine.interface.inputs[transition.input].params;
    let case = |condition| Edit::Insert(id, special_case(transition, condition));
    let limits = params.iter().flat_map(|param| at_a_limit(machine, param));
    let equal = equalities(machine, liveness, id).into_iter();
    let updated = extra_updates(machine, liveness, transition).into_iter();
    let kinds: [(Kind, Vec<Edit>); 4] = [
        (Kind::ArgumentLimit, limits.map(case).collect()),
        (Kind::EqualValues, equal.map(case).collect()),
        (Kind::ExtraUpdate, updated.map(|new| Edit::Replace(id, new)).collect()),
        (Kind::ExtraState, splits(machine, id)),
    ];
    let some = kinds.into_iter().flat_map(|(kind, edits)| {
        let picked = edits.into_iter().sample(random, MOST_OF_A_KIND);
        picked.into_iter().map(move |edit| Mutant { kind, edit })
    });
    some.collect()
}

/// Takes those of a transition's steps that meet a condition, and answers them wrongly.
fn special_case(transition: &Transition, condition: Expr) -> Transition {
    let condition = match transition.guard.condition() {
        Some(guard) => Expr::binary(BinaryOp::And, guard.clone(), condition),
        None => condition,
    };
    Transition::new(transition.input, Guard::When(condition), wrong(&transition.reaction))
}

/// That an argument is as large, as small, as long or as short as any that a test answers for.
fn at_a_limit(machine: &Machine, param: &Param) -> Vec<Expr> {
    let ends = |measure: Expr, low: Value, high: Value| {
        let compare = |op, end| Expr::binary(op, measure.clone(), Expr::literal(end));
        vec![compare(BinaryOp::Le, low), compare(BinaryOp::Ge, high)]
    };
    let argument = Expr::register(param.register);
    match (&param.domain, machine.interface.type_of(param)) {
        (Domain::Range(low, high), _) => ends(argument, low.clone(), high.clone()),
        (Domain::Any, Type::Int) => {
            ends(argument, Value::Int(-LARGEST_EXACT_INT - 1), Value::Int(LARGEST_EXACT_INT + 1))
        }
        (Domain::Any, Type::String) => {
            let length = Expr::builtin(Builtin::Len, vec![argument]);
            ends(length, Value::Int(0), Value::Int(LONGEST_STRING as i64))
        }
        _ => Vec::new(),
    }
}

/// That an argument equals another, or a register that matters, or is in a collection that does.
fn equalities(machine: &Machine, liveness: &Liveness, (state, index): TransitionId) -> Vec<Expr> {
    let input = machine.states[state].transitions[index].input;
    let params = &machine.interface.inputs[input].params;
    let mut conditions = Vec::new();
    for (position, param) in params.iter().enumerate() {
        let (argument, ty) = (Expr::register(param.register), machine.interface.type_of(param));
        let later = params[position + 1..].iter().map(|other| other.register);
        let later = later.map(|other| (other, Expr::register(other)));
        let live = (0..machine.start.len()).filter(|other| liveness.is_live(state, *other));
        for (id, other) in later.chain(live.map(|other| (other, before(machine, input, other)))) {
            let other_type = machine.register(id).ty;
            if other_type == ty {
                conditions.push(Expr::binary(BinaryOp::Eq, argument.clone(), other));
            } else if other_type.parts().is_some_and(|(_, item, _)| Type::from(item) == ty) {
                conditions.push(Expr::builtin(Builtin::Contains, vec![other, argument.clone()]));
            }
        }
    }
    conditions
}

/// What a register held before an input.
fn before(machine: &Machine, input: InputId, register: RegisterId) -> Expr {
    if machine.interface.receives(input, register) {
        ExprKind::Old(register).into()
    } else {
        Expr::register(register)
    }
}

/// The transition also resets, or counts up, a register that matters and that it should leave alone.
fn extra_updates(machine: &Machine, liveness: &Liveness, old: &Transition) -> Vec<Transition> {
    let Reaction::Emit { target, .. } = old.reaction else { return Vec::new() };
    let is_idle = |register: &RegisterId| {
        liveness.is_live(target, *register) && !Liveness::writes(machine, old, *register)
    };
    let mut changed = Vec::new();
    for register in (0..machine.start.len()).filter(is_idle) {
        let counted = Expr::binary(BinaryOp::Add, Expr::register(register), Expr::int(1));
        let counted = (machine.register(register).ty == Type::Int).then_some(counted);
        for value in [Expr::literal(machine.start[register].clone())].into_iter().chain(counted) {
            let mut new = old.clone();
            if let Reaction::Emit { updates, .. } = &mut new.reaction {
                updates.push((register, value));
            }
            changed.push(new);
        }
    }
    changed
}

fn splits(machine: &Machine, id: TransitionId) -> Vec<Edit> {
    let Reaction::Emit { target, .. } = machine.states[id.0].transitions[id.1].reaction else {
        return Vec::new();
    };
    (0..machine.states[target].transitions.len())
        .map(|next| Edit::Split(id, (target, next)))
        .collect()
}
