//! What the trace has checked of a model.
//!
//! A missing state hides behind a transition and passes for its target. It shows in the answer to
//! some next letter, or in where that letter leads. So the unit of coverage is a *pair*, a
//! transition and a next letter, with the *alternatives* that it may lead to for all that the trace
//! says.

use super::table::Table;
use super::trace::{Answer, Letter, LetterTrace, Word};
use crate::model::StateId;

/// A set of states from one block. In a larger model a state's alternatives are those most like it.
type Alternatives = u64;
const BLOCK: usize = Alternatives::BITS as usize;
/// No state is its own alternative, so this is no real set.
const UNSEEN: Alternatives = Alternatives::MAX;

/// States are sorted by their answers to words of up to this length, to find those that are alike.
const LIKENESS_DEPTH: usize = 8;
/// An alternative that has survived this many steps is followed no further.
const LONGEST_CHASE: usize = 24;

/// A state's loops are all taken this many times, which puts them in every order of two.
pub const ROUNDS_OF_LOOPS: usize = 2;

/// Steps whose end is to be told from its alternatives.
#[derive(Clone, Copy)]
pub enum Path {
    Alone(usize),
    /// A transition and a next letter.
    Pair(usize, Letter),
    /// A transition that leaves a state after rounds of all its loops.
    AfterLoops(usize),
}

/// An alternative for the end of a recent path, and where it would be by now.
struct Chase {
    cell: usize,
    alternative: Alternatives,
    at: StateId,
    age: usize,
}

pub struct Coverage<'t> {
    table: &'t Table,
    /// The states, with like next to like, and the place of each in that order.
    order: Vec<StateId>,
    places: Vec<usize>,
    /// By [`cell`].
    alternatives: Vec<Alternatives>,
    /// By transition: the states of its source's block that give the same answer. So most
    /// alternatives are ruled out together by the first step after a path, and only the rest are
    /// chased.
    same_answers: Vec<Alternatives>,
    /// The cells of the paths that the last step ended.
    just_ended: Vec<usize>,
    chases: Vec<Chase>,
    /// The transition last taken.
    pub previous: Option<usize>,
    /// By state.
    pub loops: Vec<Word>,
    /// The rounds of all loops since the state last changed, and the loops of the next so far.
    rounds: usize,
    loops_taken: Word,
}

impl<'t> Coverage<'t> {
    pub fn new(table: &'t Table, trace: &LetterTrace) -> Self {
        let order = by_likeness(table);
        let mut places = vec![0; table.len()];
        order.iter().enumerate().for_each(|(place, &state)| places[state] = place);
        let same_answer = |transition| {
            let (state, letter) = table.source(transition);
            let answer = |state| table.step(state, letter).map(|(answer, _)| answer);
            let block = order[places[state] / BLOCK * BLOCK..].iter().take(BLOCK);
            block.rev().fold(0, |set, &other| {
                set << 1 | Alternatives::from(answer(other) == answer(state))
            })
        };
        Coverage {
            same_answers: (0..table.transitions()).map(same_answer).collect(),
            just_ended: Vec::new(),
            table,
            order,
            places,
            alternatives: vec![UNSEEN; table.transitions() * (table.alphabet_size + 2)],
            chases: Vec::new(),
            previous: None,
            loops: (0..table.len()).map(|state| table.loops(state, trace)).collect(),
            rounds: 0,
            loops_taken: Word::new(),
        }
    }

    /// Takes in a step that the model predicts.
    pub fn observe(&mut self, state: StateId, letter: Letter) {
        let Some((answer, target)) = self.table.step(state, letter) else { return };
        let transition = self.table.index(state, letter);
        self.advance_chases(state, letter, answer, target);
        if let Some(previous) = self.previous.replace(transition) {
            self.chase(Path::Pair(previous, letter), target);
        }
        self.chase(Path::Alone(transition), target);
        if target == state {
            return self.note_loop(state, letter);
        }
        if std::mem::take(&mut self.rounds) >= ROUNDS_OF_LOOPS {
            self.chase(Path::AfterLoops(transition), target);
        }
        self.loops_taken.clear();
    }

