//! Weighs the evidence that some positions are in a given state, by what followed them.
//!
//! Their futures are run from that state and meet its cells. Where the two sets of rows cost no
//! more bits together than apart, that speaks for the state; where they cost more, against it.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::learn::algorithms::data::event::SymbolId;
use crate::learn::algorithms::data::hypothesis::{EdgeId, Hypothesis};
use crate::learn::algorithms::data::record::{Position, Record, scramble};
use crate::model::StateId;
use crate::synth::{grouped, spread};

/// How many futures are followed, and how far: at a glance, and for the states that pass it.
const GLANCE: Reach = Reach { futures: 5, steps: 10 };
const SCRUTINY: Reach = Reach { futures: 40, steps: 40 };
/// Past an open edge the state's own futures stand in for it, up to this many.
const MOST_STAND_INS: usize = 12;
/// States that are scrutinised, best first. A whole state has enough futures for a glance to rank
/// its partners well.
const SHORTLIST: usize = 6;
const SHORTLIST_FOR_A_STATE: usize = 3;
/// A state that does worse at a glance by this many bits than the best under scrutiny is out.
const GLANCE_MARGIN: f64 = 8.0;
/// Among more states than this, those that look bad at a glance are not scrutinised at all.
pub const MANY_STATES: usize = 16;

