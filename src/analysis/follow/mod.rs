//! Follows an observed trace through a model: works out where a system is from its answers alone.
//!
//! [`Follower`] takes one step at a time, and is the only code that does. [`replay`] runs it over
//! a whole trace.

mod belief;
mod collections;
mod partial;
mod renaming;
mod replay;
#[cfg(test)]
mod tests;

pub use belief::{Belief, Choice};
pub use renaming::Renaming;
pub use replay::{Misfit, Replay, replay};

use std::cell::OnceCell;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{
    self, Configuration, Few, InputId, Label, Liveness, Machine, RegisterId, StateId, Step,
    TransitionId, Value,
};
use crate::sul::Mask;

/// Guards on unknown registers can multiply the beliefs without end. Past this many for each state,
/// those of one state are joined.
const MAX_BELIEFS_PER_STATE: usize = 16;

/// Holds every belief that explains all steps so far, so when none is left the system is at fault
/// wherever it began. The first belief is the leader: the working guess, kept until it is refuted.
pub struct Follower<'a> {
    machine: &'a Machine,
    mask: &'a Mask,
    liveness: OnceCell<Liveness>,
    beliefs: Vec<Belief>,
    taken: Option<TransitionId>,
    /// The values that `fresh()` has given since the system started, whichever belief is right.
    issued: FxHashSet<(RegisterId, Value)>,
    chosen: Few<Chosen>,
    repeated: Option<Chosen>,
    /// After a wrong answer the system may jump to any state, so no register is dead.
    has_strayed: bool,
    /// A machine without registers always does the same in a state, so that is worked out once.
    shortcuts: FxHashMap<(StateId, InputId, Label), Option<(Choice, StateId)>>,
}

/// An argument of an answer that the model leaves to the system: its position, parameter and kind.
pub type Chosen = (usize, RegisterId, model::Choice);

/// What the model got wrong about an impossible step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Blame {
    /// The transition that it took, if that is known.
    pub transition: Option<TransitionId>,
    /// The parameter that is wrong, or none if the output itself is.
    pub parameter: Option<RegisterId>,
}

/// How a step bears on the leader.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fit {
    /// It predicted the whole answer, by this choice in this state.
    Predicted(StateId, Choice),
    /// It allows the answer, which depends on a register that is not known.
    Allowed,
    /// It is refuted, and another belief leads.
    Displaced,
    /// Every belief is refuted. They stay as they were before the step.
    Impossible,
}

impl<'a> Follower<'a> {
    /// The system is in the initial configuration. The machine must have states.
    pub fn new(machine: &'a Machine, mask: &'a Mask) -> Self {
        Follower {
            machine,
            mask,
            liveness: OnceCell::new(),
            beliefs: vec![Belief::start(machine)],
            taken: None,
            issued: FxHashSet::default(),
            chosen: Few::new(),
            repeated: None,
            has_strayed: false,
            shortcuts: FxHashMap::default(),
        }
    }

    pub fn go_to_start(&mut self) {
        self.go_to(self.machine.initial_configuration());
    }

    /// The system is known to be there. What it gave before is not known, so any value is fresh.
    pub fn go_to(&mut self, at: Configuration) {
        self.beliefs = vec![Belief::exactly(at)];
        self.issued.clear();
    }

    /// The system may be anywhere. The initial configuration is the first guess.
    pub fn lose_track(&mut self) {
        self.go_to_start();
        self.beliefs.extend(Belief::anywhere(self.machine));
    }

    /// The system may be anywhere, and no belief is likelier than another.
    fn go_anywhere(&mut self) {
        self.beliefs = Belief::anywhere(self.machine);
        self.issued.clear();
    }

    /// The transition of the step last observed, if only one belief and one choice explain it.
    pub fn taken(&self) -> Option<TransitionId> {
        self.taken
    }

    /// What the system chose in the step last observed, as the leader has it.
    pub fn chosen(&self) -> &[Chosen] {
        &self.chosen
    }

    /// The argument of the step last observed that a belief was refuted by, for not being fresh.
    pub fn repeated(&self) -> Option<Chosen> {
        self.repeated
    }

    pub fn leader(&self) -> &Belief {
        &self.beliefs[0]
    }

    /// The state, if all beliefs agree on it.
    pub fn state(&self) -> Option<StateId> {
        let state = self.leader().at.state;
        self.beliefs.iter().all(|belief| belief.at.state == state).then_some(state)
    }

