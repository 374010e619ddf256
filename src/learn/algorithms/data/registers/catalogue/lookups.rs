//! What a cell is likely to read from a memory as a whole. These terms are too large for any search
//! to find, so they are handed to the fits.

use super::operation::Operation;
use super::slots::Slots;
use crate::model::{BinaryOp, Expr, InputId, Interface, Type};
use crate::synth::style;

/// A term, and the parameter that an input must have to use it.
struct Lookup<'a> {
    key: Option<&'a Expr>,
    term: Expr,
    ty: Type,
}

/// The terms for each input.
pub fn lookups(all: &[Slots], interface: &Interface) -> Vec<(InputId, Expr, Type)> {
    let mut found = Vec::new();
    for (index, &slots) in all.iter().enumerate() {
        let beside = all.get(index + 1).copied();
        for Lookup { key, term, ty } in
            window_sums(slots).chain(in_map(slots)).chain(in_table(slots, beside))
        {
            let has_key = |input: &InputId| {
                let params = &interface.inputs[*input].params;
                key.is_none_or(|key| params.iter().any(|p| *key == Expr::register(p.register)))
            };
            found.extend(
                (0..interface.inputs.len()).filter(has_key).map(|id| (id, term.clone(), ty)),
            );
        }
    }
    found
}

/// In a window on the latest numbers, the sums of the first two slots, three, and so on.
fn window_sums(slots: Slots<'_>) -> impl Iterator<Item = Lookup<'_>> {
    let (memory, ty) = (slots.memory, slots.memory.blank.ty());
    let is_window =
        ty.is_numeric() && !memory.has(|own| !matches!(own, Operation::Push(_) | Operation::Clear));
    (1..if is_window { memory.slots } else { 0 }).scan(slots.get(0), move |sum, index| {
        *sum = Expr::binary(BinaryOp::Add, sum.clone(), slots.get(index));
        Some(Lookup { key: None, term: sum.clone(), ty })
    })
}

/// In a map with a slot for each key, the value under one.
fn in_map(slots: Slots<'_>) -> Option<Lookup<'_>> {
    let (key, keys) = slots.memory.keys()?;
    let is_at = |index: usize| style::comparison(BinaryOp::Eq, key, keys[index].clone());
    Some(chosen(slots, key, is_at))
}

/// Whether a key is among those kept, and its value if the next memory is filled together with
/// them.
fn in_table<'a>(keys: Slots<'a>, values: Option<Slots<'a>>) -> Vec<Lookup<'a>> {
    let Some((event_kind, operation @ (Operation::Push(key) | Operation::Put(_, key)))) =
        keys.memory.operations.first()
    else {
        return Vec::new();
    };
    let values = values.filter(|values| {
        let is_alike = matches!(values.memory.operations.first(), Some((own, Operation::Push(_) | Operation::Put(..))) if own == event_kind);
        is_alike && values.memory.slots == keys.memory.slots
    });
    let is_at = |index| Expr::binary(BinaryOp::Eq, key.clone(), keys.get(index));
    let is_kept =
        Lookup { key: Some(key), term: keys.hold(key, 0..keys.memory.slots), ty: Type::Bool };
    match values {
        Some(values) => vec![is_kept, chosen(values, key, is_at)],
        None if matches!(operation, Operation::Put(..)) => vec![is_kept],
        None => Vec::new(),
    }
}

/// The first slot whose condition holds, or else the last.
fn chosen<'a>(slots: Slots, key: &'a Expr, is_at: impl Fn(usize) -> Expr) -> Lookup<'a> {
    let last = slots.memory.slots - 1;
    let choose = |rest, index| Expr::conditional(is_at(index), slots.get(index), rest);
    let term = (0..last).rev().fold(slots.get(last), choose);
    Lookup { key: Some(key), term, ty: slots.memory.blank.ty() }
}
