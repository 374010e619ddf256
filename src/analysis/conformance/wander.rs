//! The parts of a test that follow no plan: the guided walk, and the episodes.

use super::tour::{Stop, Tour};
use crate::analysis::reach::measure;
use crate::model::{
    Collection, Configuration, Domain, Input, Machine, Reaction, RegisterId, Type, Value,
    transitions,
};

/// A comparison's boundary moves with the registers, so each side of it is tried this many times.
const BOUNDARY_TRIES: usize = 4;
/// With restarts, a dead end is left after this many steps for each of its states and inputs.
const DEAD_END_STEPS_PER_CELL: usize = 2;
/// So many inputs in a row that cannot be sent end a part. That is more than a long episode.
const MAX_WITHHELD: usize = 1000;
/// An argument without a domain is *huge* above these: an int, and a string's bytes.
const HUGE_INT: u64 = 1 << 31;
const HUGE_STRING: usize = 200;
/// A huge argument is not sent if a register that matters would grow past these. An int then has
/// room to be multiplied by a hundred, so the system stays usable, in this test and after it.
const KEPT_INT: u64 = 1 << 56;
const KEPT_SIZE: usize = 1 << 16;
/// The most steps that are spent on emptying a list whose contents are not known.
const EMPTYING_STEPS: usize = 2000;

impl Tour<'_, '_> {
    pub fn take_walk(&mut self, steps: usize) -> Result<(), Stop> {
        self.wander(steps, |tour, at| {
            let input = tour.walk.next_input(at);
            tour.untried_boundary(at, &input).unwrap_or(input)
        })
    }

    pub fn play_episodes(&mut self, steps: usize) -> Result<(), Stop> {
        self.wander(steps, |tour, _| tour.episodes.next_input())
    }

    fn wander(
        &mut self,
        steps: usize,
        mut next_input: impl FnMut(&mut Self, &Configuration) -> Input,
    ) -> Result<(), Stop> {
        let dead_ends = dead_ends(self.machine, &self.components);
        let end = self.run.steps + steps.min(self.run.steps_left());
        let (mut stuck_for, mut withheld) = (0, 0);
        while self.run.steps < end && withheld < MAX_WITHHELD {
            let at = self.at();
            let stay = dead_ends[at.state].filter(|_| self.may_restart());
            stuck_for = if stay.is_some() { stuck_for + 1 } else { 0 };
            if stay.is_some_and(|stay| stuck_for > stay) {
                self.restart()?;
                continue;
            }
            let input = next_input(self, &at);
            let is_sent = self.is_harmless(&at, &input) && self.send(&input)?.is_some();
            withheld = if is_sent { 0 } else { withheld + 1 };
        }
        Ok(())
    }

    /// Whether an input leaves the system in the stage, and fit for further inputs.
    fn is_harmless(&self, at: &Configuration, input: &Input) -> bool {
        let (belief, transitions) = (self.run.belief(), &self.machine.states[at.state].transitions);
        let mut choices = belief.choices(self.machine, input).into_iter().flatten();
        if !choices.all(|index| self.is_inside(transitions[index].reaction.target(at.state))) {
            return false;
        }
        let mut args = self.machine.interface.inputs[input.id].params.iter().zip(&input.args);
        if !args.any(|(p, arg)| p.domain == Domain::Any && exceeds(arg, HUGE_INT, HUGE_STRING)) {
            return true;
        }
        let mut after = at.clone();
        self.machine.step(&mut after, input).is_ok()
            && after.registers.iter().zip(&at.registers).enumerate().all(|(id, (new, old))| {
                let may_overflow = old.ty() == Type::Int && belief.value(id).is_none();
                let swells = new != old && exceeds(new, KEPT_INT, KEPT_SIZE);
                !(may_overflow && self.liveness.is_live(at.state, id)
                    || swells && self.liveness.is_live(after.state, id))
            })
    }

    /// The walk comes to boundaries by chance, and may miss an off-by-one for a thousand steps. So
    /// its input gives way to each boundary near it, unless that leads where it would not.
    fn untried_boundary(&mut self, at: &Configuration, input: &Input) -> Option<Input> {
        let component_after = |input: &Input| {
            let transition =
                self.machine.transition(at.state, self.machine.choose(at, input).ok()?);
            Some(self.components[transition.map_or(at.state, |t| t.reaction.target(at.state))])
        };
        let near = self.search.solver().boundaries(at, input).into_iter();
        let mut near = near.filter(|other| other != input).enumerate();
        let (_, boundary) = near.find(|(rank, other)| {
            let tried = self.boundaries_tried.entry((at.state, input.id, *rank)).or_default();
            tried.len() < BOUNDARY_TRIES
                && component_after(other) == component_after(input)
                && tried.insert(other.clone())
        })?;
        Some(boundary)
    }

    /// A list that has been emptied is known. So each input that shortens an unknown one is sent for
    /// as long as the system accepts it.
    pub fn empty_unknown_lists(&mut self) -> Result<(), Stop> {
        let machine = self.machine;
        for ((state, index), transition) in transitions(machine) {
            let Reaction::Emit { updates, .. } = &transition.reaction else { continue };
            let lists =
                updates.iter().filter(|(id, _)| matches!(machine.register(*id).ty, Type::List(_)));
            for (list, _) in lists {
                for _ in 0..self.affordable(EMPTYING_STEPS) {
                    let mut at = self.at();
                    if at.state != state || self.run.belief().value(*list).is_some() {
                        break;
                    }
                    let sampler = self.search.solver().sampler();
                    let input = sampler.input(transition.input, &[], &mut self.random);
                    let is_worth = self.is_harmless(&at, &input)
                        && shortens(machine, &mut at, &input, index, *list);
                    let step = if is_worth { self.send(&input)? } else { None };
                    if step.is_none_or(|step| step.output.label() != transition.reaction.label()) {
                        break;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Whether a transition takes items from a list that has a few.
fn shortens(
    machine: &Machine,
    at: &mut Configuration,
    input: &Input,
    index: usize,
    list: RegisterId,
) -> bool {
    const FEW: usize = 3;
    let Type::List(item) = machine.register(list).ty else { return false };
    at.registers[list] =
        Collection::List(item, vec![Type::from(item).default_value(); FEW].into()).into();
    machine.advance(at, input, Some(index)).is_ok()
        && measure(&at.registers[list]) < Some(FEW as i64)
}

fn exceeds(value: &Value, int: u64, size: usize) -> bool {
    value.as_int().is_some_and(|n| n.unsigned_abs() > int) || value.size() > size
}

/// By state, how long to stay if it is in a dead end: a component with no way out that lacks the
/// initial state.
fn dead_ends(machine: &Machine, components: &[usize]) -> Vec<Option<usize>> {
    let mut stays = vec![Some(0); machine.states.len()];
    stays[components[machine.initial]] = None;
    for (source, state) in machine.states.iter().enumerate() {
        let component = components[source];
        let leaves =
            state.transitions.iter().any(|t| components[t.reaction.target(source)] != component);
        let more = DEAD_END_STEPS_PER_CELL * machine.interface.inputs.len();
        stays[component] = stays[component].filter(|_| !leaves).map(|stay| stay + more);
    }
    components.iter().map(|component| stays[*component]).collect()
}
