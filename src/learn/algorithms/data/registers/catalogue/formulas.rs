//! Reads the updates of a hidden register off the trace, where some answer shows it.
//!
//! Between two such answers with one other step between them, the register's value before and after
//! that step are both known. Those are rows like any others, and any formula can be fitted to them.

use indexmap::IndexMap;

use super::hidden::HiddenRegisters;
use super::memory::Memory;
use super::operation::Operation;
use super::recall::{GUESSING_WORK, Search};
use super::sums::{Shown, shown};
use crate::learn::algorithms::data::assumptions::Theory;
use crate::learn::algorithms::data::event::Trigger;
use crate::learn::algorithms::data::record::{Position, Record};
use crate::model::{Expr, ExprKind, Label, Output, Value};
use crate::synth::{Generaliser, Row, bits};

/// A formula is believed if it costs no more than this for each row that it gives, after the first.
const BITS_A_ROW: f64 = 8.0;

/// The register's value before and after the step at a position.
type Change = (Position, Value, Value);

impl Search<'_> {
    /// For each number that the cells show, a register that would hold it, if its changes have formulas.
    pub(super) fn observed_formulas(&self) -> Vec<Memory> {
        let all = self.cells.iter().flat_map(|rows| shown(self.record, rows));
        let last_work = self.record.work() + GUESSING_WORK;
        all.take_while(|_| self.record.work() < last_work)
            .filter_map(|shown| Observer::new(self.record, &shown).memory())
            .collect()
    }
}

struct Observer<'a> {
    record: &'a Record,
    shown: &'a Shown,
    /// Has the register as its only hidden one.
    generaliser: Generaliser,
}

impl<'a> Observer<'a> {
    fn new(record: &'a Record, shown: &'a Shown) -> Self {
        let memories = vec![Memory::new(1, shown.ty.default_value(), Vec::new())];
        let context = Theory { hidden: HiddenRegisters { memories }, ..record.theory.bare() }
            .context(record.context());
        Observer {
            record,
            shown,
            generaliser: record.generaliser().with_context(context, Vec::new()),
        }
    }

    fn memory(&self) -> Option<Memory> {
        let mut changes = self.changes();
        // Showing the register may change it too, and that comes before each of the other steps.
        let showing = self.formula(&changes.shift_remove(&self.shown.trigger)?)?;
        let mut formulas = vec![(self.shown.trigger, showing.clone())];
        for (trigger, mut changes) in changes {
            for (position, before, _) in &mut changes {
                let (registers, input) = (self.registers(before), self.record.input(*position));
                *before = self.generaliser.context.scope(&registers, input).eval(&showing).ok()?;
            }
            formulas.extend(self.formula(&changes).map(|formula| (trigger, formula)));
        }
        let own = Expr::register(self.record.interface().registers.len());
        formulas.retain(|(_, formula)| *formula != own);
        let operations =
            formulas.into_iter().map(|(trigger, formula)| (trigger, Operation::Compute(formula)));
        let memory = Memory::new(1, self.shown.ty.default_value(), operations.collect());
        let constant = memory.operations.iter().find_map(|(_, own)| match &own.operand()?.kind {
            ExprKind::Literal(value) => Some(value.clone()),
            _ => None,
        });
        // What sets it to a constant probably puts it back to how it began.
        (!memory.operations.is_empty()).then_some(Memory { start: constant, ..memory })
    }

    /// By the only step that moved the system between two showings, or by the showing if none did.
    fn changes(&self) -> IndexMap<Trigger, Vec<Change>> {
        let (record, shown) = (self.record, self.shown);
        let value = |row: Position| record.step(row).output.args()[shown.index].clone();
        let mut changes: IndexMap<Trigger, Vec<Change>> = IndexMap::new();
        for row in (0..record.len()).filter(|&row| record.trigger(row) == shown.trigger) {
            let past: Vec<Position> = record.history(row).take(2).collect();
            if let Some(&earlier) = past.iter().find(|&&p| record.trigger(p) == shown.trigger) {
                let change = (past[0], value(earlier), value(row));
                changes.entry(record.trigger(past[0])).or_default().push(change);
            }
        }
        changes
    }

    /// The observable registers are blanked, or one of them would stand in for the hidden one.
    fn registers(&self, own: &Value) -> Vec<Value> {
        let observable = self.record.interface().registers.iter();
        observable.map(|register| register.ty.default_value()).chain([own.clone()]).collect()
    }

    /// The formula over the register and the parameters that gives each of some changes.
    fn formula(&self, changes: &[Change]) -> Option<Expr> {
        let steps: Vec<(Vec<Value>, Output)> = changes
            .iter()
            .map(|(_, before, after)| Some((self.registers(before), self.answer(after)?)))
            .collect::<Option<_>>()?;
        let rows = changes.iter().zip(&steps).map(|((position, ..), (registers, output))| Row {
            registers,
            unknown: &[],
            input: self.record.input(*position),
            output,
        });
        let rows: Vec<Row> = rows.collect();
        let mut fit = self.generaliser.fit(&rows);
        if fit.patches() > 0 {
            let mut deeper = self.generaliser.clone();
            if deeper.deepen(&rows, &fit, 1, 0) {
                fit = deeper.fit(&rows);
            }
        }
        let formula = fit.branches.pop()?.args.swap_remove(self.shown.index);
        let interface = self.record.interface();
        let is_blanked = |part: &ExprKind| match part {
            ExprKind::Register(id) => {
                *id < interface.registers.len() && !interface.receives(rows[0].input.id, *id)
            }
            other => matches!(other, ExprKind::Old(_)),
        };
        let params = &interface.inputs[rows[0].input.id].params;
        let is_evident = bits::expression(&formula, params) <= BITS_A_ROW * (rows.len() - 1) as f64;
        (fit.misfits.is_empty() && is_evident && !formula.contains(is_blanked)).then_some(formula)
    }

    /// An answer that shows the value, and nothing else.
    fn answer(&self, value: &Value) -> Option<Output> {
        let (interface, Label::Event(id)) = (self.record.interface(), self.shown.trigger.1) else {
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
