//! Other control graphs that may describe the trace better than the present one.

use indexmap::IndexSet;

use super::anneal::anneal;
use super::costly::{COSTLY_BITS, CostlyCell, costly_cells};
use super::grow::grow;
use super::locate::Contexts;
use super::observers::{gain, observers};
use crate::learn::algorithms::data::hypothesis::{EdgeId, FEW_STATES, Hypothesis};
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position};

/// Costly cells for which observers and roots are tried.
const CELLS_OBSERVED: usize = 2;
const OBSERVERS_A_CELL: usize = 3;
/// An observer multiplies the states, so it is tried only on models up to this size.
const MOST_STATES_OBSERVED: usize = 24;
/// Annealing can thread any trace through cells that have fewer examples than this on average.
const EXAMPLES_TO_ANNEAL: usize = 8;
/// A model that is not small, and has this many placed steps for each unplaced one, is no
/// accident of its root. It is grown afresh from one root only.
const PLACED_TO_ESTABLISH: usize = 4;
/// It is only repaired if it also mispredicts fewer than one step in this many.
const NEARLY_RIGHT_ODDS: usize = 200;
/// How many edges back a wrong turn may lie, and how many bits it must tell about a cell's
/// examples.
const SUSPECT_DEPTH: usize = 3;
const SUSPECT_GAIN: f64 = 1.0;
/// The surprisal of the contexts that serve as roots: for large, middling and small systems.
const ROOT_CONTEXT_BITS: [f64; 3] = [12.0, 7.0, 3.0];

pub fn one_state(trace: &AnnotatedTrace) -> Hypothesis {
    Hypothesis::from_names(&vec![Some(()); trace.len() + 1], trace)
}

/// A way to another hypothesis. Each is built only when its turn comes.
pub type Alternative<'a> = Box<dyn FnOnce(&mut Contexts) -> Option<Hypothesis> + 'a>;

/// Changes to the hypothesis, and with `afresh` whole new ones, likeliest to help first.
pub fn alternatives<'a>(
    hypothesis: &'a Hypothesis,
    trace: &'a AnnotatedTrace,
    afresh: bool,
) -> Vec<Alternative<'a>> {
    let costly: Vec<CostlyCell> =
        costly_cells(hypothesis, trace).into_iter().filter(|cell| cell.kind_count() > 1).collect();
    let states = hypothesis.state_count();
    let mut found: Vec<Alternative> = Vec::new();
    let suspects: IndexSet<EdgeId> =
        costly.iter().flat_map(|cell| suspects(hypothesis, trace, cell)).collect();
    // A wrong anchor has no edge to blame, but is dropped in regrowing too.
    if !suspects.is_empty() || hypothesis.has_anchors() && !hypothesis.fits_all(trace) {
        found.push(Box::new(move |contexts| Some(regrown(hypothesis, trace, &suspects, contexts))));
    }
    if states <= MOST_STATES_OBSERVED {
        // A guard that explains its cell seldom stands in for a state, so it can wait for a
        // rebuild.
        let due = costly.iter().take(CELLS_OBSERVED).filter(|cell| afresh || !cell.is_explained);
        found.extend(due.flat_map(|cell| observed(hypothesis, trace, cell)));
    }
    if afresh {
        found.extend(fresh_starts(hypothesis, trace, costly.first()));
    }
    let is_well_known = hypothesis.placed()
        >= EXAMPLES_TO_ANNEAL * hypothesis.cells().count() + hypothesis.unplaced();
    let is_suspect = |cell: &CostlyCell| {
        cell.is_patched || afresh && states <= FEW_STATES && cell.bits > 2.0 * COSTLY_BITS
    };
    if states <= MOST_STATES_OBSERVED && is_well_known && costly.iter().any(is_suspect) {
        let annealed = move |contexts: &mut Contexts| {
            Some(grown(anneal(hypothesis, trace, &costly, afresh)?, trace, contexts))
        };
        found.insert(0, Box::new(annealed));
    }
    found
}

/// Each observer of a cell beside the hypothesis, and alone: the present states may be nothing but
/// a poor imitation of its own.
fn observed<'a>(
    hypothesis: &'a Hypothesis,
    trace: &'a AnnotatedTrace,
    cell: &CostlyCell,
) -> Vec<Alternative<'a>> {
    let mut found: Vec<Alternative> = Vec::new();
    for observer in observers(cell, trace).into_iter().take(OBSERVERS_A_CELL) {
        let stages = observer.states(trace);
        let pairs = hypothesis.states_by_position().iter().zip(&stages);
        let beside: Vec<_> =
            pairs.map(|(state, stage)| state.map(|state| (state, *stage))).collect();
        let alone: Vec<_> = stages.into_iter().map(Some).collect();
        found.push(Box::new(move |_| Some(Hypothesis::from_names(&alone, trace))));
        found.push(Box::new(move |_| Some(Hypothesis::from_names(&beside, trace))));
    }
    found
}

