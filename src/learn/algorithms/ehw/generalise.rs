//! Generalise: from the samples on the control NFSM to guards and output functions.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::control::{Control, Transitions};
use super::guess::Registers;
use super::history::History;
use super::start::infer_start_values;
use crate::learn::options::Options;
use crate::model::{
    Configuration, Guard, Input, InputId, Interface, Label, Machine, Output, RegisterId, State,
    Trace, Transition, Value,
};
use crate::synth;
use crate::synth::{Branch, Example};

/// The work that a run may spend here, in fits from the term bank. A search for new
/// terms takes as long as many of those.
const BUDGET: usize = 20_000;
const SEARCH_COST: usize = 50;
/// The synthesiser would rather call a lone sample an exception than pay for a guard. The paper
/// allows no exceptions, so up to this many are shown to it again, repeated this often.
const MAX_EXCEPTIONS: usize = 8;
const EMPHASIS: usize = 6;
/// A transition's input and output, in the unit of an expression's nodes.
const BRANCH_SIZE: usize = 3;

/// The paper's M.
pub struct Model {
    pub machine: Machine,
    /// Where the machine is at the end of the trace.
    pub at: Configuration,
    /// Whether it lacks a transition, guesses a target or misses a step of the trace.
    pub in_doubt: bool,
    /// The inputs on which many samples fit no expression.
    pub unfitted: BTreeSet<InputId>,
}

/// The guards and output functions for some samples of one input.
pub struct Fit {
    found: synth::Fit,
    /// How many samples it was made from, and how many of them it gets wrong.
    samples: usize,
    pub exceptions: usize,
}

impl Fit {
    pub fn size(&self) -> usize {
        let mut size = BRANCH_SIZE * self.found.branches.len();
        for branch in &self.found.branches {
            let expressions = branch.guard.condition().into_iter().chain(&branch.args);
            expressions.for_each(|expr| expr.visit(&mut |_| size += 1));
        }
        size
    }
}

pub struct Generaliser<'a> {
    options: &'a Options,
    synthesiser: synth::Generaliser,
    /// By [`Transitions::origins`].
    fits: FxHashMap<Vec<usize>, Rc<Fit>>,
    /// By the same key, the samples and the size of their fit at the last search for new terms.
    searched: FxHashMap<Vec<usize>, (usize, usize)>,
    budget: usize,
}

impl<'a> Generaliser<'a> {
    pub fn new(interface: &Interface, options: &'a Options) -> Self {
        let library = options.library.clone();
        let context = Machine { library, ..Machine::over(interface.clone()) };
        Generaliser {
            options,
            synthesiser: synth::Generaliser::new(context),
            fits: FxHashMap::default(),
            searched: FxHashMap::default(),
            budget: BUDGET.saturating_mul(options.effort),
        }
    }

    pub fn has_budget(&self) -> bool {
        self.budget > 0
    }

    pub fn generalise(&mut self, control: &Control, history: &History, trace: &Trace) -> Model {
        let mut machine = Machine { initial: control.initial, ..self.synthesiser.context.clone() };
        let mut unfitted = BTreeSet::new();
        for example in &control.states {
            let mut state = State::default();
            for (input, transitions) in example.iter().enumerate() {
                let fit = self.best_fit(transitions, history);
                if fit.exceptions > MAX_EXCEPTIONS {
                    unfitted.insert(input);
                }
                state.transitions.extend(written(input, &fit.found.branches, transitions));
            }
            machine.states.push(state);
        }
        let replays = infer_start_values(&mut machine, history, trace);
        let registers = filled(history.registers(history.len()), &machine.start);
        let at = Configuration::new(control.current, registers);
        Model { machine, at, in_doubt: !replays || control.is_partial(), unfitted }
    }

    /// A fit from the terms known so far. The last one for `origins` is kept while it serves.
    pub fn fit(&mut self, origins: &[usize], samples: &[usize], history: &History) -> Rc<Fit> {
        let table = Table::of(samples, history, &self.synthesiser.context);
        let examples = table.examples();
        if let Some(fit) = self.fits.get(origins).filter(|fit| self.serves(fit, &examples)) {
            return fit.clone();
        }
        let fit = Rc::new(self.fit_afresh(&examples));
        self.fits.insert(origins.to_vec(), fit.clone());
        fit
    }

    /// What a fit answers. Registers not yet seen are taken to hold their defaults.
    pub fn predict(&self, fit: &Fit, registers: &Registers, input: &Input) -> Option<Output> {
        let context = &self.synthesiser.context;
        let registers = filled(registers, &context.start);
        let scope = context.scope(&registers, input);
        let holds = |guard| scope.holds(guard);
        let branch = fit.found.branches.iter().find(|b| b.guard.condition().is_none_or(holds))?;
        let args = branch.args.iter().map(|arg| scope.eval(arg).ok()).collect::<Option<_>>()?;
        Some(match branch.label {
            Label::Event(id) => Output::Event { id, args },
            Label::Silent => Output::Silent,
            Label::Refused => Output::Refused,
        })
    }

