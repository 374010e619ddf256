//! The slips that a system may have made, and whether a test would have shown each.
//!
//! A walk takes every transition, and still misses a wrong target in a combination lock, or a
//! limit that is one too high. So each such slip is made in a copy of the model. If the copy would
//! have passed so far, the test goes on to where the two part.

use rand::seq::IteratorRandom;
use rustc_hash::FxHashMap;

use crate::model::{
    BinaryOp, Configuration, Expr, ExprKind, Input, InputId, Machine, Reaction, StateId,
    Transition, Value,
};
use crate::search::Random;

/// In a larger machine a transition is sent to this many other states, picked at random.
const WRONG_TARGETS: usize = 12;
/// A larger transition has only its first operations changed.
const CHANGED_OPERATIONS: usize = 40;
/// A slip that has neither shown nor worn off after this many steps is taken to have worn off.
const FOLLOWED_STEPS: usize = 50;

/// A transition with a wrong target, without one of its updates, or off by one.
pub fn slips(machine: &Machine, transition: &Transition, random: &mut Random) -> Vec<Transition> {
    let mut slips = Vec::new();
    if let Reaction::Emit { output, args, updates, target } = &transition.reaction {
        let emit = |updates, target| {
            let reaction = Reaction::Emit { output: *output, args: args.clone(), updates, target };
            Transition::new(transition.input, transition.guard.clone(), reaction)
        };
        let others = (0..machine.states.len()).sample(random, WRONG_TARGETS);
        slips.extend(others.into_iter().map(|other| emit(updates.clone(), other)));
        let without = |index| [&updates[..index], &updates[index + 1..]].concat();
        slips.extend((0..updates.len()).map(|index| emit(without(index), *target)));
    }
    let mut operations = 0;
    transition.expressions().for_each(|expr| expr.visit(&mut |_| operations += 1));
    for (chosen, by) in (0..CHANGED_OPERATIONS.min(operations)).flat_map(|n| [(n, 1), (n, -1)]) {
        let (mut slip, mut numbers) = (transition.clone(), 0..);
        for expr in slip.expressions_mut() {
            expr.rewrite(&mut |part| {
                if numbers.next() == Some(chosen) {
                    nudge(machine, part, by);
                }
            });
        }
        slips.push(slip);
    }
    slips.retain(|slip| (&slip.guard, &slip.reaction) != (&transition.guard, &transition.reaction));
    slips
}

fn nudge(machine: &Machine, expr: &mut Expr, by: i64) {
    let moved = |value: &Value| value.as_int()?.checked_add(by).map(Expr::int);
    let changed = match &mut expr.kind {
        ExprKind::Literal(value) => moved(value),
        ExprKind::Const(id) => moved(&machine.library.consts[*id].value),
        ExprKind::Binary(op, ..) if by > 0 => {
            *op = match *op {
                BinaryOp::Lt => BinaryOp::Le,
                BinaryOp::Le => BinaryOp::Lt,
                BinaryOp::Gt => BinaryOp::Ge,
                BinaryOp::Ge => BinaryOp::Gt,
                other => other,
            };
            None
        }
        _ => None,
    };
    changed.into_iter().for_each(|changed| *expr = changed);
}

/// The inputs that were sent, each with where the model was.
#[derive(Default)]
pub struct History {
    moments: Vec<(Configuration, Input)>,
    /// Positions in `moments`.
    by_cell: FxHashMap<(StateId, InputId), Vec<usize>>,
}

impl History {
    pub fn record(&mut self, at: Configuration, input: Input) {
        self.by_cell.entry((at.state, input.id)).or_default().push(self.moments.len());
        self.moments.push((at, input));
    }

    /// Whether the copy, which differs in one state and input, would have answered otherwise.
    pub fn exposes(&self, [model, copy]: [&Machine; 2], cell: (StateId, InputId)) -> bool {
        let mut starts = self.by_cell.get(&cell).into_iter().flatten();
        starts.any(|start| {
            let (mut right, mut wrong) =
                (self.moments[*start].0.clone(), self.moments[*start].0.clone());
            for (at, input) in self.moments[*start..].iter().take(FOLLOWED_STEPS) {
                // The system was restarted, or found to be elsewhere.
                if at.state != right.state {
                    break;
                }
                match (model.step(&mut right, input), copy.step(&mut wrong, input)) {
                    (Ok(a), Ok(b)) if a.matches(&b) && right == wrong => break,
                    (Ok(a), Ok(b)) if a.matches(&b) => {}
                    _ => return true,
                }
            }
            false
        })
    }
}
