//! What is left to test of each transition, the cheapest probes first.

use super::coverage::{Coverage, Path};
use super::table::Table;
use super::trace::Letter;

/// Pumping is long, so it is followed by only this many of the letters.
const PUMPING_TURNS: usize = 2;

/// What to send after a transition.
#[derive(Clone, Copy)]
pub enum Probe {
    /// A word that separates its target from the alternatives left.
    Target,
    /// A letter that has never followed it.
    Pair,
    /// A word that separates its target from the alternatives left, when all the loops of its
    /// source have come before it.
    AfterLoops,
    /// The cycle that it closes, again and again, and a letter that a count of rounds might affect.
    /// Each turn has another letter.
    Pumping(usize),
    /// A letter, and a word that separates where it leads from the alternatives left.
    PairTarget(Letter),
    /// Two or more letters, and a word that checks where they lead. Each turn has other letters.
    Deep(usize),
}

pub struct WorkList<'t> {
    table: &'t Table,
    pub coverage: Coverage<'t>,
    /// By transition.
    progress: Vec<Progress>,
    /// Once the probes are deep ones, which never run out: the turn to begin with.
    first_deep_turn: Option<usize>,
}

#[derive(Clone, Copy, Default)]
struct Progress {
    /// The probes made, or made needless by the trace, and how many are allowed so far.
    probes: usize,
    quota: usize,
    pumpings: usize,
    is_covered: bool,
}

impl<'t> WorkList<'t> {
    pub fn new(table: &'t Table, coverage: Coverage<'t>) -> Self {
        let progress = |transition| {
            let pairs = || table.alphabet().map(|next| Path::Pair(transition, next));
            let seen = pairs().filter(|&pair| coverage.has_seen(pair)).count();
            let is_open = !coverage.is_settled(Path::Alone(transition));
            Progress { probes: if is_open { 0 } else { seen }, ..Progress::default() }
        };
        let progress = (0..table.transitions()).map(progress).collect();
        WorkList { table, coverage, progress, first_deep_turn: None }
    }

    /// Allows each transition so many probes in all.
    pub fn allow(&mut self, quota: impl Fn(usize) -> usize) {
        self.progress.iter_mut().enumerate().for_each(|(t, progress)| progress.quota = quota(t));
    }

    /// From now on all probes are deep ones, counted afresh.
    pub fn go_deep(&mut self, first_turn: u16) {
        self.progress.fill(Progress::default());
        self.first_deep_turn = Some(first_turn.into());
    }

    /// Whether larger quotas would make more probes due.
    pub fn holds_back(&self) -> bool {
        self.progress.iter().any(|p| !p.is_covered && p.quota > 0 && p.probes >= p.quota)
    }

    /// The next probe of a transition, unless it has had its share.
    #[inline]
    pub fn due(&mut self, transition: usize) -> Option<Probe> {
        let progress = &self.progress[transition];
        let has_room = !progress.is_covered && progress.probes < progress.quota;
        has_room.then(|| self.next_probe(transition))?
    }

    fn next_probe(&mut self, transition: usize) -> Option<Probe> {
        let progress = self.progress[transition];
        if let Some(first) = self.first_deep_turn {
            return Some(Probe::Deep(first + transition + progress.probes));
        }
        let pair = |next| Path::Pair(transition, next);
        if !self.coverage.is_settled(Path::Alone(transition)) {
            return Some(Probe::Target);
        }
        if self.table.alphabet().any(|next| !self.coverage.has_seen(pair(next))) {
            return Some(Probe::Pair);
        }
        if self.leaves_loops(transition) && !self.coverage.is_settled(Path::AfterLoops(transition))
        {
            return Some(Probe::AfterLoops);
        }
        if progress.pumpings < PUMPING_TURNS {
            return Some(Probe::Pumping(progress.pumpings));
        }
        // Each turn starts at another letter, so that all get a first word before any a second.
        let letters =
            self.table.alphabet().cycle().skip(progress.probes % self.table.alphabet_size);
        let mut letters = letters.take(self.table.alphabet_size);
        let open = letters.find(|&next| !self.coverage.is_settled(pair(next)));
        self.progress[transition].is_covered = open.is_none();
        open.map(Probe::PairTarget)
    }

    /// Whether a transition leaves a state that has several loops. The pairs cover a single one.
    fn leaves_loops(&self, transition: usize) -> bool {
        let (source, letter) = self.table.source(transition);
        self.table.target(source, letter) != source && self.coverage.loops[source].len() > 1
    }

    /// Counts a probe. Those of the target are free, so that they all come in the first sweep.
    pub fn tick(&mut self, transition: usize, probe: Probe) {
        let progress = &mut self.progress[transition];
        progress.pumpings += usize::from(matches!(probe, Probe::Pumping(_)));
        progress.probes += usize::from(!matches!(probe, Probe::Target));
    }
}