/// Graphs that owe little or nothing to the hypothesis.
fn fresh_starts<'a>(
    hypothesis: &Hypothesis,
    trace: &'a AnnotatedTrace,
    costliest: Option<&CostlyCell>,
) -> Vec<Alternative<'a>> {
    let is_small = hypothesis.state_count() <= FEW_STATES;
    let is_established =
        !is_small && hypothesis.placed() > PLACED_TO_ESTABLISH * hypothesis.unplaced();
    if is_established && hypothesis.misfits(trace) * NEARLY_RIGHT_ODDS < hypothesis.placed() {
        return Vec::new();
    }
    let mut roots: IndexSet<Vec<Position>> = busiest(hypothesis).into_iter().collect();
    // One that explains every step plainly did not begin badly either.
    if !is_established && (hypothesis.unplaced() > 0 || hypothesis.patched_cells(trace) > 0) {
        let tried = if hypothesis.state_count() > MOST_STATES_OBSERVED {
            1
        } else {
            ROOT_CONTEXT_BITS.len()
        };
        roots.extend(
            ROOT_CONTEXT_BITS[..tried].iter().filter_map(|&bits| Contexts::commonest(bits, trace)),
        );
    }
    let mut found: Vec<Alternative> = Vec::new();
    if is_small {
        roots.extend(
            costliest.into_iter().flat_map(|cell| [cell.examples_of(0), cell.examples_of(1)]),
        );
        found.push(Box::new(|_| Some(one_state(trace))));
    }
    for root in roots {
        found.push(Box::new(move |contexts| Some(grown_from(&root, trace, contexts))));
    }
    found
}

/// Edges shortly before a cell whose examples behave differently from its others.
fn suspects(hypothesis: &Hypothesis, trace: &AnnotatedTrace, cell: &CostlyCell) -> Option<EdgeId> {
    let edges_before = |&example: &Position| -> Vec<Option<EdgeId>> {
        trace
            .history(example)
            .take(SUSPECT_DEPTH)
            .map(|p| hypothesis.edge_into(p + 1, trace))
            .collect()
    };
    let pasts: Vec<_> = cell.examples.iter().map(edges_before).collect();
    let at_depth =
        |depth: usize| pasts.iter().filter_map(move |past| Some((depth, (*past.get(depth)?)?)));
    let turns: IndexSet<(usize, EdgeId)> = (0..SUSPECT_DEPTH).flat_map(at_depth).collect();
    let told = |&(depth, edge): &(usize, EdgeId)| {
        let took = pasts.iter().map(|past| usize::from(past.get(depth) == Some(&Some(edge))));
        (gain(cell, took), edge)
    };
    let best =
        turns.iter().map(told).reduce(|best, next| if next.0 > best.0 { next } else { best });
    best.filter(|(gain, _)| *gain >= SUSPECT_GAIN).map(|(_, edge)| edge)
}

/// The hypothesis with some edges opened and decided again.
fn regrown(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    suspects: &IndexSet<EdgeId>,
    contexts: &mut Contexts,
) -> Hypothesis {
    // What follows a suspect is placed again from where the old hypothesis had recovered.
    const STEPS_TO_RECOVER: usize = 4;
    let mut graph = hypothesis.graph();
    for suspect in suspects {
        if let EdgeId::From(state, event) = *suspect {
            graph.targets[state][event] = None;
        }
    }
    graph.anchors.clear();
    let mut trusted = 0;
    for position in 0..trace.len() {
        let Some(state) = hypothesis.state_at(position).filter(|_| trace.has_example(position))
        else {
            continue;
        };
        let is_telling = trace.surprisal(trace.event_at(position)) >= 1.0;
        let is_suspect =
            hypothesis.edge_into(position, trace).is_some_and(|edge| suspects.contains(&edge));
        let is_predicted =
            trace.predicts(&hypothesis.fit(state, trace.input(position).id, trace), position);
        trusted = if is_suspect || !is_predicted { 0 } else { trusted + usize::from(is_telling) };
        if trusted > STEPS_TO_RECOVER {
            graph.anchors.push((position, state));
        }
    }
    grown(Hypothesis::replay(&graph, trace), trace, contexts)
}

/// The positions after the edge that is taken most.
fn busiest(hypothesis: &Hypothesis) -> Option<Vec<Position>> {
    let most = hypothesis.edges().map(|(_, edge)| &edge.after).max_by_key(|after| after.len())?;
    (hypothesis.state_count() > 1).then(|| most.clone())
}

fn grown_from(root: &[Position], trace: &AnnotatedTrace, contexts: &mut Contexts) -> Hypothesis {
    let mut hypothesis = Hypothesis::empty(trace);
    let state = hypothesis.add_state(trace);
    root.iter().for_each(|&position| hypothesis.anchor(position, state, trace));
    grown(hypothesis, trace, contexts)
}

fn grown(
    mut hypothesis: Hypothesis,
    trace: &AnnotatedTrace,
    contexts: &mut Contexts,
) -> Hypothesis {
    grow(&mut hypothesis, trace, contexts);
    Hypothesis::replay(&hypothesis.graph(), trace)
}
