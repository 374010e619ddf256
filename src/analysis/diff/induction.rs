//! Proof by induction over pairs of states.
//!
//! Each pair that may be reached while the machines agree gets an invariant: the bounds of its
//! registers, and which of them are equal. The invariants are weakened until every step keeps them.
//! A case in which the answers may differ all the same is a suspect. No suspects, no difference.

use std::collections::{BTreeSet, VecDeque};

use indexmap::IndexMap;

use super::product::{Divergence, Joint, Product, states};
use crate::analysis::symbolic::{
    Bounds, Case, Interval, Range, Ranges, Side, Sort, Term, Variable, cases,
};
use crate::model::{InputId, StateId, Type};

/// Expressions visited and cases split, in all.
const FUEL: usize = 6_000_000;
/// What keeping a scene costs, besides one for each register.
const SCENE_FUEL: usize = 20;

/// The machines' registers are numbered together: the first's, then the second's.
pub struct Induction {
    pub types: Vec<Type>,
    /// The first is where the machines start.
    pub pairs: IndexMap<[StateId; 2], Pair>,
}

#[derive(Default)]
pub struct Pair {
    /// For each register that is live, the first that is known to equal it.
    pub leaders: Vec<Option<usize>>,
    pub edges: Vec<Edge>,
    pub suspects: Vec<Suspect>,
}

/// One case of one input in a pair of states.
#[derive(Clone)]
pub struct Scene {
    pub input: InputId,
    pub case: Case,
    /// Of the float registers, which the case itself leaves out.
    pub floats: Vec<(usize, Interval)>,
}

/// A step on which the machines may agree.
pub struct Edge {
    pub scene: Scene,
    /// A position in [`Induction::pairs`].
    pub target: usize,
}

pub struct Suspect {
    pub scene: Scene,
    pub question: Question,
    pub divergence: Divergence,
}

/// Something that may happen in a scene.
#[derive(Clone)]
pub enum Question {
    OneFails,
    /// Neither fails, and the answers differ.
    AnswersDiffer,
    /// Neither fails, and the answers match.
    Agree,
    /// They agree, and yet these terms differ.
    Unequal(Term, Term),
}

/// Tells whether something may happen. It says no only with a proof.
pub type Prover<'a> = dyn FnMut(&Scene, &Question) -> bool + 'a;

impl Scene {
    /// A register after the step.
    pub fn next(&self, register: usize) -> &Term {
        let [first, second] = [0, 1].map(|side| &self.case.outcomes[side].registers);
        first.get(register).unwrap_or_else(|| &second[register - first.len()])
    }

    /// Whether the terms alone leave it open.
    fn allows(&self, question: &Question) -> bool {
        let (a, b, assumed) = (&self.case.outcomes[0], &self.case.outcomes[1], &self.case.assumed);
        let shown = || a.args.iter().zip(&b.args);
        match question {
            Question::OneFails => [(a, b), (b, a)]
                .iter()
                .any(|(one, other)| one.open_risks().any(|risk| !other.risks.contains_key(risk))),
            Question::AnswersDiffer => {
                !a.is_like(b) || shown().any(|(x, y)| !assumed.proves_equal(x, y))
            }
            Question::Agree => a.is_like(b),
            Question::Unequal(x, y) => {
                // Floats that match need not be equal.
                let matched = !x.sort().has_tolerance() && shown().any(|shown| shown == (x, y));
                !matched && !assumed.proves_equal(x, y)
            }
        }
    }
}

impl Induction {
    /// None if the machines are too large for it.
    pub fn run(product: &Product, start: &Joint, prover: &mut Prover) -> Option<Induction> {
        let types = register_types(product);
        let bounds = [0, 1].map(|side| Bounds::of(product.machines[side], &start[side]));
        let induction = Induction { types, pairs: IndexMap::new() };
        let mut builder = Builder { product, bounds, prover, induction, fuel: FUEL };
        let values: Vec<_> = start.iter().flat_map(|at| &at.registers).collect();
        let all_alike = builder.all_alike(states(start));
        let leaders = refine(&all_alike, |a, b| values[a] == values[b]);
        builder.induction.pairs.insert(states(start), Pair { leaders, ..Pair::default() });
        let (mut pending, mut queued) = (VecDeque::from([0]), BTreeSet::from([0]));
        while let Some(index) = pending.pop_front() {
            queued.remove(&index);
            pending.extend(builder.expand(index)?.into_iter().filter(|next| queued.insert(*next)));
        }
        Some(builder.induction)
    }

    /// Each with the position of its pair.
    pub fn suspects(&self) -> impl Iterator<Item = (usize, &Suspect)> {
        let pairs = self.pairs.values().enumerate();
        pairs.flat_map(|(index, pair)| pair.suspects.iter().map(move |suspect| (index, suspect)))
    }
}

impl Pair {
    /// One live register for each class of equal ones.
    pub fn variables(&self) -> impl Iterator<Item = usize> {
        (0..self.leaders.len()).filter(|register| self.leaders[*register] == Some(*register))
    }
}

pub fn register_types(product: &Product) -> Vec<Type> {
    product.machines.iter().flat_map(|machine| machine.registers().map(|r| r.ty)).collect()
}

