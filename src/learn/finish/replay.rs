//! Replays a trace on a model, finding its place again after a gap or a wrong answer.

use indexmap::IndexSet;

use crate::learn::Misfit;
use crate::model::{
    Configuration, EvalError, Expr, ExprKind, Input, InputId, Label, Machine, Reaction, RegisterId,
    StateId, Step, Trace, Value,
};

/// Guards on unknown registers and updates of hidden ones can multiply the places where the system
/// may be. Past this many for each state, their hidden registers are forgotten, which unites them.
const MAX_PLACES_PER_STATE: usize = 16;

pub struct Replay {
    pub misfits: Vec<Misfit>,
    /// For each misfit, the state and the position of the transition that the model took, if known.
    pub culprits: Vec<Option<(StateId, usize)>>,
    /// For each state and each of its transitions, the steps that it certainly reproduces.
    pub support: Vec<Vec<usize>>,
}

/// A step is a misfit when no place that the earlier steps allow gives its answer.
pub fn replay(machine: &Machine, trace: &Trace, restart: Option<InputId>) -> Replay {
    let support = machine.states.iter().map(|state| vec![0; state.transitions.len()]).collect();
    let mut replay = Replay { misfits: Vec::new(), culprits: Vec::new(), support };
    let start = Place { at: machine.initial_configuration(), unknown: Vec::new() };
    let mut places = vec![start.clone()];
    for (position, step) in trace.steps.iter().enumerate() {
        if trace.gaps.binary_search(&position).is_ok() {
            let unknown = (0..machine.start.len()).collect();
            places = Place { unknown, ..start.clone() }.in_any_state(machine);
        }
        places = if restart == Some(step.input.id) {
            vec![start.clone()]
        } else {
            replay.follow(machine, &places, position, step)
        };
    }
    replay
}

impl Replay {
    fn follow(
        &mut self,
        machine: &Machine,
        places: &[Place],
        position: usize,
        step: &Step,
    ) -> Vec<Place> {
        let mut fitting = Vec::new();
        for place in places {
            let choices = place.choices(machine, &step.input).into_iter();
            let fit = choices.filter(|&choice| place.check(machine, choice, step).is_ok());
            fitting.extend(fit.map(|choice| (place, choice)));
        }
        match fitting[..] {
            [] => self.recover(machine, places, position, step),
            [(place, choice)] => {
                if let Some(index) = choice {
                    self.support[place.at.state][index] += 1;
                }
                vec![place.after(machine, choice, step)]
            }
            _ => distinct(machine, fitting.iter().map(|(p, c)| p.after(machine, *c, step))),
        }
    }

    /// Records a misfit, and goes on along a transition that has the observed output, if any has.
    fn recover(
        &mut self,
        machine: &Machine,
        places: &[Place],
        position: usize,
        step: &Step,
    ) -> Vec<Place> {
        let place = &places[0];
        let taken = match (places, &place.choices(machine, &step.input)[..]) {
            ([_], &[Some(index)]) => Some(index),
            _ => None,
        };
        let parameter = taken.and_then(|_| place.check(machine, taken, step).err().flatten());
        self.misfits.push(Misfit { position, parameter });
        self.culprits.push(taken.map(|index| (place.at.state, index)));
        if parameter.is_some() {
            return vec![place.after(machine, taken, step)];
        }
        let mut next = Vec::new();
        for place in places {
            for (index, t) in machine.states[place.at.state].transitions.iter().enumerate() {
                if t.input == step.input.id && t.reaction.label() == step.output.label() {
                    next.push(place.after(machine, Some(index), step));
                }
            }
        }
        if next.is_empty() {
            return place.after(machine, None, step).in_any_state(machine);
        }
        distinct(machine, next.into_iter())
    }
}

fn distinct(machine: &Machine, places: impl Iterator<Item = Place>) -> Vec<Place> {
    let mut places: IndexSet<Place> = places.collect();
    if places.len() > MAX_PLACES_PER_STATE * machine.states.len() {
        let forget = |mut place: Place| {
            let hidden = machine.interface.registers.len()..machine.start.len();
            hidden.for_each(|register| place.write(machine, register, None));
            place
        };
        places = places.into_iter().map(forget).collect();
    }
    places.into_iter().collect()
}

