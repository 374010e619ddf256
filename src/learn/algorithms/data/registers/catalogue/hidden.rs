//! A set of hidden registers, as the rest of the learner sees one.

use rustc_hash::FxHashMap;

use super::lookups;
use super::memory::Memory;
use super::slots::Slots;
use crate::learn::algorithms::data::event::EventKind;
use crate::model::{Expr, InputId, Interface, Register, RegisterId, Type, Value};

/// The cost of assuming any hidden register at all. It is high because one can stand in for
/// states, and states are easier to read.
const HIDING_BITS: f64 = 24.0;

/// Registers that no parameter shows. Their values follow from the trace alone, whatever its
/// states.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct HiddenRegisters {
    pub(super) memories: Vec<Memory>,
}

impl HiddenRegisters {
    pub fn is_empty(&self) -> bool {
        self.memories.is_empty()
    }

    /// How many things are kept. A collection is one, however many registers it takes.
    pub fn count(&self) -> usize {
        self.memories.len()
    }

    /// Whether they keep no data, so that enough states might do their work.
    pub fn only_count_steps(&self) -> bool {
        self.memories.iter().all(Memory::is_counter)
    }

    /// In the order in which they are numbered, after the observable ones. Their names may clash.
    pub fn declarations(&self, interface: &Interface) -> Vec<Register> {
        let declare = |memory: &Memory| {
            let ty = memory.blank.ty();
            memory.names(interface).into_iter().map(move |name| Register {
                name,
                ty,
                origin: Default::default(),
            })
        };
        self.memories.iter().flat_map(declare).collect()
    }

    pub fn start(&self) -> impl Iterator<Item = Value> {
        self.memories.iter().flat_map(Memory::initial)
    }

    /// The parts of their description length.
    pub fn bits_by_part(&self) -> impl Iterator<Item = f64> {
        self.memories.iter().map(Memory::bits).chain(self.memories.first().map(|_| HIDING_BITS))
    }

    /// The assignments that each kind of event makes. `Local(n)` is the answer's nth argument.
    pub fn updates(&self, interface: &Interface) -> FxHashMap<EventKind, Vec<(RegisterId, Expr)>> {
        let mut updates: FxHashMap<EventKind, Vec<_>> = FxHashMap::default();
        let all = self.slots(interface);
        for slots in &all {
            for &(event_kind, _) in &slots.memory.operations {
                let assignment =
                    |index| (slots.first + index, slots.after(event_kind, index, &all));
                updates
                    .entry(event_kind)
                    .or_default()
                    .extend((0..slots.memory.slots).map(assignment));
            }
        }
        updates
    }

    pub(super) fn slots(&self, interface: &Interface) -> Vec<Slots<'_>> {
        let mut next = interface.registers.len();
        let place = |memory| {
            let slots = Slots { memory, first: next };
            next += slots.memory.slots;
            slots
        };
        self.memories.iter().map(place).collect()
    }

    /// Removes a memory, and the operations that read it.
    pub(super) fn forget(&mut self, index: usize) {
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

    /// Terms over the registers that each input is likely to read, for the term bank.
    pub fn terms(&self, interface: &Interface) -> Vec<(InputId, Expr, Type)> {
        lookups::lookups(&self.slots(interface), interface)
    }
}