/// At a glance, the price of an answer that the state has never given.
const UNSEEN_ANSWER: f64 = 4.0;
/// A state is not worth fitting if more than one in this many of the cells met have no answer in
/// common with the futures. A guard seen from one side only explains that, but not so often.
const STRANGER_ODDS: usize = 3;
/// A cell with this many exceptions of its own is not contradicted by more of the same answers.
const RIDDLING_MISFITS: usize = 4;
/// A cell's rows of each answer that are fitted together with the futures.
const ROWS_AN_ANSWER: usize = 8;
/// One cell that agrees tells at least and at most this much: different states often agree on one.
const LEAST_AGREEMENT: f64 = 0.3;
const MOST_AGREEMENT: f64 = 2.6;
/// The extra evidence when arguments, or both sides of a guard, agree too.
const DETAIL_AGREEMENT: f64 = 0.8;
/// A fit pays for one guard, although on few rows many would do. This many bits of a rise in cost
/// are forgiven for that, down to the least that a disagreement counts.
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
/// state in question.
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
    record: &Record,
    subject: Subject,
    positions: &[Position],
) -> Vec<Candidate> {
    let comparison = Comparison { hypothesis, record, subject, positions };
    let states = (0..hypothesis.state_count()).filter(|&state| subject != Subject::State(state));
    let mut glances: Vec<(f64, StateId)> =
        states.map(|state| (comparison.glance(state), state)).collect();
    glances.sort_by(|a, b| b.0.total_cmp(&a.0));
    let (least, shortlist) = match subject {
        Subject::State(_) => (LEAST_AGREEMENT, SHORTLIST_FOR_A_STATE),
        _ => (1.0 - UNSEEN_ANSWER, SHORTLIST),
    };
    if hypothesis.state_count() > MANY_STATES {
        glances.retain(|(glance, _)| *glance >= least);
    }
    let mut found: Vec<Candidate> = Vec::new();
    for (glance, state) in glances.into_iter().take(shortlist) {
        let best = found.iter().map(Candidate::evidence).fold(0.0, f64::max);
        if glance + GLANCE_MARGIN < best {
            break;
        }
        found.push(comparison.scrutinise(state));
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
    record: &'a Record,
    subject: Subject,
    positions: &'a [Position],
}

/// What one step of a future is held against.
#[derive(Clone, Copy)]
enum Meeting<'a> {
    Cell(StateId),
    /// Rows of the same input that followed the same symbols beyond an open edge.
    Rows(&'a [Position]),
    /// The future has run into positions that are placed just where it would put them.
    Joined,
}

/// The steps of the futures that meet one cell, or one set of rows beyond an open edge.
struct Group {
    cell: Option<StateId>,
    theirs: Vec<Position>,
    ours: Vec<Position>,
}

impl Comparison<'_> {
    /// An estimate from the answers' names alone.
    fn glance(&self, state: StateId) -> f64 {
        let (mut score, mut met) = (0.0, Vec::new());
        self.follow_all(state, GLANCE, &mut |key, position, meeting| {
            let symbol =
                if position < self.record.len() { self.record.symbol_at(position) } else { 0 };
            let key = key.wrapping_add(symbol as u64);
            if !met.contains(&key) {
                met.push(key);
                let has = |rows: &[Position]| {
                    rows.iter().any(|&row| self.record.symbol_at(row) == symbol)
                };
                score += match meeting {
                    Meeting::Joined => self.joining(),
                    Meeting::Cell(state) if self.hypothesis.edge_from(state, symbol).is_some() => {
                        self.agreement(symbol)
                    }
                    Meeting::Rows(rows) if has(rows) => self.agreement(symbol),
                    _ => -UNSEEN_ANSWER,
                };
            }
            score > -2.0 * UNSEEN_ANSWER
        });
        score
    }

    fn scrutinise(&self, state: StateId) -> Candidate {
        let ceiling = self.naming() + AGREEMENT_CEILING;
        let mut candidate =
            Candidate { state, agreement: 0.0, disagreement: 0.0, overlap: 0, ceiling };
        let mut groups: IndexMap<u64, Group, FxBuildHasher> = IndexMap::default();
        let mut has_joined = false;
        self.follow_all(state, SCRUTINY, &mut |key, position, meeting| {
            let (cell, theirs) = match meeting {
                Meeting::Joined => {
                    has_joined = true;
                    return true;
                }
                Meeting::Cell(state) => (Some(state), &[][..]),
                Meeting::Rows(rows) => (None, rows),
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
            ours.retain(|row| !theirs.contains(row));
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
        ours.iter().all(|&row| self.is_foreign(*cell, theirs, row))
    }

    fn is_foreign(&self, cell: Option<StateId>, theirs: &[Position], row: Position) -> bool {
        let symbol = self.record.symbol_at(row);
        match cell {
            Some(state) => self.hypothesis.edge_from(state, symbol).is_none(),
            None => theirs.iter().all(|&other| self.record.symbol_at(other) != symbol),
        }
    }

    /// The evidence that `ours` come from the same cell as the state's rows, or as `theirs`.
    fn weigh(&self, cell: Option<StateId>, theirs: &[Position], ours: &[Position]) -> f64 {
        let record = self.record;
        let input = record.input(ours[0]).id;
        let (theirs, fit) = match cell {
            Some(state) => {
                (self.hypothesis.rows(state, input), self.hypothesis.fit(state, input, record))
            }
            None => (theirs, record.fit(theirs)),
        };
        let symbol = record.symbol_at(ours[0]);
        let has_arguments = ours.iter().any(|&row| !record.step(row).output.args().is_empty());
        let is_guarded = ours.iter().any(|&row| record.symbol_at(row) != symbol);
        let agreement = self.agreement(symbol)
            + DETAIL_AGREEMENT * f64::from(u8::from(has_arguments) + u8::from(is_guarded));
        if ours.iter().all(|&row| record.predicts(&fit, row)) {
            return agreement;
        }
        if fit.misfits.len() >= RIDDLING_MISFITS
            && !ours.iter().any(|&row| self.is_foreign(cell, theirs, row))
        {
            return 0.0;
        }
        let (right, wrong): (Vec<_>, Vec<_>) =
            ours.iter().partition(|&&row| record.predicts(&fit, row));
        let (theirs, ours) =
            (sample(record, theirs), [sample(record, &right), sample(record, &wrong)].concat());
        let rise = record.fit(&[&theirs[..], &ours].concat()).bits
            - record.fit(&theirs).bits
            - record.fit(&ours).bits;
        if rise <= 0.0 {
            agreement.min(-rise)
        } else {
            -rise.min(LEAST_DISAGREEMENT).max(rise - GUARD_ALLOWANCE)
        }
    }

    fn agreement(&self, symbol: SymbolId) -> f64 {
        self.record.surprisal(symbol).clamp(LEAST_AGREEMENT, MOST_AGREEMENT)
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
        let Comparison { hypothesis, record, subject, .. } = *self;
        let mut state = first;
        for position in from..from + steps {
            if hypothesis.state_at(position) == Some(state) {
                return visit(u64::MAX, position, Meeting::Joined);
            }
            if !record.has_row(position) {
                break;
            }
            let (input, symbol) = (record.input(position).id, record.symbol_at(position));
            let key = scramble((state << 20 | input) as u64);
            if !hypothesis.rows(state, input).is_empty()
                && !visit(key, position, Meeting::Cell(state))
            {
                return false;
            }
            if !record.leads_on(position) {
                break;
            }
            if !record.moves(symbol) {
                continue;
            }
            let Some(edge) = hypothesis.edge_from(state, symbol) else { break };
            state = match edge.target {
                _ if subject == Subject::Edge(EdgeId::From(state, symbol)) => first,
                Some(target) if subject == Subject::State(target) => first,
                Some(target) => target,
                None => {
                    let stand_ins = spread(&edge.after, MOST_STAND_INS).collect();
                    let rest = position + 1..from + steps;
                    return self.follow_loose(
                        stand_ins,
                        scramble(key ^ symbol as u64),
                        rest,
                        visit,
                    );
                }
            };
        }
        true
    }

    /// Goes on beyond an open edge, against the futures that took the same symbols.
    fn follow_loose(
        &self,
        mut stand_ins: Vec<Position>,
        mut path: u64,
        positions: std::ops::Range<Position>,
        visit: &mut impl FnMut(u64, Position, Meeting) -> bool,
    ) -> bool {
        let record = self.record;
        let mut rows = Vec::new();
        for position in positions.take_while(|&position| record.has_row(position)) {
            let (input, symbol) = (record.input(position).id, record.symbol_at(position));
            rows.clear();
            rows.extend(
                stand_ins
                    .iter()
                    .filter_map(|&other| next_with(record, other, input))
                    .filter(|&row| row != position),
            );
            if !rows.is_empty()
                && !visit(scramble(path ^ (input as u64) << 32), position, Meeting::Rows(&rows))
            {
                return false;
            }
            if record.moves(symbol) {
                stand_ins.clear();
                stand_ins.extend(
                    rows.iter()
                        .filter(|&&row| record.symbol_at(row) == symbol && record.leads_on(row))
                        .map(|row| row + 1),
                );
                path = scramble(path.wrapping_add(symbol as u64 + 1));
            }
            if stand_ins.is_empty() || !record.leads_on(position) {
                break;
            }
        }
        true
    }
}

/// A few rows of each answer.
fn sample(record: &Record, rows: &[Position]) -> Vec<Position> {
    let by_symbol = grouped(rows.iter().copied(), |row| record.symbol_at(row));
    by_symbol.values().flat_map(|rows| spread(rows, ROWS_AN_ANSWER)).collect()
}

/// The step with this input at a position, looking past steps that change nothing.
fn next_with(record: &Record, from: Position, input: usize) -> Option<Position> {
    for position in (from..).take_while(|&position| record.has_row(position)).take(SCRUTINY.steps) {
        if record.input(position).id == input {
            return Some(position);
        }
        if record.moves(record.symbol_at(position)) || !record.leads_on(position) {
            break;
        }
    }
    None
}