/// Splits the classes so that only registers which are `equal` stay together.
fn refine(
    leaders: &[Option<usize>],
    mut equal: impl FnMut(usize, usize) -> bool,
) -> Vec<Option<usize>> {
    let mut refined: Vec<Option<usize>> = Vec::new();
    for (register, class) in leaders.iter().enumerate() {
        let leads = |other: &usize| refined[*other] == Some(*other) && leaders[*other] == *class;
        let leader = (0..register).filter(leads).find(|other| equal(*other, register));
        refined.push(class.map(|_| leader.unwrap_or(register)));
    }
    refined
}

struct Builder<'a, 'p> {
    product: &'a Product<'a>,
    bounds: [Bounds; 2],
    prover: &'a mut Prover<'p>,
    induction: Induction,
    fuel: usize,
}

impl Builder<'_, '_> {
    /// The strongest invariant that a pair could have: all its live registers of a type are equal.
    fn all_alike(&self, states: [StateId; 2]) -> Vec<Option<usize>> {
        let live = [0, 1].into_iter().flat_map(|side| {
            let liveness = self.product.search.liveness(side);
            let registers = 0..self.product.machines[side].start.len();
            registers.map(move |register| liveness.is_live(states[side], register).then_some(0))
        });
        let types = &self.induction.types;
        refine(&live.collect::<Vec<_>>(), |a, b| types[a] == types[b])
    }

    /// Works out a pair's edges and suspects anew. Gives the pairs whose invariants changed.
    fn expand(&mut self, index: usize) -> Option<Vec<usize>> {
        let states = *self.induction.pairs.get_index(index)?.0;
        let (mut edges, mut suspects, mut changed) = (Vec::new(), Vec::new(), Vec::new());
        for scene in self.scenes(index, states)? {
            let taken = [0, 1].map(|side| scene.case.outcomes[side].transition);
            for (question, transitions) in
                [(Question::OneFails, None), (Question::AnswersDiffer, Some(taken))]
            {
                if self.may(&scene, &question) {
                    let divergence = Divergence { states, input: scene.input, transitions };
                    suspects.push(Suspect { scene: scene.clone(), question, divergence });
                }
            }
            if scene.allows(&Question::Agree) && scene.case.outcomes[0].label.is_event() {
                edges.extend(self.follow(scene, &mut changed));
            }
        }
        let pair = &mut self.induction.pairs[index];
        (pair.edges, pair.suspects) = (edges, suspects);
        Some(changed)
    }

    fn may(&mut self, scene: &Scene, question: &Question) -> bool {
        scene.allows(question) && (self.prover)(scene, question)
    }

    /// Weakens the target's invariant until it holds after this step, if the step can happen.
    fn follow(&mut self, scene: Scene, changed: &mut Vec<usize>) -> Option<Edge> {
        let states = [0, 1].map(|side| scene.case.outcomes[side].target);
        let known = self.induction.pairs.get(&states).map(|pair| pair.leaders.clone());
        if known.is_none() && !self.may(&scene, &Question::Agree) {
            return None;
        }
        let before = known.clone().unwrap_or_else(|| self.all_alike(states));
        let leaders = refine(&before, |a, b| {
            !self.may(&scene, &Question::Unequal(scene.next(a).clone(), scene.next(b).clone()))
        });
        let entry = self.induction.pairs.entry(states);
        let target = entry.index();
        if known.as_ref() != Some(&leaders) {
            entry.or_default().leaders = leaders;
            changed.push(target);
        }
        Some(Edge { scene, target })
    }

    fn scenes(&mut self, index: usize, states: [StateId; 2]) -> Option<Vec<Scene>> {
        let Some(intervals) = self.intervals(index, states) else { return Some(Vec::new()) };
        let (types, leaders) = (&self.induction.types, &self.induction.pairs[index].leaders);
        let (mut known, mut floats, mut terms) = (Ranges::default(), Vec::new(), Vec::new());
        for (register, leader) in leaders.iter().enumerate() {
            let Some(leader) = *leader else {
                terms.push(Term::value(&types[register].default_value()));
                continue;
            };
            let variable = Term::variable(Variable::Register(leader), types[leader]);
            match variable.sort() {
                _ if leader != register => {}
                Sort::Int => _ = known.assume(&variable, Range::of(&intervals[leader])),
                Sort::Float => floats.push((leader, intervals[leader].clone())),
                Sort::String | Sort::Collection(_) => {}
            }
            terms.push(intervals[leader].only_value().map_or(variable, Term::value));
        }
        let registers: [&[Term]; 2] = terms.split_at(self.product.machines[0].start.len()).into();
        let sides = [0, 1].map(|side| Side {
            machine: self.product.machines[side],
            bounds: &self.bounds[side],
            state: states[side],
            registers: registers[side],
        });
        let mut scenes = Vec::new();
        for input in 0..sides[0].machine.interface.inputs.len() {
            let cases = cases(&sides, &known, input, &mut self.fuel)?;
            self.fuel = self.fuel.checked_sub(cases.len() * (terms.len() + SCENE_FUEL))?;
            scenes.extend(cases.into_iter().map(|case| Scene {
                input,
                case,
                floats: floats.clone(),
            }));
        }
        Some(scenes)
    }

    /// For each leader, what the bounds of its class have in common. None if the pair is impossible.
    fn intervals(&self, index: usize, states: [StateId; 2]) -> Option<Vec<Interval>> {
        let mut intervals = [self.bounds[0].at(states[0])?, self.bounds[1].at(states[1])?].concat();
        for (register, leader) in self.induction.pairs[index].leaders.iter().enumerate() {
            if let Some(leader) = *leader {
                intervals[leader] = intervals[leader].meet(&intervals[register])?;
            }
        }
        Some(intervals)
    }
}
