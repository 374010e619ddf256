//! Guards: the cheapest decision that sorts examples into their classes.
//!
//! Most guards are a conjunction that holds for exactly one class, so those are peeled off first.
//! What is left is split on a pivot, which gives disjunctions, or is paid for as exceptions.

use super::atoms::{self, Atom, Test};
use super::conjunction::{Breadth, CHEAPEST_SPLIT, best_few, conjunction_bits, cover};
use super::decision::{Cut, Decision, Tree};
use super::frame::{ExampleSet, Frame, members, size};
use super::{bits, keyed};
use crate::model::Type;

/// Enough for two comparisons with constants. Most examples that are fitted are a mixture of
/// states, on which a wider search would only find coincidences.
const PLAIN: Breadth = Breadth {
    pivot_depth: 1,
    pivots: 1,
    leading_atoms: 3,
    conjuncts: 2,
    costliest_conjunction: 34.0,
};
/// Enough for any disjunction of three conjunctions.
const THOROUGH: Breadth = Breadth {
    pivot_depth: 2,
    pivots: 3,
    leading_atoms: 10,
    conjuncts: 4,
    costliest_conjunction: f64::MAX,
};
/// Enough for a thorough search over ten variables. More is spent only on examples that have no
/// guard.
const MOST_WORK: usize = 2_000_000;
/// The least that a decision with a split costs.
pub const CHEAPEST_DECISION: f64 = CHEAPEST_SPLIT + bits::OUTCOME;
/// Two plain comparisons. A decision that costs less than this cannot gain from a pivot.
const CHEAPEST_PIVOTED: f64 = 20.0;
/// Sorting every term is slow, so thresholds with exceptions are sought on terms as plain as
/// `a - b`.
const SORTED_TERM_BITS: f64 = 2.0 * bits::REGISTER + bits::SUM;

/// Decides between `classes`, which are disjoint and not all empty. Decisions costlier than `limit`
/// are not looked for.
pub fn classify(frame: &Frame, classes: &[ExampleSet], limit: f64) -> Decision {
    let examples = classes.iter().fold(0, |all, class| all | class);
    let breadth = if frame.terms.is_thorough { THOROUGH } else { PLAIN };
    let search = Search { frame, classes, breadth, last_work: frame.work() + MOST_WORK };
    search.decide(examples, breadth.pivot_depth, limit, None)
}

/// By class: the atoms that hold on all of it. Peeling off another class leaves them valid.
type Necessary = Vec<Vec<Atom>>;

struct Search<'a> {
    frame: &'a Frame<'a>,
    classes: &'a [ExampleSet],
    breadth: Breadth,
    /// No pivot is tried once the frame's work has come to this.
    last_work: usize,
}

