//! Simulated annealing on the control graph, for small systems whose answers say little.
//!
//! One wrong edge there puts examples in the wrong cells for long stretches, and no future is clear
//! evidence against it. So edges are redirected, and states split and merged, by trial. The
//! [`Surrogate`] scores a graph in one pass over the trace, thousands of times faster than fitting.

use rand::RngExt;

use super::costly::CostlyCell;
use super::surrogate::{Surrogate, Table};
use crate::learn::algorithms::data::hypothesis::{EdgeId, Hypothesis};
use crate::learn::algorithms::data::trace::AnnotatedTrace;
use crate::search::{Random, seeded};

/// States that the search may add.
const SPARE_STATES: usize = 4;
/// Moves that are tried for each pair of an edge and a target, as far as the steps replayed allow.
const MOVES_A_CHOICE: usize = 16;
const DEEP_WORK: usize = 10_000_000;
const QUICK_WORK: usize = 2_000_000;
/// In bits, at the start. A split that gains nothing yet costs about four times this.
const TEMPERATURE: f64 = 7.0;
/// With no more states than this, a guess at a target is soon put right if it is wrong.
const MOST_STATES_TO_GUESS: usize = 8;
/// Out of every ten moves. The rest redirect an edge.
const SPLITS: u32 = 3;
const MERGES: u32 = 1;

/// A graph that the surrogate prefers to the hypothesis, if the search finds one.
pub fn anneal(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    costly: &[CostlyCell],
    is_deep: bool,
) -> Option<Hypothesis> {
    let capacity = hypothesis.state_count() + SPARE_STATES;
    let mut surrogate = Surrogate::new(hypothesis, trace, costly, capacity);
    let mut random = seeded(trace.work());
    let mut table = Table::completing(hypothesis, trace, capacity);
    let mut bits = surrogate.score(&table);
    let mut edges = surrogate.edges_taken();
    let moves = (MOVES_A_CHOICE * edges.len() * capacity)
        .min(if is_deep { DEEP_WORK } else { QUICK_WORK } / surrogate.work());
    let is_whole = hypothesis.unplaced() == 0;
    let mut best = (bits, (!is_whole).then(|| table.clone()));
    for done in 0..moves {
        let trial = moved(&table, &edges, &mut random);
        let temperature = TEMPERATURE * (1.0 - done as f64 / moves as f64);
        let cost = surrogate.score(&trial);
        if cost < bits - temperature * random.random::<f64>().ln() {
            (table, bits, edges) = (trial, cost, surrogate.edges_taken());
            if bits < best.0 {
                best = (bits, Some(table.clone()));
            }
        }
    }
    Some(without_guesses(Hypothesis::from_names(&surrogate.places(&best.1?), trace), trace))
}

/// Opens the edges that were taken once. The search had to give them some target.
fn without_guesses(hypothesis: Hypothesis, trace: &AnnotatedTrace) -> Hypothesis {
    let mut graph = hypothesis.graph();
    for (id, edge) in hypothesis.edges().filter(|_| hypothesis.state_count() > MOST_STATES_TO_GUESS)
    {
        if let (EdgeId::From(state, event), [_]) = (id, &edge.after[..]) {
            graph.targets[state][event] = None;
        }
    }
    Hypothesis::replay(&graph, trace)
}

/// The table after one random move on the edges that the trace takes.
fn moved(table: &Table, edges: &[usize], random: &mut Random) -> Table {
    let mut trial = table.clone();
    let mut any_edge = || edges[random.random_range(0..edges.len())];
    let (edge, other) = (any_edge(), table.targets[any_edge()]);
    let target = table.targets[edge];
    let is_unused = |state: &u8| edges.iter().all(|&edge| table.targets[edge] != *state);
    match random.random_range(0..10) {
        dice if dice < MERGES => {
            trial.targets.iter_mut().filter(|own| **own == target).for_each(|own| *own = other);
        }
        dice if dice < MERGES + SPLITS
            && let Some(spare) = table.states().find(is_unused) =>
        {
            trial.copy_state(target, spare, random.random());
            trial.targets[edge] = spare;
        }
        _ => trial.targets[edge] = other,
    }
    trial
}
