//! Weighs the evidence that some positions are in a given state, by what followed them.
//!
//! Their futures are run from that state and meet its cells. Where the two sets of examples cost no
//! more bits together than apart, that speaks for the state; where they cost more, against it.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::learn::algorithms::data::event::EventId;
use crate::learn::algorithms::data::hypothesis::{EdgeId, Hypothesis};
use crate::learn::algorithms::data::trace::{AnnotatedTrace, Position, scramble};
use crate::model::StateId;
use crate::synth::{grouped, spread};

/// How many futures are followed, and how far: for a quick score, and for the full score of the
/// best.
const QUICK_SCORE: Reach = Reach { futures: 5, steps: 10 };
const FULL_SCORE: Reach = Reach { futures: 40, steps: 40 };
/// Past a frontier edge the state's own futures stand in for it, up to this many.
const MOST_STAND_INS: usize = 12;
/// States that get a full score, best first. A whole state has enough futures for a quick score to
/// rank its partners well.
const SHORTLIST: usize = 6;
const SHORTLIST_FOR_A_STATE: usize = 3;
/// A state whose quick score is this many bits below the best full score is out.
const QUICK_SCORE_MARGIN: f64 = 8.0;
/// Among more states than this, those with a bad quick score get no full one.
pub const MANY_STATES: usize = 16;

/// In a quick score, the cost of an answer that the state has never given.
const UNSEEN_ANSWER: f64 = 4.0;
/// A state is not worth fitting if more than one in this many of the cells met have no answer in
/// common with the futures. A guard seen from one side only explains that, but not so often.
const STRANGER_ODDS: usize = 3;
/// A cell with this many exceptions of its own is not contradicted by more of the same answers.
const HIGH_ERROR_MISFITS: usize = 4;
/// A cell's examples of each answer that are fitted together with the futures.
const EXAMPLES_AN_ANSWER: usize = 8;
/// One cell that agrees tells at least and at most this much: different states often agree on one.
const LEAST_AGREEMENT: f64 = 0.3;
const MOST_AGREEMENT: f64 = 2.6;
/// The extra evidence when arguments, or both sides of a guard, agree too.
const DETAIL_AGREEMENT: f64 = 0.8;
/// A fit pays for one guard, although on few examples many would do. This many bits of a rise in
/// cost are forgiven for that, down to the least that a disagreement counts.
const GUARD_ALLOWANCE: f64 = 6.0;
const LEAST_DISAGREEMENT: f64 = 2.0;
/// Agreement counts up to this many bits more than it takes to single out a state, so that many
/// cells alike cannot outvote one that clearly differs.
const AGREEMENT_CEILING: f64 = 10.0;

/// To merge, the evidence must be this many times what it takes to single out a state, since many
/// states are not known yet, with this many bits to spare. It must lead the next best by this many.
const SINGLING_FACTOR: f64 = 1.3;
const SINGLING_MARGIN: f64 = 4.5;
pub const MERGE_MARGIN: f64 = 3.0;
/// Futures that met fewer cells than this have hardly been compared with a state.
pub const FAIR_OVERLAP: usize = 4;

#[derive(Clone, Copy)]
struct Reach {
    futures: usize,
    steps: usize,
}

/// What the positions have in common. Where their futures come back to it, it is taken to be the
/// state in goal.
#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Edge(EdgeId),
    State(StateId),
    Context,
}

#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    pub state: StateId,
    agreement: f64,
    pub disagreement: f64,
    /// How many cells the futures met.
    pub overlap: usize,
    ceiling: f64,
}

impl Candidate {
    /// In bits: the log odds for this state against an arbitrary other.
    pub fn evidence(&self) -> f64 {
        self.agreement.min(self.ceiling) - self.disagreement
    }

    /// For comparing states, which all agreement helps to do.
    pub fn merit(&self) -> f64 {
        self.agreement - self.disagreement
    }
}