    /// Lets enumeration and genetic programming look for new terms whenever the samples or the
    /// size of their fit have doubled, and sooner while many samples fit nothing.
    fn best_fit(&mut self, transitions: &Transitions, history: &History) -> Rc<Fit> {
        let Transitions { origins, samples, .. } = transitions;
        let fit = self.fit(origins, samples, history);
        let (count, size) = self.searched.get(origins).copied().unwrap_or_default();
        let burden = fit.size() + BRANCH_SIZE * fit.exceptions;
        let growth = if fit.exceptions > MAX_EXCEPTIONS { count / 4 } else { count };
        let is_due = samples.len() >= count + growth || burden >= 2 * size;
        if !is_due || samples.len() < 2 || !self.has_budget() {
            return fit;
        }
        self.searched.insert(origins.clone(), (samples.len(), burden));
        self.budget = self.budget.saturating_sub(SEARCH_COST);
        let table = Table::of(samples, history, &self.synthesiser.context);
        let examples = table.examples();
        let plain = self.synthesiser.fit(&examples);
        // Genetic programming succeeds by chance, so each search has a seed of its own.
        let seed = self.options.seed.wrapping_add(self.budget as u64);
        if self.synthesiser.enumerate_terms(&examples, &plain, 1, seed) {
            let input = |origins: &[usize]| origins.first().map(|&at| history.input(at).id);
            self.fits.retain(|other, _| input(other) != input(origins));
        }
        self.fit(origins, samples, history)
    }

    fn serves(&self, fit: &Fit, examples: &[Example]) -> bool {
        let has_example =
            |branch: &Branch| examples.iter().any(|example| example.output.label() == branch.label);
        let is_hopeless = fit.exceptions > MAX_EXCEPTIONS && examples.len() < fit.samples * 5 / 4;
        (fit.samples..2 * fit.samples).contains(&examples.len())
            && fit.found.branches.iter().all(has_example)
            && (is_hopeless || self.exceptions(&fit.found, examples).len() == fit.exceptions)
    }

    fn fit_afresh(&mut self, examples: &[Example]) -> Fit {
        let fit = |found, exceptions| Fit { found, samples: examples.len(), exceptions };
        let Some(first) = examples.first() else { return fit(synth::Fit::default(), 0) };
        if first.output.args().is_empty()
            && examples.iter().all(|example| example.output == first.output)
        {
            let only = Branch { guard: Guard::Always, label: first.output.label(), args: vec![] };
            return fit(synth::Fit { branches: vec![only], ..synth::Fit::default() }, 0);
        }
        self.budget = self.budget.saturating_sub(1);
        let plain = self.synthesiser.fit(examples);
        let exceptions = self.exceptions(&plain, examples);
        if (1..=MAX_EXCEPTIONS).contains(&exceptions.len()) {
            // While the samples are few, all are repeated: else the others become the exceptions.
            let repeated =
                if examples.len() <= 2 * MAX_EXCEPTIONS { examples } else { &exceptions };
            let insistent = self.synthesiser.fit(&[examples, &repeated.repeat(EMPHASIS)].concat());
            if self.exceptions(&insistent, examples).is_empty() {
                return fit(insistent, 0);
            }
        }
        fit(plain, exceptions.len())
    }

    fn exceptions<'r>(&self, fit: &synth::Fit, examples: &[Example<'r>]) -> Vec<Example<'r>> {
        examples
            .iter()
            .filter(|example| !fit.predicts(&self.synthesiser.context, example))
            .copied()
            .collect()
    }
}

/// The branches as transitions. A last refusal goes without saying.
fn written(input: InputId, branches: &[Branch], transitions: &Transitions) -> Vec<Transition> {
    let said = match branches {
        [others @ .., last] if last.label == Label::Refused => others,
        all => all,
    };
    let transition = |branch: &Branch| {
        let edge = transitions.edges[&branch.label];
        let mut transition = branch.transition(input, edge.target);
        if !edge.characterised {
            "The target is a guess: it was never characterised.".clone_into(&mut transition.note);
        }
        transition
    };
    said.iter().map(transition).collect()
}

fn filled(registers: &Registers, otherwise: &[Value]) -> Vec<Value> {
    registers
        .iter()
        .zip(otherwise)
        .map(|(seen, other)| seen.as_ref().unwrap_or(other))
        .cloned()
        .collect()
}

/// The paper's table of samples, in the form that the synthesiser reads.
struct Table<'h> {
    history: &'h History,
    /// Each sample's position, its registers, and those of them not yet seen.
    lines: Vec<(usize, Vec<Value>, Vec<RegisterId>)>,
}

impl<'h> Table<'h> {
    fn of(samples: &[usize], history: &'h History, context: &Machine) -> Self {
        let line = |&position: &usize| {
            let registers = history.registers(position);
            let unseen = (0..registers.len()).filter(|&id| registers[id].is_none());
            (position, filled(registers, &context.start), unseen.collect())
        };
        Table { history, lines: samples.iter().map(line).collect() }
    }

    fn examples(&self) -> Vec<Example<'_>> {
        let examples = self.lines.iter().map(|(position, registers, unknown)| {
            let step = self.history.step(*position);
            Example { registers, unknown, input: &step.input, output: &step.output }
        });
        examples.collect()
    }
}
