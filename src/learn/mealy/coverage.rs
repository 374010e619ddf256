//! What the record has checked of a model.
//!
//! A missing state hides behind a transition and passes for its target. It shows in the answer to
//! some next letter, or in where that letter leads. So the unit of coverage is a *pair*, a
//! transition and a next letter, with the *rivals* that it may lead to for all that the record says.

use super::record::Letter;
use super::table::Table;
use crate::model::StateId;

/// A set of states from one block. In a larger model a state's rivals are those most like it.
type Rivals = u64;
const BLOCK: usize = Rivals::BITS as usize;
/// No state is its own rival, so this is no real set.
const UNSEEN: Rivals = Rivals::MAX;

/// States are sorted by their answers to words of up to this length, to find those that are alike.
const LIKENESS_DEPTH: usize = 8;
/// A rival that has survived this many steps is followed no further.
const LONGEST_CHASE: usize = 24;

/// A transition, alone or with a next letter.
#[derive(Clone, Copy)]
pub struct Path {
    pub transition: usize,
    pub next: Option<Letter>,
}

/// A rival for the end of a recent path, and where it would be by now.
struct Chase {
    path: Path,
    rival: Rivals,
    at: StateId,
    age: usize,
}

pub struct Coverage<'t> {
    table: &'t Table,
    /// The states, with like next to like, and the place of each in that order.
    order: Vec<StateId>,
    places: Vec<usize>,
    /// By transition: the rivals after each next letter, and then for its own target. Empty until
    /// the transition is taken.
    rivals: Vec<Vec<Rivals>>,
    chases: Vec<Chase>,
    /// The transition last taken.
    pub previous: Option<usize>,
}

impl<'t> Coverage<'t> {
    pub fn new(table: &'t Table) -> Self {
        let order = by_likeness(table);
        let mut places = vec![0; table.len()];
        order.iter().enumerate().for_each(|(place, &state)| places[state] = place);
        let rivals = vec![Vec::new(); table.transitions()];
        Coverage { table, order, places, rivals, chases: Vec::new(), previous: None }
    }

    /// Takes in a step that the model predicts.
    pub fn observe(&mut self, state: StateId, letter: Letter) {
        let Some((answer, target)) = self.table.step(state, letter) else { return };
        let (table, rivals) = (self.table, &mut self.rivals);
        self.chases.retain_mut(|chase| match table.step(chase.at, letter) {
            Some((theirs, next)) if theirs == answer => {
                (chase.at, chase.age) = (next, chase.age + 1);
                next != target && chase.age < LONGEST_CHASE
            }
            _ => {
                rivals[chase.path.transition][column(table, chase.path)] &= !chase.rival;
                false
            }
        });
        let transition = table.index(state, letter);
        self.rivals[transition].resize(table.alphabet_size + 1, UNSEEN);
        if let Some(previous) = self.previous.replace(transition) {
            self.chase(Path { transition: previous, next: Some(letter) }, target);
        }
        self.chase(Path { transition, next: None }, target);
    }

    /// The next step does not follow on from the last.
    pub fn interrupt(&mut self) {
        self.previous = None;
        self.chases.clear();
    }

    fn chase(&mut self, path: Path, end: StateId) {
        let (block, all) = (self.places[end] / BLOCK * BLOCK, self.all_rivals(end));
        let rivals = &mut self.rivals[path.transition][column(self.table, path)];
        *rivals &= all;
        let chase =
            |bit: usize| Chase { path, rival: 1 << bit, at: self.order[block + bit], age: 0 };
        self.chases.extend(bits(*rivals).map(chase));
    }

    fn all_rivals(&self, state: StateId) -> Rivals {
        let place = self.places[state];
        let size = (self.table.len() - place / BLOCK * BLOCK).min(BLOCK);
        (Rivals::MAX >> (BLOCK - size)) & !(1 << (place % BLOCK))
    }

    fn get(&self, path: Path) -> Rivals {
        self.rivals[path.transition].get(column(self.table, path)).copied().unwrap_or(UNSEEN)
    }

    pub fn has_seen(&self, path: Path) -> bool {
        self.get(path) != UNSEEN
    }

    pub fn is_settled(&self, path: Path) -> bool {
        self.get(path) == 0
    }

    /// The states that `path` may lead to instead of `end`, those most like it first.
    pub fn rivals(&self, path: Path, end: StateId) -> Vec<StateId> {
        let block = self.places[end] / BLOCK * BLOCK;
        let mut places: Vec<usize> = bits(self.get(path) & self.all_rivals(end)).collect();
        places.sort_by_key(|bit| (block + bit).abs_diff(self.places[end]));
        places.into_iter().map(|bit| self.order[block + bit]).collect()
    }

    pub fn rule_out(&mut self, path: Path, end: StateId, is_out: impl Fn(StateId) -> bool) {
        let block = self.places[end] / BLOCK * BLOCK;
        let rivals = &mut self.rivals[path.transition][column(self.table, path)];
        for bit in bits(*rivals).filter(|bit| is_out(self.order[block + bit])) {
            *rivals &= !(1 << bit);
        }
    }
}

fn column(table: &Table, path: Path) -> usize {
    path.next.map_or(table.alphabet_size, |letter| letter as usize)
}

fn bits(set: Rivals) -> impl Iterator<Item = usize> {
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
