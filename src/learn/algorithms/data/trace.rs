//! The trace as the learner reads it: registers before each step, events, and cached fits.
//!
//! A *position* is the moment before the step of the same number, or the end of the trace.

use std::cell::RefCell;
use std::hash::BuildHasher;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::assumptions::Assumptions;
use super::event::{Event, EventId, EventKind};
use crate::model::{
    Expr, Input, InputId, Interface, Label, Library, Machine, Output, RegisterId, Step, Trace,
    Value,
};
use crate::synth::{Example, Fit, Generaliser, grouped};

pub type Position = usize;

/// Past this many cached fits the cache starts afresh, which bounds its memory at tens of
/// megabytes.
const MOST_CACHED_FITS: usize = 100_000;
/// A register that kept its value for this many steps is trusted to have kept it over a gap.
const STEPS_TO_TRUST: usize = 100;

/// How a position is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    Step,
    /// The trace begins here, or the system was restarted.
    Start,
    /// Steps may be missing before it.
    Gap,
}

#[derive(Clone)]
pub struct AnnotatedTrace {
    pub assumptions: Assumptions,
    pub restart: Option<InputId>,
    generaliser: Generaliser,
    /// For each input, how often its term bank has grown. Older fits are then stale.
    epochs: Vec<u64>,
    updates: FxHashMap<(InputId, Label), Vec<(RegisterId, Expr)>>,
    steps: Vec<Step>,
    arrivals: Vec<Arrival>,
    /// Every register at every position, in one run.
    registers: Vec<Value>,
    unknown: Vec<Vec<RegisterId>>,
    /// A hash of each example. A set of examples is known by the sum of its keys.
    keys: Vec<u64>,
    events: Vec<EventId>,
    alphabet: IndexSet<Event, FxBuildHasher>,
    event_counts: Vec<usize>,
    surprisals: Vec<f64>,
    fits: Rc<RefCell<FxHashMap<u64, Rc<Fit>>>>,
}

impl AnnotatedTrace {
    pub fn new(interface: &Interface, library: &Library, restart: Option<InputId>) -> Self {
        let context = Machine { library: library.clone(), ..Machine::over(interface.clone()) };
        AnnotatedTrace {
            assumptions: Assumptions::new(&context),
            restart,
            epochs: vec![0; interface.inputs.len()],
            updates: FxHashMap::default(),
            steps: Vec::new(),
            arrivals: vec![Arrival::Start],
            registers: context.start.clone(),
            unknown: vec![Vec::new()],
            keys: Vec::new(),
            events: Vec::new(),
            alphabet: IndexSet::default(),
            event_counts: Vec::new(),
            surprisals: Vec::new(),
            fits: Rc::default(),
            generaliser: Generaliser::new(context),
        }
    }

    /// The same steps, read under other assumptions.
    pub fn under(&self, assumptions: Assumptions) -> AnnotatedTrace {
        let context = assumptions.context(self.context());
        let mut reread = AnnotatedTrace::new(&context.interface, &context.library, self.restart);
        reread.updates = assumptions.hidden.updates(&context.interface);
        reread.registers = context.start.clone();
        reread.generaliser =
            self.generaliser.with_context(context, assumptions.hidden.terms(self.interface()));
        reread.epochs = self.epochs.clone();
        if assumptions.hidden == self.assumptions.hidden {
            reread.fits = self.fits.clone();
        }
        reread.assumptions = assumptions;
        for (position, step) in self.steps.iter().enumerate() {
            reread.push(step.clone(), self.arrivals[position + 1] == Arrival::Gap);
        }
        reread.weigh_events();
        reread
    }

    /// The same steps, with some output parameters always at their defaults.
    pub fn ignoring(&self, ignored: &[RegisterId]) -> AnnotatedTrace {
        let mut masked = self.clone();
        for step in &mut masked.steps {
            let Output::Event { id, args } = &mut step.output else { continue };
            let params = self.interface().outputs[*id].params.iter().zip(args);
            params
                .filter(|(param, _)| ignored.contains(&param.register))
                .for_each(|(_, arg)| *arg = arg.ty().default_value());
        }
        masked.fits = Rc::default();
        masked.under(self.assumptions.bare())
    }

    /// Takes in the steps of the trace that are new, up to `end`.
    pub fn catch_up(&mut self, trace: &Trace, end: Position) {
        for position in self.len()..end {
            self.push(trace.steps[position].clone(), trace.has_gap_before(position + 1));
        }
        self.weigh_events();
    }

