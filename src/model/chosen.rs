//! Values that the system chooses: what a simulator draws for them, and whether they are fresh.

use rustc_hash::FxHashSet;

use super::{Domain, EnumId, Interface, Output, Param, RegisterId, Transition, Type, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Choice {
    /// `fresh()`: one that has not been given for this parameter before.
    Fresh,
    /// `any()`
    Any,
}

impl Choice {
    pub fn name(self) -> &'static str {
        match self {
            Choice::Fresh => "fresh",
            Choice::Any => "any",
        }
    }
}

/// A drawn int has this many bits, so that JavaScript and floats hold it exactly.
const BITS: u32 = 48;
const MASK: u64 = (1 << BITS) - 1;

/// A simulator's seed, and how many values have been chosen for each parameter.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Draws {
    seed: u64,
    /// By register, up to the last that has had a value.
    counts: Vec<u64>,
}

impl Draws {
    pub fn seeded(seed: u64) -> Draws {
        Draws { seed, counts: Vec::new() }
    }

    /// The next value for a parameter. It depends only on the seed, the parameter's name and how
    /// many came before, and an int or a string never comes twice.
    pub fn next(&self, interface: &Interface, register: RegisterId) -> Value {
        let register_of = &interface.registers[register];
        let number = self.number(interface, register);
        match register_of.ty {
            Type::Int => Value::Int(number as i64 + 1),
            Type::Float => Value::Float(number as f64 / (1u64 << (BITS / 2)) as f64),
            Type::Bool => Value::Bool(number % 2 == 1),
            Type::String => Value::string(&format!("{number:012x}")),
            Type::Enum(id) => {
                variant(interface, id, (0..interface.enums[id].variants.len()).collect(), number)
            }
            Type::List(_) | Type::Set(_) | Type::Map(..) => register_of.ty.default_value(),
        }
    }

    /// The same for an output's parameter, whose domain may leave out some variants.
    pub(super) fn next_for(&self, interface: &Interface, param: &Param) -> Value {
        let (Domain::Set(allowed), Type::Enum(id)) = (&param.domain, interface.type_of(param))
        else {
            return self.next(interface, param.register);
        };
        let all = 0..interface.enums[id].variants.len();
        let allowed = all.filter(|index| allowed.contains(&Value::Variant(id, *index)));
        variant(interface, id, allowed.collect(), self.number(interface, param.register))
    }

    /// Makes two machines draw the same next value for a parameter, which neither has had. Each
    /// comes with its own number for the parameter.
    pub fn level(sides: [(&mut Draws, RegisterId); 2]) {
        let most = sides.iter().map(|(draws, register)| draws.drawn(*register)).fold(0, u64::max);
        sides.into_iter().for_each(|(draws, register)| draws.set(register, most));
    }

    /// Starts a parameter's values anew, for a search in which nothing depends on them.
    pub fn forget(&mut self, register: RegisterId) {
        self.set(register, 0);
    }

    pub(super) fn count(&mut self, register: RegisterId) {
        self.set(register, self.drawn(register) + 1);
    }

    fn drawn(&self, register: RegisterId) -> u64 {
        self.counts.get(register).copied().unwrap_or(0)
    }

    fn set(&mut self, register: RegisterId, count: u64) {
        self.counts.resize(self.counts.len().max(register + 1), 0);
        self.counts[register] = count;
        while self.counts.pop_if(|last| *last == 0).is_some() {}
    }

    fn number(&self, interface: &Interface, register: RegisterId) -> u64 {
        let start = key(self.seed, &interface.registers[register].name);
        shuffled(start.wrapping_add(self.drawn(register)))
    }
}

/// By name, so that two models which list the variants otherwise draw alike.
fn variant(interface: &Interface, id: EnumId, mut among: Vec<usize>, number: u64) -> Value {
    among.sort_by_key(|index| &interface.enums[id].variants[*index]);
    Value::Variant(id, among[(number % among.len() as u64) as usize])
}

/// FNV-1a, which unlike the standard hashers is the same in every release.
fn key(seed: u64, name: &str) -> u64 {
    let bytes = seed.to_le_bytes().into_iter().chain(name.bytes());
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    })
}

/// A permutation of the numbers of [`BITS`] bits: each round can be undone, as its factor is odd.
fn shuffled(number: u64) -> u64 {
    let round = |x: u64, factor: u64| (x ^ x >> (BITS / 2)).wrapping_mul(factor) & MASK;
    let mixed = [0xbf58_476d_1ce5, 0x94d0_49bb_1331].into_iter().fold(number & MASK, round);
    mixed ^ mixed >> (BITS / 2)
}

/// The values that `fresh()` has given since the system started, by parameter.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Issued(FxHashSet<(RegisterId, Value)>);

impl Issued {
    /// Skips the draws that a transition would take and that have been shown already.
    pub(super) fn pass_over(
        &self,
        interface: &Interface,
        transition: &Transition,
        draws: &mut Draws,
    ) {
        for (_, register, choice) in transition.choices(interface) {
            while choice == Choice::Fresh
                && self.0.contains(&(register, draws.next(interface, register)))
            {
                draws.count(register);
            }
        }
    }

    /// Notes the fresh values in a transition's output. Gives the first that is not fresh.
    pub fn record(
        &mut self,
        interface: &Interface,
        transition: &Transition,
        output: &Output,
    ) -> Option<(RegisterId, Value)> {
        let fresh = transition.choices(interface).filter(|(.., choice)| *choice == Choice::Fresh);
        let given =
            fresh.map(|(position, register, _)| (register, output.args()[position].clone()));
        given.filter(|entry| !self.0.insert(entry.clone())).reduce(|first, _| first)
    }
}
