//! Reads the updates of a hidden register off the trace, where some answer shows it.
//!
//! Between two such answers with one other step between them, the register's value before and after
//! that step are both known. Those are examples like any others, and any formula can be fitted to
//! them.

use indexmap::IndexMap;

use super::hidden::HiddenRegisters;
use super::memory::Memory;
use super::operation::Operation;
use super::recall::{GUESSING_WORK, Search};
use super::sums::{Shown, shown};
use crate::learn::algorithms::data::assumptions::Assumptions;
use crate::learn::algorithms::data::event::EventKind;
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};
use crate::model::{Expr, ExprKind, Label, Output, Value};
use crate::synth::{Example, Generaliser, bits};

/// A formula is believed if it costs no more than this for each example that it gives, after the
/// first.
const BITS_AN_EXAMPLE: f64 = 8.0;

/// The register's value before and after the step at a position.
type Change = (Position, Value, Value);

impl Search<'_> {
    /// For each number that the cells show, a register that would hold it, if its changes have
    /// formulas.
    pub(super) fn observed_formulas(&self) -> Vec<Memory> {
        let all = self.cells.iter().flat_map(|examples| shown(self.trace, examples));
        let last_work = self.trace.work() + GUESSING_WORK;
        all.take_while(|_| self.trace.work() < last_work)
            .filter_map(|shown| Observer::new(self.trace, &shown).memory())
            .collect()
    }
}

struct Observer<'a> {
    trace: &'a AnnotatedTrace,
    shown: &'a Shown,
    /// Has the register as its only hidden one.
    generaliser: Generaliser,
}

impl<'a> Observer<'a> {
    fn new(trace: &'a AnnotatedTrace, shown: &'a Shown) -> Self {
        let memories = vec![Memory::new(1, shown.ty.default_value(), Vec::new())];
        let context =
            Assumptions { hidden: HiddenRegisters { memories }, ..trace.assumptions.bare() }
                .context(trace.context());
        Observer {
            trace,
            shown,
            generaliser: trace.generaliser().with_context(context, Vec::new()),
        }
    }

    fn memory(&self) -> Option<Memory> {
        let mut changes = self.changes();
        // Showing the register may change it too, and that comes before each of the other steps.
        let showing = self.formula(&changes.shift_remove(&self.shown.event_kind)?)?;
        let mut formulas = vec![(self.shown.event_kind, showing.clone())];
        for (event_kind, mut changes) in changes {
            for (position, before, _) in &mut changes {
                let (registers, input) = (self.registers(before), self.trace.input(*position));
                *before = self.generaliser.context.scope(&registers, input).eval(&showing).ok()?;
            }
            formulas.extend(self.formula(&changes).map(|formula| (event_kind, formula)));
        }
        let own = Expr::register(self.trace.interface().registers.len());
        formulas.retain(|(_, formula)| *formula != own);
        let operations = formulas
            .into_iter()
            .map(|(event_kind, formula)| (event_kind, Operation::Compute(formula)));
        let memory = Memory::new(1, self.shown.ty.default_value(), operations.collect());
        let constant = memory.operations.iter().find_map(|(_, own)| match &own.operand()?.kind {
            ExprKind::Literal(value) => Some(value.clone()),
            _ => None,
        });
        // What sets it to a constant probably puts it back to how it began.
        (!memory.operations.is_empty()).then_some(Memory { start: constant, ..memory })
    }

    /// By the only step that moved the system between two showings, or by the showing if none did.
    fn changes(&self) -> IndexMap<EventKind, Vec<Change>> {
        let (trace, shown) = (self.trace, self.shown);
        let value = |example: Position| trace.step(example).output.args()[shown.index].clone();
        let mut changes: IndexMap<EventKind, Vec<Change>> = IndexMap::new();
        for example in
            (0..trace.len()).filter(|&example| trace.event_kind(example) == shown.event_kind)
        {
            let past: Vec<Position> = trace.history(example).take(2).collect();
            if let Some(&earlier) = past.iter().find(|&&p| trace.event_kind(p) == shown.event_kind)
            {
                let change = (past[0], value(earlier), value(example));
                changes.entry(trace.event_kind(past[0])).or_default().push(change);
            }
        }
        changes
    }

    /// The observable registers are blanked, or one of them would stand in for the hidden one.
    fn registers(&self, own: &Value) -> Vec<Value> {
        let observable = self.trace.interface().registers.iter();
        observable.map(|register| register.ty.default_value()).chain([own.clone()]).collect()
    }

    /// The formula over the register and the parameters that gives each of some changes.
    fn formula(&self, changes: &[Change]) -> Option<Expr> {
        let steps: Vec<(Vec<Value>, Output)> = changes
            .iter()
            .map(|(_, before, after)| Some((self.registers(before), self.answer(after)?)))
            .collect::<Option<_>>()?;
        let examples = changes.iter().zip(&steps).map(|((position, ..), (registers, output))| {
            Example { registers, unknown: &[], input: self.trace.input(*position), output }
        });
        let examples: Vec<Example> = examples.collect();
        let mut fit = self.generaliser.fit(&examples);
        if fit.patches() > 0 {
            let mut deeper = self.generaliser.clone();
            if deeper.enumerate_terms(&examples, &fit, 1, 0) {
                fit = deeper.fit(&examples);
            }
        }
        let formula = fit.branches.pop()?.args.swap_remove(self.shown.index);
        let interface = self.trace.interface();
        let is_blanked = |part: &ExprKind| match part {
            ExprKind::Register(id) => {
                *id < interface.registers.len() && !interface.receives(examples[0].input.id, *id)
            }
            other => matches!(other, ExprKind::Old(_)),
        };
        let params = &interface.inputs[examples[0].input.id].params;
        let is_evident =
            bits::expression(&formula, params) <= BITS_AN_EXAMPLE * (examples.len() - 1) as f64;
        (fit.misfits.is_empty() && is_evident && !formula.contains(is_blanked)).then_some(formula)
    }

    /// An answer that shows the value, and nothing else.
    fn answer(&self, value: &Value) -> Option<Output> {
        let (interface, Label::Event(id)) = (self.trace.interface(), self.shown.event_kind.1)
        else {
            return None;
        };
        let mut args: Vec<Value> = interface.outputs[id]
            .params
            .iter()
            .map(|p| interface.type_of(p).default_value())
            .collect();
        args[self.shown.index] = value.clone();
        Some(Output::Event { id, args })
    }
}