    fn push(&mut self, step: Step, gap_follows: bool) {
        let position = self.len();
        let before = self.registers_at(position);
        let example = Example {
            registers: before,
            unknown: &self.unknown[position],
            input: &step.input,
            output: &step.output,
        };
        let event = Event {
            input: step.input.id,
            label: step.output.label(),
            splits: self.assumptions.splits_of(self.context(), &example),
        };
        let key = scramble(FxBuildHasher.hash_one((position, before, example.unknown)));
        let (mut after, mut unknown) = self.after(&example);
        let arrival = if gap_follows {
            let is_hidden = |id: RegisterId| id >= self.interface().registers.len();
            let has_changed =
                |id: RegisterId| (0..=position).any(|p| self.registers_at(p)[id] != after[id]);
            unknown = (0..after.len())
                .filter(|&id| is_hidden(id) || has_changed(id) || position < STEPS_TO_TRUST)
                .collect();
            Arrival::Gap
        } else if self.restart == Some(step.input.id) {
            (after, unknown) = (self.context().start.clone(), Vec::new());
            Arrival::Start
        } else {
            Arrival::Step
        };
        let (id, _) = self.alphabet.insert_full(event);
        self.event_counts.resize(self.alphabet.len(), 0);
        self.event_counts[id] += 1;
        self.events.push(id);
        self.keys.push(key);
        self.registers.extend(after);
        self.unknown.push(unknown);
        self.arrivals.push(arrival);
        self.steps.push(step);
    }

    /// The registers after an example, and which of them are unknown.
    fn after(&self, example: &Example) -> (Vec<Value>, Vec<RegisterId>) {
        let (mut values, mut unknown) = (example.registers.to_vec(), example.unknown.to_vec());
        let context = self.context();
        let mut write = |register: RegisterId, value: Option<Value>| {
            unknown.retain(|other| *other != register);
            match value {
                Some(value) => values[register] = value,
                None => unknown.push(register),
            }
        };
        for (register, value) in context.interface.writes(example.input, example.output) {
            write(register, Some(value.clone()));
        }
        let params = &context.interface.inputs[example.input.id].params;
        for (register, expr) in self.updates(example.input.id, example.output.label()) {
            let value = context
                .scope(example.registers, example.input)
                .eval_with(expr, example.output.args());
            write(*register, value.ok().filter(|_| !example.lacks(expr, params)));
        }
        (values, unknown)
    }

    fn weigh_events(&mut self) {
        let mut by_input = vec![0; self.interface().inputs.len()];
        let mut by_label: FxHashMap<(InputId, Label), usize> = FxHashMap::default();
        for (event, count) in self.alphabet.iter().zip(&self.event_counts) {
            by_input[event.input] += count;
            *by_label.entry((event.input, event.label)).or_default() += count;
        }
        // One more try, with another answer, keeps what was always seen from being a certainty.
        let surprisal = |s: &Event| {
            ((by_input[s.input] + 1) as f64 / by_label[&(s.input, s.label)] as f64).log2()
        };
        self.surprisals = self.alphabet.iter().map(surprisal).collect();
    }

    /// The number of steps, which is also the last position.
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    /// The registers, start values and library that expressions are read against.
    pub fn context(&self) -> &Machine {
        &self.generaliser.context
    }

    pub fn interface(&self) -> &Interface {
        &self.context().interface
    }

    pub fn generaliser(&self) -> &Generaliser {
        &self.generaliser
    }

    pub fn step(&self, position: Position) -> &Step {
        &self.steps[position]
    }

    pub fn input(&self, position: Position) -> &Input {
        &self.steps[position].input
    }

    pub fn event_kind(&self, position: Position) -> EventKind {
        (self.input(position).id, self.steps[position].output.label())
    }

    pub fn arrival(&self, position: Position) -> Arrival {
        self.arrivals[position]
    }

    /// Whether there is a step here that belongs in the model.
    pub fn has_example(&self, position: Position) -> bool {
        position < self.len() && Some(self.input(position).id) != self.restart
    }

    /// Whether the next position comes from this one by the model's rules.
    pub fn leads_on(&self, position: Position) -> bool {
        self.arrivals.get(position + 1) == Some(&Arrival::Step)
    }

    pub fn registers_at(&self, position: Position) -> &[Value] {
        let width = self.context().start.len();
        &self.registers[position * width..][..width]
    }

    /// Whether a gap has left the value of some register unknown, up to now.
    pub fn has_unknowns(&self) -> bool {
        !self.unknown[self.len()].is_empty()
    }

