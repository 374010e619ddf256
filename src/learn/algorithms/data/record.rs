//! The trace as the learner reads it: registers before each step, symbols, and cached fits.
//!
//! A *position* is the moment before the step of the same number, or the end of the trace.

use std::cell::RefCell;
use std::hash::BuildHasher;
use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::assumptions::Theory;
use super::event::{Symbol, SymbolId, Trigger};
use crate::model::{
    Expr, Input, InputId, Interface, Label, Library, Machine, Output, RegisterId, Step, Trace,
    Value,
};
use crate::synth::{Fit, Generaliser, Row, grouped};

pub type Position = usize;

/// Past this many cached fits the cache starts afresh, which bounds its memory at tens of megabytes.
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
pub struct Record {
    pub theory: Theory,
    pub restart: Option<InputId>,
    generaliser: Generaliser,
    /// For each input, how often its stock of terms has grown. Older fits are then stale.
    epochs: Vec<u64>,
    updates: FxHashMap<(InputId, Label), Vec<(RegisterId, Expr)>>,
    steps: Vec<Step>,
    arrivals: Vec<Arrival>,
    /// Every register at every position, in one run.
    registers: Vec<Value>,
    unknown: Vec<Vec<RegisterId>>,
    /// A hash of each row. A set of rows is known by the sum of its keys.
    keys: Vec<u64>,
    symbols: Vec<SymbolId>,
    alphabet: IndexSet<Symbol, FxBuildHasher>,
    symbol_counts: Vec<usize>,
    surprisals: Vec<f64>,
    fits: Rc<RefCell<FxHashMap<u64, Rc<Fit>>>>,
}

impl Record {
    pub fn new(interface: &Interface, library: &Library, restart: Option<InputId>) -> Self {
        let context = Machine { library: library.clone(), ..Machine::over(interface.clone()) };
        Record {
            theory: Theory::new(&context),
            restart,
            epochs: vec![0; interface.inputs.len()],
            updates: FxHashMap::default(),
            steps: Vec::new(),
            arrivals: vec![Arrival::Start],
            registers: context.start.clone(),
            unknown: vec![Vec::new()],
            keys: Vec::new(),
            symbols: Vec::new(),
            alphabet: IndexSet::default(),
            symbol_counts: Vec::new(),
            surprisals: Vec::new(),
            fits: Rc::default(),
            generaliser: Generaliser::new(context),
        }
    }

    /// The same steps, read under another theory.
    pub fn under(&self, theory: Theory) -> Record {
        let context = theory.context(self.context());
        let mut record = Record::new(&context.interface, &context.library, self.restart);
        record.updates = theory.hidden.updates(&context.interface);
        record.registers = context.start.clone();
        record.generaliser =
            self.generaliser.with_context(context, theory.hidden.terms(self.interface()));
        record.epochs = self.epochs.clone();
        if theory.hidden == self.theory.hidden {
            record.fits = self.fits.clone();
        }
        record.theory = theory;
        for (position, step) in self.steps.iter().enumerate() {
            record.push(step.clone(), self.arrivals[position + 1] == Arrival::Gap);
        }
        record.weigh_symbols();
        record
    }

    /// The same steps, with some output parameters always at their defaults.
    pub fn ignoring(&self, ignored: &[RegisterId]) -> Record {
        let mut masked = self.clone();
        for step in &mut masked.steps {
            let Output::Event { id, args } = &mut step.output else { continue };
            let params = self.interface().outputs[*id].params.iter().zip(args);
            params
                .filter(|(param, _)| ignored.contains(&param.register))
                .for_each(|(_, arg)| *arg = arg.ty().default_value());
        }
        masked.fits = Rc::default();
        masked.under(self.theory.bare())
    }

    /// Takes in the steps of the trace that are new, up to `end`.
    pub fn catch_up(&mut self, trace: &Trace, end: Position) {
        for position in self.len()..end {
            self.push(
                trace.steps[position].clone(),
                trace.gaps.binary_search(&(position + 1)).is_ok(),
            );
        }
        self.weigh_symbols();
    }

    fn push(&mut self, step: Step, gap_follows: bool) {
        let position = self.len();
        let before = self.registers_at(position);
        let row = Row {
            registers: before,
            unknown: &self.unknown[position],
            input: &step.input,
            output: &step.output,
        };
        let symbol = Symbol {
            input: step.input.id,
            label: step.output.label(),
            splits: self.theory.splits_of(self.context(), &row),
        };
        let key = scramble(FxBuildHasher.hash_one((position, before, row.unknown)));
        let (mut after, mut unknown) = self.after(&row);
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
        let (id, _) = self.alphabet.insert_full(symbol);
        self.symbol_counts.resize(self.alphabet.len(), 0);
        self.symbol_counts[id] += 1;
        self.symbols.push(id);
        self.keys.push(key);
        self.registers.extend(after);
        self.unknown.push(unknown);
        self.arrivals.push(arrival);
        self.steps.push(step);
    }

    /// The registers after a row, and which of them are unknown.
    fn after(&self, row: &Row) -> (Vec<Value>, Vec<RegisterId>) {
        let (mut values, mut unknown) = (row.registers.to_vec(), row.unknown.to_vec());
        let context = self.context();
        let mut write = |register: RegisterId, value: Option<Value>| {
            unknown.retain(|other| *other != register);
            match value {
                Some(value) => values[register] = value,
                None => unknown.push(register),
            }
        };
        for (register, value) in context.interface.writes(row.input, row.output) {
            write(register, Some(value.clone()));
        }
        let params = &context.interface.inputs[row.input.id].params;
        for (register, expr) in self.updates(row.input.id, row.output.label()) {
            let value = context.scope(row.registers, row.input).eval_with(expr, row.output.args());
            write(*register, value.ok().filter(|_| !row.lacks(expr, params)));
        }
        (values, unknown)
    }

