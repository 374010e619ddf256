//! Mutants in which a value stops growing, or wraps.
//!
//! No test passes every limit. These lie just below the most that a test has reached with a
//! transition, and above that where the register is known to go further: by another transition, or
//! because a wide argument flows into it.

use super::{Edit, Kind, Mutant};
use crate::analysis::reach::{Range, Reach};
use crate::model::{
    BinaryOp, Builtin, Domain, Expr, ExprKind, Machine, Param, RegisterId, TransitionId, Type,
    Value, transitions,
};
use crate::search::{LARGEST_EXACT_INT, LONGEST_STRING};

const WRAP_BITS: [u32; 3] = [32, 16, 8];

pub struct Limits<'a> {
    machine: &'a Machine,
    /// By register, the widest arguments that may flow into it.
    widths: Vec<Width>,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Width {
    int: i64,
    /// In characters.
    string: i64,
}

impl Width {
    fn of(ty: Type, param: &Param) -> Width {
        match (&param.domain, ty) {
            (Domain::Any, Type::Int) => Width { int: LARGEST_EXACT_INT, string: 0 },
            (Domain::Any, Type::String) => Width { int: 0, string: LONGEST_STRING as i64 },
            (Domain::Range(_, Value::Int(high)), _) => Width { int: *high, string: 0 },
            _ => Width::default(),
        }
    }

    fn join(self, other: Width) -> Width {
        Width { int: self.int.max(other.int), string: self.string.max(other.string) }
    }
}

impl<'a> Limits<'a> {
    pub fn of(machine: &'a Machine) -> Self {
        let interface = &machine.interface;
        let mut limits = Limits { machine, widths: vec![Width::default(); machine.start.len()] };
        for param in interface.inputs.iter().flat_map(|input| &input.params) {
            limits.widen(param.register, Width::of(interface.type_of(param), param));
        }
        loop {
            let before = limits.widths.clone();
            for (register, value) in
                transitions(machine).flat_map(|(_, t)| t.assignments(interface))
            {
                limits.widen(register, limits.width(value));
            }
            if limits.widths == before {
                return limits;
            }
        }
    }

    /// For each value that a transition computes, if its register is `wanted`.
    pub fn mutants(
        &self,
        id: TransitionId,
        reach: &Reach,
        wanted: impl Fn(RegisterId) -> bool,
    ) -> Vec<Mutant> {
        let transition = &self.machine.states[id.0].transitions[id.1];
        let guards = usize::from(transition.guard.condition().is_some());
        let assignments = transition.assignments(&self.machine.interface).enumerate();
        let mut mutants = Vec::new();
        for (position, (register, value)) in assignments.filter(|(_, (r, _))| wanted(*r)) {
            let ranges = reach.of_assignment(id, register).zip(reach.of_register(register));
            let Some((own, all)) = ranges.filter(|_| !is_fixed(value)) else { continue };
            for (kind, limited) in self.limited(register, value, own, all) {
                let mut new = transition.clone();
                if let Some(slot) = new.expressions_mut().nth(guards + position) {
                    *slot = limited;
                }
                mutants.push(Mutant { kind, edit: Edit::Replace(id, new) });
            }
        }
        mutants
    }

    fn limited(&self, id: RegisterId, value: &Expr, own: Range, all: Range) -> Vec<(Kind, Expr)> {
        let (ty, width) = (self.machine.register(id).ty, self.width(value));
        let furthest = match ty {
            Type::Int => all.high.max(width.int),
            Type::String => all.high.max(width.string),
            _ => all.high,
        };
        let above = Some(furthest / 2).filter(|cap| *cap >= own.high);
        let caps = [own.high.saturating_sub(1)].into_iter().chain(above).filter(|cap| *cap > 0);
        let mut limited: Vec<_> = caps.map(|cap| (Kind::Cap, capped(id, ty, value, cap))).collect();
        if ty == Type::Int && own.low < -1 {
            let floored = Expr::builtin(Builtin::Max, vec![value.clone(), Expr::int(own.low + 1)]);
            limited.push((Kind::Cap, floored));
        }
        let modulus = WRAP_BITS.iter().map(|bits| 1 << bits).find(|modulus| *modulus <= furthest);
        limited.extend(modulus.filter(|_| ty == Type::Int).map(|modulus| {
            (Kind::Wrap, Expr::binary(BinaryOp::Rem, value.clone(), Expr::int(modulus)))
        }));
        limited
    }

    fn widen(&mut self, register: RegisterId, width: Width) {
        self.widths[register] = self.widths[register].join(width);
    }

    fn width(&self, expr: &Expr) -> Width {
        let widest = |parts: &[&Expr]| {
            parts.iter().map(|part| self.width(part)).fold(Width::default(), Width::join)
        };
        match &expr.kind {
            ExprKind::Register(id) | ExprKind::Old(id) | ExprKind::New(id) => self.widths[*id],
            ExprKind::If(_, yes, no) => widest(&[yes, no]),
            ExprKind::Binary(BinaryOp::Rem, _, modulus) => self.width(modulus),
            ExprKind::Builtin(Builtin::Len, text) => {
                Width { int: self.width(&text[0]).string, string: 0 }
            }
            ExprKind::Builtin(Builtin::Size | Builtin::Count | Builtin::IndexOf, _) => {
                Width::default()
            }
            _ => widest(&expr.children()),
        }
    }
}

fn is_fixed(value: &Expr) -> bool {
    !value.contains(|kind| {
        matches!(kind, ExprKind::Register(_) | ExprKind::Old(_) | ExprKind::New(_))
    })
}

/// A set or a map that would grow too large stays as it was.
fn capped(register: RegisterId, ty: Type, value: &Expr, cap: i64) -> Expr {
    let with = |builtin| Expr::builtin(builtin, vec![value.clone(), Expr::int(cap)]);
    match ty {
        Type::String => with(Builtin::TakeText),
        Type::List(_) => with(Builtin::Take),
        Type::Set(_) | Type::Map(..) => {
            let size = Expr::builtin(Builtin::Size, vec![value.clone()]);
            let is_over = Expr::binary(BinaryOp::Gt, size, Expr::int(cap));
            Expr::conditional(is_over, Expr::register(register), value.clone())
        }
        Type::Int | Type::Float | Type::Bool | Type::Enum(_) => with(Builtin::Min),
    }
}