    pub fn example(&self, position: Position) -> Example<'_> {
        let Step { input, output } = &self.steps[position];
        Example {
            registers: self.registers_at(position),
            unknown: &self.unknown[position],
            input,
            output,
        }
    }

    pub fn examples(&self, positions: &[Position]) -> Vec<Example<'_>> {
        positions.iter().map(|&position| self.example(position)).collect()
    }

    pub fn by_label(&self, examples: &[Position]) -> IndexMap<Label, Vec<Position>, FxBuildHasher> {
        grouped(examples.iter().copied(), |example| self.steps[example].output.label())
    }

    pub fn updates(&self, input: InputId, label: Label) -> &[(RegisterId, Expr)] {
        self.updates.get(&(input, label)).map_or(&[], Vec::as_slice)
    }

    pub fn event_at(&self, position: Position) -> EventId {
        self.events[position]
    }

    pub fn event(&self, id: EventId) -> Event {
        self.alphabet[id]
    }

    pub fn event_id(&self, event: Event) -> Option<EventId> {
        self.alphabet.get_index_of(&event)
    }

    pub fn event_count(&self) -> usize {
        self.alphabet.len()
    }

    /// Whether some declared output has never been seen.
    pub fn lacks_an_output(&self) -> bool {
        let is_seen =
            |output| self.alphabet.iter().any(|event| event.label == Label::Event(output));
        !(0..self.interface().outputs.len()).all(is_seen)
    }

    pub fn occurrences(&self, id: EventId) -> usize {
        self.event_counts[id]
    }

    /// Whether the event can change the state: `silent` and `refused` cannot.
    pub fn moves(&self, id: EventId) -> bool {
        self.alphabet[id].label.is_event()
    }

    /// How much the event's answer tells about the state, in bits, given its input.
    pub fn surprisal(&self, id: EventId) -> f64 {
        self.surprisals[id]
    }

    /// The positions of the steps that moved the system before `position`, latest first.
    pub fn history(&self, position: Position) -> impl Iterator<Item = Position> {
        let connected = (0..position).rev().take_while(|&earlier| self.leads_on(earlier));
        connected.filter(|&earlier| self.moves(self.events[earlier]))
    }

    pub fn key(&self, position: Position) -> u64 {
        self.keys[position]
    }

    pub fn epoch(&self, input: InputId) -> u64 {
        self.epochs[input]
    }

    pub fn work(&self) -> u64 {
        self.generaliser.work.get()
    }

    pub fn spend(&self, work: usize) {
        self.generaliser.work.update(|done| done + work as u64);
    }

    pub fn predicts(&self, fit: &Fit, position: Position) -> bool {
        fit.predicts(self.context(), &self.example(position))
    }

    /// The best explanation of some examples that have the same input.
    pub fn fit(&self, positions: &[Position]) -> Rc<Fit> {
        if let Some(fit) = self.cached_fit(positions) {
            return fit;
        }
        let mut sorted = positions.to_vec();
        sorted.sort_unstable();
        let fit = Rc::new(self.fit_examples(&self.examples(&sorted)));
        self.remember(positions, &fit);
        fit
    }

    pub fn fit_examples(&self, examples: &[Example]) -> Fit {
        self.generaliser.fit(examples)
    }

    pub fn cached_fit(&self, positions: &[Position]) -> Option<Rc<Fit>> {
        self.fits.borrow().get(&self.key_of(positions)).cloned()
    }

    pub fn remember(&self, positions: &[Position], fit: &Rc<Fit>) {
        let mut fits = self.fits.borrow_mut();
        if fits.len() == MOST_CACHED_FITS {
            fits.clear();
        }
        fits.insert(self.key_of(positions), fit.clone());
    }

    fn key_of(&self, positions: &[Position]) -> u64 {
        let epoch = self.epochs[self.input(positions[0]).id];
        positions.iter().fold(epoch, |sum, &position| sum.wrapping_add(self.keys[position]))
    }

    /// Searches for better terms for some examples, and tells whether it found any.
    pub fn enumerate_terms(&mut self, positions: &[Position], effort: usize, seed: u64) -> bool {
        let mut generaliser = self.generaliser.clone();
        let examples = self.examples(positions);
        let grew =
            generaliser.enumerate_terms(&examples, &self.fit_examples(&examples), effort, seed);
        if grew {
            let input = self.input(positions[0]).id;
            self.epochs[input] += 1;
            self.generaliser = generaliser;
        }
        grew
    }

    /// Forgets what enumeration added for an input whose cells, at `bits` in all, no longer need
    /// it.
    pub fn relax(&mut self, cells: &[&[Position]], bits: f64) {
        let mut generaliser = self.generaliser.clone();
        if generaliser
            .relax(&cells.iter().map(|cell| self.examples(cell)).collect::<Vec<_>>(), bits)
        {
            let input = self.input(cells[0][0]).id;
            self.epochs[input] += 1;
            self.generaliser = generaliser;
        }
    }

    /// Whether two of the examples have the same input and registers but different answers, so that
    /// no expression can explain them.
    pub fn clashes(&self, positions: &[Position]) -> bool {
        let mut answers = FxHashMap::default();
        positions.iter().any(|&position| {
            let example = self.example(position);
            example.unknown.is_empty()
                && *answers.entry((example.registers, example.input)).or_insert(example.output)
                    != example.output
        })
    }
}

/// The finaliser of SplitMix64. Sums of the plain hashes of neighbouring examples would collide.
pub fn scramble(x: u64) -> u64 {
    let x = (x ^ x >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let x = (x ^ x >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ x >> 31
}