/// The states that the positions are likeliest to be in, best first.
pub fn candidates(
    hypothesis: &Hypothesis,
    trace: &AnnotatedTrace,
    subject: Subject,
    positions: &[Position],
) -> Vec<Candidate> {
    let comparison = Comparison { hypothesis, trace, subject, positions };
    let states = (0..hypothesis.state_count()).filter(|&state| subject != Subject::State(state));
    let mut quick_scores: Vec<(f64, StateId)> =
        states.map(|state| (comparison.quick_score(state), state)).collect();
    quick_scores.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (least, shortlist) = match subject {
        Subject::State(_) => (LEAST_AGREEMENT, SHORTLIST_FOR_A_STATE),
        _ => (1.0 - UNSEEN_ANSWER, SHORTLIST),
    };
    if hypothesis.state_count() > MANY_STATES {
        quick_scores.retain(|(quick_score, _)| *quick_score >= least);
    }
    let mut found: Vec<Candidate> = Vec::new();
    for (quick_score, state) in quick_scores.into_iter().take(shortlist) {
        let best = found.iter().map(Candidate::evidence).fold(0.0, f64::max);
        if quick_score + QUICK_SCORE_MARGIN < best {
            break;
        }
        found.push(comparison.full_score(state));
    }
    found.sort_by(|a, b| b.merit().total_cmp(&a.merit()));
    found
}

/// The state that the evidence singles out, if there is one.
pub fn clear_winner(hypothesis: &Hypothesis, ranked: &[Candidate]) -> Option<StateId> {
    let best = ranked.first()?;
    let leads = ranked.get(1).is_none_or(|second| best.merit() - second.merit() >= MERGE_MARGIN);
    let needed = SINGLING_FACTOR * (hypothesis.state_count() as f64).log2() + SINGLING_MARGIN;
    (leads && best.evidence() >= needed).then_some(best.state)
}

struct Comparison<'a> {
    hypothesis: &'a Hypothesis,
    trace: &'a AnnotatedTrace,
    subject: Subject,
    positions: &'a [Position],
}

/// What one step of a future is held against.
#[derive(Clone, Copy)]
enum Meeting<'a> {
    Cell(StateId),
    /// Examples of the same input that followed the same events beyond a frontier edge.
    Examples(&'a [Position]),
    /// The future has run into positions that are placed just where it would put them.
    Joined,
}

/// The steps of the futures that meet one cell, or one set of examples beyond a frontier edge.
struct Group {
    cell: Option<StateId>,
    theirs: Vec<Position>,
    ours: Vec<Position>,
}