impl Search<'_> {
    /// The best decision found for `examples`. Those costlier than `limit` are not looked for.
    fn decide(
        &self,
        examples: ExampleSet,
        depth: usize,
        limit: f64,
        known: Option<&Necessary>,
    ) -> Decision {
        let mut best = self.majority(examples);
        if best.total().min(limit) <= CHEAPEST_DECISION {
            return best;
        }
        let mut necessary = vec![Vec::new(); self.classes.len()];
        if let Some((class, cut)) =
            self.cheapest_peel(examples, best.total().min(limit), known, &mut necessary)
        {
            let inside = examples & self.classes[class];
            let spent = cut.bits() + bits::OUTCOME;
            let rest = self.decide(
                examples & !inside,
                depth,
                best.total().min(limit) - spent,
                Some(&necessary),
            );
            best = best.or_cheaper(Decision::split(cut, self.majority(inside), rest));
            if !self.frame.terms.is_thorough {
                return best;
            }
        }
        let present = self.present(examples).count() as f64;
        if depth == 0 || best.total().min(limit) <= CHEAPEST_PIVOTED * (present - 1.0) {
            return best;
        }
        let tries = if depth == self.breadth.pivot_depth { self.breadth.pivots } else { 1 };
        for atom in self.best_pivots(examples, necessary.concat(), tries) {
            if self.frame.work() > self.last_work {
                break;
            }
            let (pivot, no) = (atom.settle(self.frame, examples), atom.excludes);
            let left = best.total().min(limit) - pivot.bits;
            let yes = self.decide(
                examples & !no & !atom.wildcards,
                depth - 1,
                left - bits::OUTCOME,
                None,
            );
            if yes.total() + bits::OUTCOME < left {
                let no = self.decide(no, depth - 1, left - yes.total(), None);
                best = best.or_cheaper(Decision::split(Cut::All(vec![pivot]), yes, no));
            }
        }
        best
    }

    fn present(&self, examples: ExampleSet) -> impl Iterator<Item = usize> {
        (0..self.classes.len()).filter(move |&class| self.classes[class] & examples != 0)
    }

    fn majority(&self, examples: ExampleSet) -> Decision {
        let count = |class: &usize| size(self.classes[*class] & examples);
        let class = (0..self.classes.len()).rev().max_by_key(count).unwrap_or(0);
        let wrong = size(examples) - count(&class);
        // A thorough search is for a cell that has resisted, where being right is worth a rare
        // guard.
        let surcharge = if self.frame.terms.is_thorough { bits::wrongness(wrong) } else { 0.0 };
        let exception_bits = bits::exceptions(wrong, size(examples)) + surcharge;
        Decision { tree: Tree::Class(class), bits: bits::OUTCOME, exception_bits }
    }

    /// The cheapest condition that holds for one whole class and nothing else. The atoms met on
    /// the way are left in `seen`.
    fn cheapest_peel(
        &self,
        examples: ExampleSet,
        mut limit: f64,
        known: Option<&Necessary>,
        seen: &mut Necessary,
    ) -> Option<(usize, Cut)> {
        let sides =
            |class: usize| (examples & self.classes[class], examples & !self.classes[class]);
        let costliest = limit.min(self.breadth.costliest_conjunction);
        let is_last = self.present(examples).count() == 2;
        let mut best = None;
        for class in self.present(examples) {
            let ((inside, outside), most) =
                (sides(class), limit.min(self.breadth.costliest_conjunction));
            seen[class] = match known {
                Some(known) => {
                    known[class].iter().filter_map(|a| a.among(self.frame, examples)).collect()
                }
                // Costlier atoms are of use only once another class has been peeled off.
                None => atoms::necessary(
                    self.frame,
                    inside,
                    outside,
                    if is_last { most } else { costliest },
                ),
            };
            if let Some(all) = cover(self.frame, self.breadth, &seen[class], outside, most) {
                limit = conjunction_bits(&all);
                best = Some((class, Cut::All(all)));
            }
        }
        // Between two classes, a table for one serves the other too.
        for class in self.present(examples).take(if is_last { 1 } else { usize::MAX }) {
            if limit > CHEAPEST_PIVOTED
                && let Some(cut) = self.rare_cut(sides(class), limit)
            {
                (limit, best) = (cut.bits(), Some((class, cut)));
            }
        }
        best
    }

    /// A disjunction, or a comparison with a table, that costs less than `limit`.
    fn rare_cut(&self, (inside, outside): (ExampleSet, ExampleSet), limit: f64) -> Option<Cut> {
        let disjunction = || {
            let most = limit.min(self.breadth.costliest_conjunction);
            let atoms = atoms::necessary(self.frame, outside, inside, most);
            cover(self.frame, self.breadth, &atoms, inside, most).map(Cut::NotAll)
        };
        // Between two classes, the disjunction for one is the conjunction for the other.
        let disjunction = (self.present(outside).count() > 1).then(disjunction).flatten();
        let keyed = keyed::guard(self.frame, inside, outside).map(|(e, bits)| Cut::Keyed(e, bits));
        let cuts = disjunction.into_iter().chain(keyed).filter(|cut| cut.bits() < limit);
        cuts.min_by(|a, b| a.bits().total_cmp(&b.bits()))
    }

    /// Booleans and enums are always worth a try as pivots, since they often select between two
    /// conditions without telling anything themselves. The rest compete on information.
    fn best_pivots(&self, examples: ExampleSet, mut atoms: Vec<Atom>, count: usize) -> Vec<Atom> {
        let mut selectors = Vec::new();
        for (id, term, column) in self.frame.columns().take_while(|c| c.1.bits <= SORTED_TERM_BITS)
        {
            if !term.is_usual && !self.frame.terms.is_thorough
                || self.frame.column(id).is_none()
                || members(examples).any(|example| column[example].is_nan())
            {
                continue;
            }
            if term.ty.is_numeric() {
                atoms.extend(self.best_threshold(id, column, examples));
            }
            if self.frame.terms.is_selector(id) {
                selectors.extend(self.equalities(id, column, examples));
            } else if id < self.frame.terms.variables && term.ty != Type::Float {
                atoms.extend(self.equalities(id, column, examples));
            }
        }
        let mut chosen = self.most_informative(atoms, examples, count);
        if self.frame.terms.is_thorough {
            chosen.extend(self.most_informative(selectors, examples, count));
        }
        chosen
    }

    fn most_informative(&self, atoms: Vec<Atom>, examples: ExampleSet, count: usize) -> Vec<Atom> {
        // A bit of confusion left over costs several to explain away with further atoms.
        const BITS_PER_BIT_OF_ENTROPY: f64 = 3.0;
        let cost = |atom: &Atom| {
            let left = self.entropy(atom.excludes) + self.entropy(examples & !atom.excludes);
            BITS_PER_BIT_OF_ENTROPY * left + atom.least_bits
        };
        // Atoms that cut the examples alike are common, so more are ranked than will be chosen.
        let ranked = best_few(&atoms, count * count * count, |atom| -cost(&atom));
        let mut chosen: Vec<Atom> = Vec::new();
        for atom in ranked {
            let same =
                |a: &Atom| a.excludes == atom.excludes || a.excludes == examples ^ atom.excludes;
            if chosen.len() == count {
                break;
            } else if !chosen.iter().any(same) {
                chosen.push(atom);
            }
        }
        chosen
    }

    /// The bits that it takes to list the classes of `examples`.
    fn entropy(&self, examples: ExampleSet) -> f64 {
        entropy(self.classes.iter().map(|class| size(class & examples)))
    }

    fn best_threshold(&self, term: usize, column: &[f64], examples: ExampleSet) -> Option<Atom> {
        let mut sorted: Vec<usize> = members(examples).collect();
        sorted.sort_unstable_by(|&a, &b| column[a].total_cmp(&column[b]));
        let class_of =
            |example: usize| self.classes.iter().position(|class| class >> example & 1 == 1);
        let (mut above, mut best) = (examples, None::<(f64, Atom)>);
        for pair in sorted.windows(2) {
            above &= !(1 << pair[0]);
            if column[pair[0]] < column[pair[1]] && class_of(pair[0]) != class_of(pair[1]) {
                let left = self.entropy(above) + self.entropy(examples & !above);
                if best.is_none_or(|(least, _)| left < least) {
                    let test = Test::AtMost(column[pair[0]]);
                    best = Some((left, Atom::new(self.frame, term, test, above, 0)));
                }
            }
        }
        best.map(|(_, atom)| atom)
    }

    /// An equality for each value that the term takes more than once.
    fn equalities(&self, term: usize, column: &[f64], examples: ExampleSet) -> Vec<Atom> {
        let repeated = self
            .frame
            .by_value(column, examples)
            .filter(|&same| size(same) > 1 && same != examples);
        let atom = |same: ExampleSet| {
            Atom::new(
                self.frame,
                term,
                Test::SameAs(same.trailing_zeros() as usize),
                examples & !same,
                0,
            )
        };
        repeated.map(atom).collect()
    }
}

/// The bits that it takes to list a sequence with these counts of each kind.
pub fn entropy(counts: impl Iterator<Item = usize>) -> f64 {
    static SMALL: std::sync::LazyLock<Vec<f64>> =
        std::sync::LazyLock::new(|| (0..=super::frame::MOST_EXAMPLES).map(weighted_log).collect());
    fn weighted_log(n: usize) -> f64 {
        n as f64 * (n.max(1) as f64).log2()
    }
    let lookup = |n: usize| SMALL.get(n).copied().unwrap_or_else(|| weighted_log(n));
    let (total, parts) = counts.fold((0, 0.0), |(total, sum), n| (total + n, sum + lookup(n)));
    lookup(total) - parts
}
