//! What inference takes on trust until the system contradicts it: h, W, R_w, I_1 and I_s.

use indexmap::IndexSet;

use crate::learn::options::Options;
use crate::model::{Input, InputId, Interface, RegisterId, Value};
use crate::search::{Random, Sampler};

/// A register configuration. `None` is the paper's ⊥: not yet seen.
pub type Registers = Vec<Option<Value>>;

/// The concrete forms picked for an input without `sample` lines: three points tell a line from a
/// constant and check it.
const PICKED_SAMPLES: usize = 3;
/// Every member of I_s is tried in every state, so counterexamples may add only so many.
const MAX_SAMPLES: usize = 8;
/// The paper takes Ω to depend on the control state alone. If refining `h` and `W` this often has
/// not made that true of an input, the system refuses it by a guard.
pub const MAX_REFUSAL_CLASHES: usize = 4;

pub struct Guess {
    /// The homing sequence.
    pub h: Vec<Input>,
    /// The characterisation set. No member is a prefix of another.
    pub w: Vec<Vec<Input>>,
    /// The registers that are part of a state's identity.
    pub r_w: Vec<RegisterId>,
    /// One concrete form of each input, for learning the control structure.
    pub i_1: Vec<Input>,
    /// The inputs for sampling, I_1 among them.
    pub i_s: IndexSet<Input>,
    /// By input, how often it was both refused and accepted in what seemed one state.
    pub refusal_clashes: Vec<usize>,
}

impl Guess {
    pub fn first(interface: &Interface, options: &Options, random: &mut Random) -> Self {
        let i_s = samples(interface, random);
        let ids: IndexSet<InputId> = i_s.iter().map(|input| input.id).collect();
        let first_form = |id| i_s.iter().find(|input| input.id == id).cloned();
        let params = || interface.inputs.iter().flat_map(|input| &input.params);
        let is_computed = |id: &RegisterId| params().all(|param| param.register != *id);
        let mut guess = Guess {
            h: options.homing_hint.clone(),
            w: Vec::new(),
            r_w: (0..interface.registers.len()).filter(is_computed).collect(),
            i_1: ids.into_iter().filter_map(first_form).collect(),
            i_s,
            refusal_clashes: vec![0; interface.inputs.len()],
        };
        options.characterisation_hint.iter().for_each(|w| guess.add_to_w(w.clone()));
        guess
    }

    /// The paper's ρ_w. With nothing to characterise there is only one state: the daisy.
    pub fn rho_w(&self, registers: &Registers) -> Registers {
        let counted = if self.w.is_empty() { &[] } else { self.r_w.as_slice() };
        counted.iter().map(|&id| registers[id].clone()).collect()
    }

    pub fn refuses_by_guard(&self, input: InputId) -> bool {
        self.refusal_clashes[input] > MAX_REFUSAL_CLASHES
    }

    /// Whether adding `sequence` to W is pointless: W applies it already, or two that differ from
    /// it only in their values.
    pub fn covers(&self, sequence: &[Input]) -> bool {
        let is_alike = |w: &&Vec<Input>| {
            w.len() >= sequence.len() && w.iter().zip(sequence).all(|(a, b)| a.id == b.id)
        };
        self.w.iter().any(|w| w.starts_with(sequence)) || self.w.iter().filter(is_alike).count() > 1
    }

    pub fn add_to_w(&mut self, sequence: Vec<Input>) {
        if !sequence.is_empty() && !self.w.iter().any(|w| w.starts_with(&sequence)) {
            self.w.retain(|w| !sequence.starts_with(w));
            self.w.push(sequence);
        }
    }

    /// Says whether I_s grew.
    pub fn add_to_i_s(&mut self, input: &Input) -> bool {
        let forms = self.i_s.iter().filter(|known| known.id == input.id).count();
        forms < MAX_SAMPLES && self.i_s.insert(input.clone())
    }
}

/// The interface's samples, then forms picked for the inputs that have none.
fn samples(interface: &Interface, random: &mut Random) -> IndexSet<Input> {
    let sampler = Sampler::new(interface);
    let mut samples: IndexSet<Input> = interface.samples.iter().cloned().collect();
    for (id, signature) in interface.inputs.iter().enumerate() {
        if interface.samples.iter().all(|sample| sample.id != id) {
            let draw = |_| {
                let args = signature.params.iter().map(|param| sampler.uniform(param, random));
                Input { id, args: args.collect() }
            };
            let all = interface.forms_of(id, PICKED_SAMPLES);
            samples.extend(all.unwrap_or_else(|| (0..PICKED_SAMPLES).map(draw).collect()));
        }
    }
    samples
}
