//! Questions on why a cell's fit may be the wrong one: others do as well, or it has exceptions.

use super::{Asker, ESSENTIAL, Kind, LIKELY, Question};
use crate::learn::merging::record::Position;
use crate::model::{BinaryOp, Expr};
use crate::synth::{Disagreement, Fit, Row, style};

/// A rival explanation that is dearer by this many bits is half as much worth asking about.
const RIVAL_HALVING_BITS: f64 = 7.0;
/// With more exceptions than this, a cell has a cause that asking about each would not show.
const FEW_EXCEPTIONS: usize = 2;

impl Asker<'_> {
    /// An unlikely rival still has to be ruled out if one of the state's `visits` could have done it.
    pub fn rivals(&mut self, fit: &Fit, visits: &[Position]) {
        let (record, own) = (self.record, self.rows[0]);
        for Disagreement { condition, extra_bits } in
            record.generaliser().disagreements(&self.rows, fit)
        {
            let weight = LIKELY * 0.5f64.powf(extra_bits / RIVAL_HALVING_BITS);
            let was_askable = |&visit: &Position| {
                Row { input: own.input, ..record.row(visit) }.meets(record.context(), &condition)
            };
            let weight = if weight < ESSENTIAL && visits.iter().any(was_askable) {
                ESSENTIAL
            } else {
                weight
            };
            self.questions.push(Question { condition, aim: None, weight, kind: Kind::Recurring });
        }
    }

    /// One odd step is cheaper as an exception than as a guard. So each value that it had is tried
    /// again, and the one that matters gives a second such step.
    pub fn exceptions(&mut self, fit: &Fit) {
        if !(1..=FEW_EXCEPTIONS).contains(&fit.misfits.len()) {
            return;
        }
        let context = self.record.context();
        let received = self.params().iter().map(|param| param.register);
        let registers = received.chain(self.kept().into_iter().map(|(id, _)| id));
        for register in registers.map(Expr::register) {
            let odd =
                self.rows.iter().filter(|row| !fit.predicts(context, row)).take(FEW_EXCEPTIONS);
            for value in odd.filter_map(|row| row.eval(context, &register)) {
                let condition = style::comparison(BinaryOp::Eq, &register, value);
                if self.meeting(&condition).count() == 1 {
                    self.questions.push(Question {
                        condition,
                        aim: None,
                        weight: LIKELY,
                        kind: Kind::Plain,
                    });
                }
            }
        }
    }
}