    fn weigh_symbols(&mut self) {
        let mut by_input = vec![0; self.interface().inputs.len()];
        let mut by_label: FxHashMap<(InputId, Label), usize> = FxHashMap::default();
        for (symbol, count) in self.alphabet.iter().zip(&self.symbol_counts) {
            by_input[symbol.input] += count;
            *by_label.entry((symbol.input, symbol.label)).or_default() += count;
        }
        // One more try, with another answer, keeps what was always seen from being a certainty.
        let surprisal = |s: &Symbol| {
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

    pub fn trigger(&self, position: Position) -> Trigger {
        (self.input(position).id, self.steps[position].output.label())
    }

    pub fn arrival(&self, position: Position) -> Arrival {
        self.arrivals[position]
    }

    /// Whether there is a step here that belongs in the model.
    pub fn has_row(&self, position: Position) -> bool {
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

    pub fn row(&self, position: Position) -> Row<'_> {
        let Step { input, output } = &self.steps[position];
        Row {
            registers: self.registers_at(position),
            unknown: &self.unknown[position],
            input,
            output,
        }
    }

    pub fn rows(&self, positions: &[Position]) -> Vec<Row<'_>> {
        positions.iter().map(|&position| self.row(position)).collect()
    }

    pub fn by_label(&self, rows: &[Position]) -> IndexMap<Label, Vec<Position>, FxBuildHasher> {
        grouped(rows.iter().copied(), |row| self.steps[row].output.label())
    }

    pub fn updates(&self, input: InputId, label: Label) -> &[(RegisterId, Expr)] {
        self.updates.get(&(input, label)).map_or(&[], Vec::as_slice)
    }

    pub fn symbol_at(&self, position: Position) -> SymbolId {
        self.symbols[position]
    }

    pub fn symbol(&self, id: SymbolId) -> Symbol {
        self.alphabet[id]
    }

    pub fn symbol_id(&self, symbol: Symbol) -> Option<SymbolId> {
        self.alphabet.get_index_of(&symbol)
    }

    pub fn symbol_count(&self) -> usize {
        self.alphabet.len()
    }

    /// Whether some declared output has never been seen.
    pub fn lacks_an_output(&self) -> bool {
        let is_seen =
            |output| self.alphabet.iter().any(|symbol| symbol.label == Label::Event(output));
        !(0..self.interface().outputs.len()).all(is_seen)
    }

    pub fn occurrences(&self, id: SymbolId) -> usize {
        self.symbol_counts[id]
    }

    /// Whether the symbol can change the state: `silent` and `refused` cannot.
    pub fn moves(&self, id: SymbolId) -> bool {
        self.alphabet[id].label.is_event()
    }

    /// How much the symbol's answer tells about the state, in bits, given its input.
    pub fn surprisal(&self, id: SymbolId) -> f64 {
        self.surprisals[id]
    }

    /// The positions of the steps that moved the system before `position`, latest first.
    pub fn history(&self, position: Position) -> impl Iterator<Item = Position> {
        let connected = (0..position).rev().take_while(|&earlier| self.leads_on(earlier));
        connected.filter(|&earlier| self.moves(self.symbols[earlier]))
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
        fit.predicts(self.context(), &self.row(position))
    }

    /// The best explanation of some rows that have the same input.
    pub fn fit(&self, positions: &[Position]) -> Rc<Fit> {
        if let Some(fit) = self.cached_fit(positions) {
            return fit;
        }
        let mut sorted = positions.to_vec();
        sorted.sort_unstable();
        let fit = Rc::new(self.fit_rows(&self.rows(&sorted)));
        self.remember(positions, &fit);
        fit
    }

    pub fn fit_rows(&self, rows: &[Row]) -> Fit {
        self.generaliser.fit(rows)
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

    /// Searches for better terms for some rows, and tells whether it found any.
    pub fn deepen(&mut self, positions: &[Position], effort: usize, seed: u64) -> bool {
        let mut generaliser = self.generaliser.clone();
        let rows = self.rows(positions);
        let grew = generaliser.deepen(&rows, &self.fit_rows(&rows), effort, seed);
        if grew {
            let input = self.input(positions[0]).id;
            self.epochs[input] += 1;
            self.generaliser = generaliser;
        }
        grew
    }

    /// Forgets what deepening added for an input whose cells, at `bits` in all, no longer need it.
    pub fn relax(&mut self, cells: &[&[Position]], bits: f64) {
        let mut generaliser = self.generaliser.clone();
        if generaliser.relax(&cells.iter().map(|cell| self.rows(cell)).collect::<Vec<_>>(), bits) {
            let input = self.input(cells[0][0]).id;
            self.epochs[input] += 1;
            self.generaliser = generaliser;
        }
    }

    /// Whether two of the rows have the same input and registers but different answers, so that
    /// no expression can explain them.
    pub fn clashes(&self, positions: &[Position]) -> bool {
        let mut answers = FxHashMap::default();
        positions.iter().any(|&position| {
            let row = self.row(position);
            row.unknown.is_empty()
                && *answers.entry((row.registers, row.input)).or_insert(row.output) != row.output
        })
    }
}

/// The finaliser of SplitMix64. Sums of the plain hashes of neighbouring rows would collide.
pub fn scramble(x: u64) -> u64 {
    let x = (x ^ x >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let x = (x ^ x >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ x >> 31
}