    pub fn observe(&mut self, step: &Step) -> Fit {
        if let Some((choice, target)) = self.shortcut(step) {
            let state = std::mem::replace(&mut self.beliefs[0].at.state, target);
            self.taken = choice.map(|index| (state, index));
            return Fit::Predicted(state, choice);
        }
        (self.taken, self.repeated, self.chosen) = (None, None, Few::new());
        let entry =
            |(position, register, _): &Chosen| (*register, step.output.args()[*position].clone());
        let mut surely_fresh: Few<Chosen> = Few::new();
        let (machine, mut next, mut fit) = (self.machine, Vec::new(), Fit::Displaced);
        for (rank, belief) in self.beliefs.iter().enumerate() {
            for choice in belief.choices(machine, &step.input) {
                let Some(successor) = belief.follow(machine, choice, step, self.mask) else {
                    continue;
                };
                let transition = machine.transition(belief.at.state, choice);
                let chosen: Few<Chosen> =
                    transition.into_iter().flat_map(|t| t.choices(&machine.interface)).collect();
                let fresh = chosen.iter().filter(|chosen| self.must_be_new(chosen, step));
                if let Some(repeated) = fresh.clone().find(|c| self.issued.contains(&entry(c))) {
                    self.repeated = Some(*repeated);
                    continue;
                }
                if next.is_empty() {
                    surely_fresh = fresh.copied().collect();
                    self.chosen = chosen;
                } else {
                    surely_fresh.retain(|sure| chosen.contains(sure));
                }
                self.taken =
                    choice.filter(|_| next.is_empty()).map(|index| (belief.at.state, index));
                next.push(successor);
                if rank == 0 {
                    let sure = belief.predicts(machine, &step.input);
                    fit = if sure { Fit::Predicted(belief.at.state, choice) } else { Fit::Allowed };
                }
            }
        }
        if next.is_empty() {
            return Fit::Impossible;
        }
        self.issued.extend(surely_fresh.iter().map(entry));
        self.beliefs = if next.len() == 1 { next } else { self.distinct(next) };
        fit
    }

    fn must_be_new(&self, (position, _, kind): &Chosen, step: &Step) -> bool {
        let is_hidden =
            matches!(step.output.label(), Label::Event(id) if self.mask.hides(id, *position));
        *kind == model::Choice::Fresh && !is_hidden
    }

    /// Goes on after a step that was [`Fit::Impossible`], so that one wrong answer is one misfit:
    /// along a transition that has the observed output, if any has, and else in any state.
    pub fn recover(&mut self, step: &Step) -> Blame {
        let (machine, leader) = (self.machine, self.leader());
        let taken = match (&self.beliefs[..], &leader.choices(machine, &step.input)[..]) {
            ([_], &[Some(index)]) => Some(index),
            _ => None,
        };
        let parameter =
            taken.and_then(|_| leader.check(machine, taken, step, self.mask).err().flatten());
        let parameter = parameter.or(taken.and(self.repeated).map(|(_, register, _)| register));
        let blame = Blame { transition: taken.map(|index| (leader.at.state, index)), parameter };
        let mut next = match parameter {
            Some(_) => vec![leader.after(machine, taken, step)],
            None => self.after_alike(step),
        };
        if next.is_empty() {
            next = leader.after(machine, None, step).in_any_state(machine);
        }
        self.has_strayed = true;
        self.beliefs = self.distinct(next);
        blame
    }

    /// Where the transitions with the step's input and output lead, whatever their guards say.
    fn after_alike(&self, step: &Step) -> Vec<Belief> {
        let mut next = Vec::new();
        for belief in &self.beliefs {
            for (index, t) in self.machine.states[belief.at.state].transitions.iter().enumerate() {
                if t.input == step.input.id && t.reaction.label() == step.output.label() {
                    next.push(belief.after(self.machine, Some(index), step));
                }
            }
        }
        next
    }

    /// The choice and the target of a machine without registers, if that gives the step's answer.
    fn shortcut(&mut self, step: &Step) -> Option<(Choice, StateId)> {
        let (machine, [belief], []) = (self.machine, &self.beliefs[..], &self.machine.start[..])
        else {
            return None;
        };
        let key = (belief.at.state, step.input.id, step.output.label());
        *self.shortcuts.entry(key).or_insert_with(|| {
            let choice = *belief.choices(machine, &step.input).first()?;
            Some((choice, belief.follow(machine, choice, step, self.mask)?.at.state))
        })
    }

    fn is_dead(&self, state: StateId, register: RegisterId) -> bool {
        let liveness = || self.liveness.get_or_init(|| Liveness::of(self.machine));
        !self.has_strayed && !liveness().is_live(state, register)
    }

    fn distinct(&self, beliefs: Vec<Belief>) -> Vec<Belief> {
        let forget_dead = |mut belief: Belief| {
            for register in 0..self.machine.start.len() {
                if self.is_dead(belief.at.state, register) {
                    belief.write(self.machine, register, None);
                }
            }
            belief
        };
        let beliefs: IndexSet<Belief> = beliefs.into_iter().map(forget_dead).collect();
        let mut beliefs: Vec<Belief> = beliefs.into_iter().collect();
        if beliefs.len() > MAX_BELIEFS_PER_STATE * self.machine.states.len() {
            let others = beliefs.split_off(1);
            beliefs.extend(self.joined(others));
        }
        beliefs
    }

    /// One belief for each state, which knows the registers that all of that state's agree on.
    fn joined(&self, beliefs: Vec<Belief>) -> impl Iterator<Item = Belief> {
        let mut by_state: IndexMap<StateId, Belief> = IndexMap::new();
        for belief in beliefs {
            let joined = by_state.entry(belief.at.state).or_insert_with(|| belief.clone());
            for register in 0..self.machine.start.len() {
                if !joined.agrees_with(&belief, register) {
                    joined.write(self.machine, register, None);
                }
            }
        }
        by_state.into_values()
    }
}