    /// Rules out the alternatives that would have answered a step differently.
    fn advance_chases(&mut self, state: StateId, letter: Letter, answer: Answer, target: StateId) {
        let (table, alternatives) = (self.table, &mut self.alternatives);
        let block = &self.order[self.places[state] / BLOCK * BLOCK..];
        for cell in self.just_ended.drain(..) {
            alternatives[cell] &= self.same_answers[table.index(state, letter)];
            let chase = |bit: usize| Chase { cell, alternative: 1 << bit, at: block[bit], age: 0 };
            self.chases.extend(bits(alternatives[cell]).map(chase));
        }
        self.chases.retain_mut(|chase| match table.step(chase.at, letter) {
            Some((theirs, next)) if theirs == answer => {
                (chase.at, chase.age) = (next, chase.age + 1);
                next != target && chase.age < LONGEST_CHASE
            }
            _ => {
                alternatives[chase.cell] &= !chase.alternative;
                false
            }
        });
    }

    fn note_loop(&mut self, state: StateId, letter: Letter) {
        if self.loops_taken.contains(&letter) || !self.loops[state].contains(&letter) {
            return;
        }
        self.loops_taken.push(letter);
        if self.loops_taken.len() == self.loops[state].len() {
            self.rounds += 1;
            self.loops_taken.clear();
        }
    }

    /// The next step does not follow on from the last.
    pub fn interrupt(&mut self) {
        (self.previous, self.rounds) = (None, 0);
        self.loops_taken.clear();
        self.just_ended.clear();
        self.chases.clear();
    }

    fn chase(&mut self, path: Path, end: StateId) {
        let cell = cell(self.table, path);
        if self.alternatives[cell] != 0 {
            self.alternatives[cell] &= self.all_alternatives(end);
            self.just_ended.push(cell);
        }
    }

    fn all_alternatives(&self, state: StateId) -> Alternatives {
        let place = self.places[state];
        let size = (self.table.len() - place / BLOCK * BLOCK).min(BLOCK);
        (Alternatives::MAX >> (BLOCK - size)) & !(1 << (place % BLOCK))
    }

    fn get(&self, path: Path) -> Alternatives {
        self.alternatives[cell(self.table, path)]
    }

    pub fn has_seen(&self, path: Path) -> bool {
        self.get(path) != UNSEEN
    }

    pub fn is_settled(&self, path: Path) -> bool {
        self.get(path) == 0
    }

    /// The states that `path` may lead to instead of `end`, those most like it first.
    pub fn alternatives(&self, path: Path, end: StateId) -> Vec<StateId> {
        let block = self.places[end] / BLOCK * BLOCK;
        let mut places: Vec<usize> = bits(self.get(path) & self.all_alternatives(end)).collect();
        places.sort_by_key(|bit| (block + bit).abs_diff(self.places[end]));
        places.into_iter().map(|bit| self.order[block + bit]).collect()
    }

    pub fn rule_out(&mut self, path: Path, end: StateId, is_out: impl Fn(StateId) -> bool) {
        let block = self.places[end] / BLOCK * BLOCK;
        let alternatives = &mut self.alternatives[cell(self.table, path)];
        for bit in bits(*alternatives).filter(|bit| is_out(self.order[block + bit])) {
            *alternatives &= !(1 << bit);
        }
    }
}

fn cell(table: &Table, path: Path) -> usize {
    let (transition, column) = match path {
        Path::Alone(transition) => (transition, 0),
        Path::AfterLoops(transition) => (transition, 1),
        Path::Pair(transition, next) => (transition, 2 + next as usize),
    };
    transition * (table.alphabet_size + 2) + column
}

fn bits(set: Alternatives) -> impl Iterator<Item = usize> {
    let sets = std::iter::successors(Some(set), |set| Some(set & set.wrapping_sub(1)));
    sets.take_while(|&set| set != 0).map(|set| set.trailing_zeros() as usize)
}

/// Moore's refinement, which keeps the parts of a class together.
fn by_likeness(table: &Table) -> Vec<StateId> {
    let mut order: Vec<StateId> = (0..table.len()).collect();
    let mut classes = vec![0; table.len()];
    for _ in 0..LIKENESS_DEPTH {
        let signature = |state: StateId| {
            let row = table.alphabet().map(|letter| table.step(state, letter));
            (
                classes[state],
                Vec::from_iter(row.flatten().map(|(answer, to)| (answer, classes[to]))),
            )
        };
        let signatures: Vec<_> = (0..table.len()).map(signature).collect();
        order.sort_by_key(|&state| &signatures[state]);
        for (class, members) in order.chunk_by(|&a, &b| signatures[a] == signatures[b]).enumerate()
        {
            members.iter().for_each(|&state| classes[state] = class);
        }
    }
    order
}