/// A configuration that the system may be in.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Place {
    at: Configuration,
    /// The registers not written since a gap, in order. They hold their start values.
    unknown: Vec<RegisterId>,
}

impl Place {
    fn in_any_state(&self, machine: &Machine) -> Vec<Place> {
        let moved = |state| {
            let mut place = self.clone();
            place.at.state = state;
            place
        };
        (0..machine.states.len()).map(moved).collect()
    }

    /// The transitions that `input` may take. `None` is the refusal when no guard holds.
    fn choices(&self, machine: &Machine, input: &Input) -> Vec<Option<usize>> {
        let mut choices = Vec::new();
        let transitions = machine.states[self.at.state].transitions.iter().enumerate();
        for (index, transition) in transitions.filter(|(_, t)| t.input == input.id) {
            let holds = match transition.guard.condition() {
                Some(condition) => self.eval(machine, input, condition),
                None => Some(Ok(Value::Bool(true))),
            };
            match holds {
                None => choices.push(Some(index)),
                Some(Ok(value)) if value.is_true() => return [choices, vec![Some(index)]].concat(),
                Some(Ok(_)) => {}
                Some(Err(_)) => return choices,
            }
        }
        choices.push(None);
        choices
    }

    /// Whether a transition can give the step's answer, and if not, the parameter to blame.
    fn check(
        &self,
        machine: &Machine,
        choice: Option<usize>,
        step: &Step,
    ) -> Result<(), Option<RegisterId>> {
        let reaction = self.reaction(machine, choice);
        if reaction.map_or(Label::Refused, Reaction::label) != step.output.label() {
            return Err(None);
        }
        let Some(Reaction::Emit { output, args, updates, .. }) = reaction else { return Ok(()) };
        let eval = |expr| self.eval(machine, &step.input, expr);
        let params = &machine.interface.outputs[*output].params;
        for ((arg, observed), param) in args.iter().zip(step.output.args()).zip(params) {
            if eval(arg).is_some_and(|value| !value.is_ok_and(|value| value.matches(observed))) {
                return Err(Some(param.register));
            }
        }
        let fails = updates.iter().any(|(_, value)| matches!(eval(value), Some(Err(_))));
        if fails { Err(None) } else { Ok(()) }
    }

    /// Observable registers take the observed values, so that one wrong value is one misfit.
    fn after(&self, machine: &Machine, choice: Option<usize>, step: &Step) -> Place {
        let mut next = self.clone();
        for (register, value) in machine.interface.writes(&step.input, &step.output) {
            next.write(machine, register, Some(value.clone()));
        }
        if let Some(Reaction::Emit { updates, target, .. }) = self.reaction(machine, choice) {
            for (register, value) in updates {
                let value = self.eval(machine, &step.input, value).and_then(Result::ok);
                next.write(machine, *register, value);
            }
            next.at.state = *target;
        }
        next
    }

    fn reaction<'m>(&self, machine: &'m Machine, choice: Option<usize>) -> Option<&'m Reaction> {
        choice.map(|index| &machine.states[self.at.state].transitions[index].reaction)
    }

    fn write(&mut self, machine: &Machine, register: RegisterId, value: Option<Value>) {
        match (self.unknown.binary_search(&register), &value) {
            (Ok(at), Some(_)) => _ = self.unknown.remove(at),
            (Err(at), None) => self.unknown.insert(at, register),
            _ => {}
        }
        self.at.registers[register] = value.unwrap_or_else(|| machine.start[register].clone());
    }

    /// `None` if the expression reads an unknown register.
    fn eval(
        &self,
        machine: &Machine,
        input: &Input,
        expr: &Expr,
    ) -> Option<Result<Value, EvalError>> {
        let scope = machine.scope(&self.at.registers, input);
        let mut known = true;
        if !self.unknown.is_empty() {
            expr.visit(&mut |part| match part.kind {
                ExprKind::Register(id) if scope.params.iter().any(|p| p.register == id) => {}
                ExprKind::Register(id) | ExprKind::Old(id) => known &= !self.unknown.contains(&id),
                _ => {}
            });
        }
        known.then(|| scope.eval(expr))
    }
}