impl Comparison<'_> {
    /// An estimate from the answers' names alone.
    fn quick_score(&self, state: StateId) -> f64 {
        let (mut score, mut met) = (0.0, Vec::new());
        self.follow_all(state, QUICK_SCORE, &mut |key, position, meeting| {
            let event = if position < self.trace.len() { self.trace.event_at(position) } else { 0 };
            let key = key.wrapping_add(event as u64);
            if !met.contains(&key) {
                met.push(key);
                let has = |examples: &[Position]| {
                    examples.iter().any(|&example| self.trace.event_at(example) == event)
                };
                score += match meeting {
                    Meeting::Joined => self.joining(),
                    Meeting::Cell(state) if self.hypothesis.edge_from(state, event).is_some() => {
                        self.agreement(event)
                    }
                    Meeting::Examples(examples) if has(examples) => self.agreement(event),
                    _ => -UNSEEN_ANSWER,
                };
            }
            score > -2.0 * UNSEEN_ANSWER
        });
        score
    }

    fn full_score(&self, state: StateId) -> Candidate {
        let ceiling = self.naming() + AGREEMENT_CEILING;
        let mut candidate =
            Candidate { state, agreement: 0.0, disagreement: 0.0, overlap: 0, ceiling };
        let mut groups: IndexMap<u64, Group, FxBuildHasher> = IndexMap::default();
        let mut has_joined = false;
        self.follow_all(state, FULL_SCORE, &mut |key, position, meeting| {
            let (cell, theirs) = match meeting {
                Meeting::Joined => {
                    has_joined = true;
                    return true;
                }
                Meeting::Cell(state) => (Some(state), &[][..]),
                Meeting::Examples(examples) => (None, examples),
            };
            let group = || Group { cell, theirs: theirs.to_vec(), ours: Vec::new() };
            groups.entry(key).or_insert_with(group).ours.push(position);
            true
        });
        candidate.agreement += if has_joined { self.joining() } else { 0.0 };
        let mut groups: Vec<Group> = groups.into_values().collect();
        for Group { theirs, ours, .. } in &mut groups {
            ours.sort_unstable();
            ours.dedup();
            ours.retain(|example| !theirs.contains(example));
        }
        groups.retain(|group| !group.ours.is_empty());
        let strangers = groups.iter().filter(|group| self.is_strange(group)).count();
        if strangers > 1 && strangers * STRANGER_ODDS > groups.len() {
            let disagreement = UNSEEN_ANSWER * strangers as f64;
            return Candidate { disagreement, overlap: groups.len(), ..candidate };
        }
        for Group { cell, theirs, ours } in groups {
            let bits = self.weigh(cell, &theirs, &ours);
            candidate.agreement += bits.max(0.0);
            candidate.disagreement -= bits.min(0.0);
            candidate.overlap += 1;
            if candidate.disagreement > 2.0 * ceiling {
                break;
            }
        }
        candidate
    }

    /// Whether the two sides have no answer in common.
    fn is_strange(&self, Group { cell, theirs, ours }: &Group) -> bool {
        ours.iter().all(|&example| self.is_foreign(*cell, theirs, example))
    }

    fn is_foreign(&self, cell: Option<StateId>, theirs: &[Position], example: Position) -> bool {
        let event = self.trace.event_at(example);
        match cell {
            Some(state) => self.hypothesis.edge_from(state, event).is_none(),
            None => theirs.iter().all(|&other| self.trace.event_at(other) != event),
        }
    }

    /// The evidence that `ours` come from the same cell as the state's examples, or as `theirs`.
    fn weigh(&self, cell: Option<StateId>, theirs: &[Position], ours: &[Position]) -> f64 {
        let trace = self.trace;
        let input = trace.input(ours[0]).id;
        let (theirs, fit) = match cell {
            Some(state) => {
                (self.hypothesis.examples(state, input), self.hypothesis.fit(state, input, trace))
            }
            None => (theirs, trace.fit(theirs)),
        };
        let event = trace.event_at(ours[0]);
        let has_arguments =
            ours.iter().any(|&example| !trace.step(example).output.args().is_empty());
        let is_guarded = ours.iter().any(|&example| trace.event_at(example) != event);
        let agreement = self.agreement(event)
            + DETAIL_AGREEMENT * f64::from(u8::from(has_arguments) + u8::from(is_guarded));
        if ours.iter().all(|&example| trace.predicts(&fit, example)) {
            return agreement;
        }
        if fit.misfits.len() >= HIGH_ERROR_MISFITS
            && !ours.iter().any(|&example| self.is_foreign(cell, theirs, example))
        {
            return 0.0;
        }
        let (right, wrong): (Vec<_>, Vec<_>) =
            ours.iter().partition(|&&example| trace.predicts(&fit, example));
        let (theirs, ours) =
            (sample(trace, theirs), [sample(trace, &right), sample(trace, &wrong)].concat());
        let rise = trace.fit(&[&theirs[..], &ours].concat()).bits
            - trace.fit(&theirs).bits
            - trace.fit(&ours).bits;
        if rise <= 0.0 {
            agreement.min(-rise)
        } else {
            -rise.min(LEAST_DISAGREEMENT).max(rise - GUARD_ALLOWANCE)
        }
    }

    fn agreement(&self, event: EventId) -> f64 {
        self.trace.surprisal(event).clamp(LEAST_AGREEMENT, MOST_AGREEMENT)
    }

    /// The bits that it takes to single out a state.
    fn naming(&self) -> f64 {
        (self.hypothesis.state_count() as f64).log2()
    }

    fn joining(&self) -> f64 {
        self.naming() + MOST_AGREEMENT
    }

    /// Shows `visit` each meeting, with a key for its cell, until it returns false.
    fn follow_all(
        &self,
        state: StateId,
        reach: Reach,
        visit: &mut impl FnMut(u64, Position, Meeting) -> bool,
    ) {
        for position in spread(self.positions, reach.futures) {
            if !self.follow(state, position, reach.steps, visit) {
                return;
            }
        }
    }

    fn follow(
        &self,
        first: StateId,
        from: Position,
        steps: usize,
        visit: &mut impl FnMut(u64, Position, Meeting) -> bool,
    ) -> bool {
        let Comparison { hypothesis, trace, subject, .. } = *self;
        let mut state = first;
        for position in from..from + steps {
            if hypothesis.state_at(position) == Some(state) {
                return visit(u64::MAX, position, Meeting::Joined);
            }
            if !trace.has_example(position) {
                break;
            }
            let (input, event) = (trace.input(position).id, trace.event_at(position));
            let key = scramble((state << 20 | input) as u64);
            if !hypothesis.examples(state, input).is_empty()
                && !visit(key, position, Meeting::Cell(state))
            {
                return false;
            }
            if !trace.leads_on(position) {
                break;
            }
            if !trace.moves(event) {
                continue;
            }
            let Some(edge) = hypothesis.edge_from(state, event) else { break };
            state = match edge.target {
                _ if subject == Subject::Edge(EdgeId::From(state, event)) => first,
                Some(target) if subject == Subject::State(target) => first,
                Some(target) => target,
                None => {
                    let stand_ins = spread(&edge.after, MOST_STAND_INS).collect();
                    let rest = position + 1..from + steps;
                    return self.follow_unplaced(
                        stand_ins,
                        scramble(key ^ event as u64),
                        rest,
                        visit,
                    );
                }
            };
        }
        true
    }

    /// Goes on beyond a frontier edge, against the futures that took the same events.
    fn follow_unplaced(
        &self,
        mut stand_ins: Vec<Position>,
        mut path: u64,
        positions: std::ops::Range<Position>,
        visit: &mut impl FnMut(u64, Position, Meeting) -> bool,
    ) -> bool {
        let trace = self.trace;
        let mut examples = Vec::new();
        for position in positions.take_while(|&position| trace.has_example(position)) {
            let (input, event) = (trace.input(position).id, trace.event_at(position));
            examples.clear();
            examples.extend(
                stand_ins
                    .iter()
                    .filter_map(|&other| next_with(trace, other, input))
                    .filter(|&example| example != position),
            );
            if !examples.is_empty()
                && !visit(
                    scramble(path ^ (input as u64) << 32),
                    position,
                    Meeting::Examples(&examples),
                )
            {
                return false;
            }
            if trace.moves(event) {
                stand_ins.clear();
                stand_ins.extend(
                    examples
                        .iter()
                        .filter(|&&example| {
                            trace.event_at(example) == event && trace.leads_on(example)
                        })
                        .map(|example| example + 1),
                );
                path = scramble(path.wrapping_add(event as u64 + 1));
            }
            if stand_ins.is_empty() || !trace.leads_on(position) {
                break;
            }
        }
        true
    }
}

/// A few examples of each answer.
fn sample(trace: &AnnotatedTrace, examples: &[Position]) -> Vec<Position> {
    let by_event = grouped(examples.iter().copied(), |example| trace.event_at(example));
    by_event.values().flat_map(|examples| spread(examples, EXAMPLES_AN_ANSWER)).collect()
}

/// The step with this input at a position, looking past steps that change nothing.
fn next_with(trace: &AnnotatedTrace, from: Position, input: usize) -> Option<Position> {
    for position in
        (from..).take_while(|&position| trace.has_example(position)).take(FULL_SCORE.steps)
    {
        if trace.input(position).id == input {
            return Some(position);
        }
        if trace.moves(trace.event_at(position)) || !trace.leads_on(position) {
            break;
        }
    }
    None
}
