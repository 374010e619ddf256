//! What the learner assumes beyond the trace itself: start values, hidden registers, and conditions
//! that choose the next state without showing in the answer.
//!
//! All of it is defined on steps, not on states, so the control graph can be learnt on top of it.
//! Each part costs bits, and stays only while it saves more.

mod bundles;
mod formulas;
mod guesses;
mod hidden_start;
mod lookups;
mod memory;
mod neighbours;
mod operation;
mod recall;
mod splits;
mod start;
mod sums;
mod unfold;

use memory::Memory;
use operation::Slots;
pub use recall::{memory_theories, tuned_theory};
pub use splits::{shifted_theories, split_theories};
pub use start::start_theories;
pub use unfold::{Unfolding, unfoldings};

use rustc_hash::FxHashMap;

use crate::model::{Expr, InputId, Interface, Label, Machine, Register, RegisterId, Type, Value};
use crate::synth::{Row, bits};

/// Naming the steps that a split or an update applies to.
const TRIGGER_BITS: f64 = 5.0;
/// The price of assuming any hidden register at all. It is high because one can stand in for
/// states, and states are easier to read.
const HIDING_BITS: f64 = 24.0;

/// The steps with one input and one answer.
pub type Trigger = (InputId, Label);

#[derive(Clone, Debug, PartialEq)]
pub struct Theory {
    /// Of the observable registers.
    pub start: Vec<Value>,
    pub memories: Vec<Memory>,
    pub splits: Vec<Split>,
}

/// A condition under which some steps may go to another state than their like.
#[derive(Clone, Debug, PartialEq)]
pub struct Split {
    pub trigger: Trigger,
    pub condition: Expr,
}

impl Theory {
    pub fn new(context: &Machine) -> Self {
        Theory { start: context.start.clone(), memories: Vec::new(), splits: Vec::new() }
    }

    /// Its start values alone.
    pub fn bare(&self) -> Theory {
        Theory { start: self.start.clone(), memories: Vec::new(), splits: Vec::new() }
    }

    pub fn is_bare(&self) -> bool {
        self.memories.is_empty() && self.splits.is_empty()
    }

    /// Whether its hidden registers keep no data, so that enough states might do their work.
    pub fn only_counts(&self) -> bool {
        self.memories.iter().all(Memory::is_counter)
    }

    /// `base`, with this theory's hidden registers and start values.
    pub fn context(&self, base: &Machine) -> Machine {
        let mut context = Machine { hidden: Vec::new(), start: self.start.clone(), ..base.clone() };
        for memory in &self.memories {
            for name in memory.names(&base.interface) {
                context.hidden.push(Register {
                    name,
                    ty: memory.blank.ty(),
                    origin: Default::default(),
                });
            }
            context.start.extend(memory.initial());
        }
        context
    }

    pub fn updates(&self, interface: &Interface) -> FxHashMap<Trigger, Vec<(RegisterId, Expr)>> {
        let mut updates: FxHashMap<Trigger, Vec<_>> = FxHashMap::default();
        let all = self.slots(interface);
        for slots in &all {
            for &(trigger, _) in &slots.memory.operations {
                let assignment = |index| (slots.first + index, slots.after(trigger, index, &all));
                updates.entry(trigger).or_default().extend((0..slots.memory.slots).map(assignment));
            }
        }
        updates
    }

    fn slots(&self, interface: &Interface) -> Vec<Slots<'_>> {
        let mut next = interface.registers.len();
        let place = |memory| {
            let slots = Slots { memory, first: next };
            next += slots.memory.slots;
            slots
        };
        self.memories.iter().map(place).collect()
    }

    /// Removes a memory, and the operations that read it.
    fn forget(&mut self, index: usize) {
        for memory in &mut self.memories {
            memory.operations.retain_mut(|(_, operation)| match operation.source_mut() {
                Some(source) if *source == index => false,
                Some(source) if *source > index => {
                    *source -= 1;
                    true
                }
                _ => true,
            });
        }
        self.memories.remove(index);
    }

    pub fn lookups(&self, interface: &Interface) -> Vec<(InputId, Expr, Type)> {
        lookups::lookups(&self.slots(interface), interface)
    }

    pub fn splits_of(&self, context: &Machine, row: &Row) -> u32 {
        let holds = |split: &Split| {
            split.trigger == (row.input.id, row.output.label())
                && row.holds(context, &split.condition)
        };
        self.splits.iter().enumerate().map(|(index, split)| u32::from(holds(split)) << index).sum()
    }

    pub fn bits(&self, interface: &Interface) -> f64 {
        let is_set = |value: &&Value| **value != value.ty().default_value();
        let start =
            self.start.iter().filter(is_set).map(|value| bits::REGISTER + bits::literal(value));
        let split = |s: &Split| {
            TRIGGER_BITS + bits::expression(&s.condition, &interface.inputs[s.trigger.0].params)
        };
        start
            .chain(self.memories.iter().map(Memory::bits))
            .chain(self.memories.first().map(|_| HIDING_BITS))
            .chain(self.splits.iter().map(split))
            .sum()
    }

    /// The theory with one part withdrawn, for each part.
    pub fn weakenings(&self) -> Vec<Theory> {
        let edited = |edit: &dyn Fn(&mut Theory)| {
            let mut theory = self.clone();
            edit(&mut theory);
            theory
        };
        let memories = (0..self.memories.len()).map(|index| edited(&|theory| theory.forget(index)));
        let splits =
            (0..self.splits.len()).map(|index| edited(&|theory| _ = theory.splits.remove(index)));
        let is_set = |&id: &RegisterId| self.start[id] != self.start[id].ty().default_value();
        let starts = (0..self.start.len())
            .filter(is_set)
            .map(|id| edited(&|theory| theory.start[id] = theory.start[id].ty().default_value()));
        let is_row = |&index: &usize| self.memories[index].can_shrink();
        let shorter = (0..self.memories.len())
            .filter(is_row)
            .map(|index| edited(&|theory| theory.memories[index].slots -= 1));
        memories.chain(splits).chain(starts).chain(shorter).collect()
    }
}
