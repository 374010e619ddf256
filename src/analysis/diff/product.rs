//! Runs both machines on the same inputs, and collects the places where they answer differently.

use std::collections::{BTreeMap, BTreeSet};

use rand::RngExt;

use crate::model::{Configuration, Input, InputId, Machine, StateId};
use crate::search::{Effect, Extent, Flow, Move, Order, Precision, Random, Search, Walk, load};

/// Two unrelated machines differ nearly everywhere. No more divergences than this are collected.
pub const MAX_DIVERGENCES: usize = 200;

/// Where both machines are.
pub type Joint = [Configuration; 2];

/// Where the machines answer differently: a pair of transitions, whatever the registers hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Divergence {
    pub states: [StateId; 2],
    pub input: InputId,
    /// None where one machine fails and the other does not.
    pub transitions: Option<[Option<usize>; 2]>,
}

impl Divergence {
    /// Where the machines' answers to an input part, if they do.
    pub fn of(states: [StateId; 2], input: &Input, effects: &[Effect]) -> Option<Divergence> {
        if effects[0].matches(&effects[1]) {
            return None;
        }
        let both_answer = effects.iter().all(|effect| effect.answer.is_ok());
        let transitions = both_answer.then_some([effects[0].transition, effects[1].transition]);
        Some(Divergence { states, input: input.id, transitions })
    }

    pub fn of_move(step: &Move) -> Option<Divergence> {
        Divergence::of(states(step.from), step.input, step.effects)
    }
}

pub fn states(at: &[Configuration]) -> [StateId; 2] {
    [at[0].state, at[1].state]
}

/// What has been seen from one starting point, on runs where the machines agreed until the end.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// The shortest inputs seen to lead to each divergence.
    pub witnesses: BTreeMap<Divergence, Vec<Input>>,
    pub pairs: BTreeSet<[StateId; 2]>,
    /// Steps add up over all searches. The rest is of the search that went furthest.
    pub extent: Extent,
}

impl Findings {
    pub fn is_full(&self) -> bool {
        self.witnesses.len() >= MAX_DIVERGENCES
    }

    pub fn record(
        &mut self,
        divergence: Divergence,
        length: usize,
        path: impl FnOnce() -> Vec<Input>,
    ) {
        let wanted =
            self.witnesses.get(&divergence).map_or(!self.is_full(), |old| length < old.len());
        if wanted {
            self.witnesses.insert(divergence, path());
        }
    }

    pub fn visit(&mut self, step: &Move) -> Flow {
        let Some(divergence) = Divergence::of_move(step) else {
            if states(step.from) != states(step.to) {
                self.pairs.insert(states(step.to));
            }
            return Flow::Follow;
        };
        self.record(divergence, step.depth(), || step.path());
        if self.is_full() { Flow::Stop } else { Flow::Skip }
    }

    pub fn add(&mut self, extent: Extent) {
        self.extent = Extent {
            exhaustive: self.extent.exhaustive || extent.exhaustive,
            configurations: self.extent.configurations.max(extent.configurations),
            steps: self.extent.steps + extent.steps,
            depth: self.extent.depth.max(extent.depth),
        };
    }
}

/// Two machines over one interface.
pub struct Product<'a> {
    pub machines: [&'a Machine; 2],
    pub search: Search<'a>,
}

impl<'a> Product<'a> {
    pub fn new(machines: [&'a Machine; 2]) -> Self {
        Product { machines, search: Search::together(&machines, Precision::Exact) }
    }

    pub fn initial(&self) -> Joint {
        self.machines.map(Machine::initial_configuration)
    }

    /// Takes a step, whether or not the machines agree on it.
    pub fn step(&self, at: &mut Joint, input: &Input) -> Option<Divergence> {
        let (from, mut effects) = (states(at), Vec::new());
        self.search.step(at, input, &mut effects);
        Divergence::of(from, input, &effects)
    }

    pub fn after(&self, from: &Joint, inputs: &[Input]) -> Joint {
        let mut at = from.clone();
        inputs.iter().for_each(|input| _ = self.step(&mut at, input));
        at
    }

    /// The positions of the inputs that the machines answer differently, and where they do.
    pub fn divergences(&self, from: &Joint, inputs: &[Input]) -> Vec<(usize, Divergence)> {
        let mut at = from.clone();
        let found = inputs.iter().map(|input| self.step(&mut at, input));
        found.enumerate().filter_map(|(index, divergence)| Some((index, divergence?))).collect()
    }

    /// Whether the machines have drawn as many values before each input, so that each would get the
    /// same ones if it ran alone.
    pub fn draw_alike(&self, from: &Joint, inputs: &[Input]) -> bool {
        let mut at = from.clone();
        inputs.iter().all(|input| {
            let is_level = at[0].draws == at[1].draws;
            self.step(&mut at, input);
            is_level
        })
    }

    pub fn sweep(&self, from: &Joint, budget: usize, findings: &mut Findings) {
        findings.pairs.insert(states(from));
        let extent = self.search.sweep(from, budget, |step| findings.visit(step));
        findings.add(extent);
    }

    pub fn explore(
        &self,
        from: &Joint,
        budget: usize,
        random: &mut Random,
        findings: &mut Findings,
    ) {
        findings.pairs.insert(states(from));
        let extent = self.search.explore(from, budget, random, |step| findings.visit(step));
        findings.add(extent);
    }

    /// The inputs to some divergence, if a short search finds one.
    pub fn probe(&self, from: &Joint, budget: usize, random: &mut Random) -> Option<Vec<Input>> {
        self.search.difference(from, Order::Novelty(random), budget, |_| true).0
    }

    /// A guided walk for each machine. Long runs reach what needs many registers to line up. A
    /// step on which the machines differ is recorded, and taken back.
    pub fn walk(&self, from: &Joint, steps: usize, random: &mut Random, findings: &mut Findings) {
        let (solver, usual) = (self.search.solver(), self.search.solver().greatest_cost());
        let budget = steps / usual.saturating_pow(2);
        for (side, machine) in self.machines.into_iter().enumerate() {
            let mut walk = Walk::new(machine, random.random());
            let (mut at, mut path) = (from.clone(), Vec::new());
            let (mut steps, mut work) = (0, 0usize);
            while work < budget {
                let (mut next, input) = (at.clone(), walk.next_input(&at[side]));
                let bulk = solver.cost(&at, input.id).saturating_sub(usual);
                (steps, work) =
                    (steps + 1, work.saturating_add(bulk).saturating_add(1 + load(&at)));
                path.push(input);
                if let Some(divergence) = self.step(&mut next, &path[path.len() - 1]) {
                    findings.record(divergence, path.len(), || path.clone());
                    path.pop();
                } else if next == at {
                    path.pop();
                } else {
                    findings.pairs.insert(states(&next));
                    at = next;
                }
            }
            findings.add(Extent { steps, depth: path.len(), ..Extent::default() });
        }
    }
}
