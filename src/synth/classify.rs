//! Guards: the cheapest decision that sorts rows into their classes.
//!
//! Most guards are a conjunction that holds for exactly one class, so those are peeled off first.
//! What is left is split on a pivot, which gives disjunctions, or is paid for as exceptions.

use super::atoms::{self, Atom, Comparison, Test};
use super::frame::{Frame, RowSet, members, size};
use super::{bits, keyed, style};
use crate::model::{BinaryOp, Expr, Type};

/// How widely guards are searched.
#[derive(Clone, Copy)]
struct Breadth {
    /// The pivots that may lie on one path.
    pivot_depth: usize,
    /// The most informative pivots that are tried at the top. Below it, only the best is.
    pivots: usize,
    /// The atoms that exclude the most rows, each tried as the first of a conjunction.
    leading_atoms: usize,
    conjuncts: usize,
    dearest_conjunction: f64,
}

/// Enough for two comparisons with constants. Most rows that are fitted are a mixture of states,
/// on which a wider search would only find coincidences.
const PLAIN: Breadth = Breadth {
    pivot_depth: 1,
    pivots: 1,
    leading_atoms: 3,
    conjuncts: 2,
    dearest_conjunction: 34.0,
};
/// Enough for any disjunction of three conjunctions.
const THOROUGH: Breadth = Breadth {
    pivot_depth: 2,
    pivots: 3,
    leading_atoms: 10,
    conjuncts: 4,
    dearest_conjunction: f64::MAX,
};
/// Enough for a thorough search over ten variables. More is spent only on rows that have no guard.
const MOST_WORK: usize = 2_000_000;
/// No split costs less than a bare boolean and one more outcome.
const CHEAPEST_SPLIT: f64 = bits::PARAMETER + bits::COMPARISON + bits::OUTCOME;
/// The least that a decision with a split costs.
pub const CHEAPEST_DECISION: f64 = CHEAPEST_SPLIT + bits::OUTCOME;
/// Two plain comparisons. A decision that costs less than this cannot gain from a pivot.
const CHEAPEST_PIVOTED: f64 = 20.0;
/// Sorting every term is slow, so thresholds with exceptions are sought on terms as plain as `a - b`.
const SORTED_TERM_BITS: f64 = 2.0 * bits::REGISTER + bits::SUM;

#[derive(Clone, Debug)]
pub struct Decision {
    tree: Tree,
    /// The cost of the tree itself, and of the rows that it gets wrong.
    pub bits: f64,
    pub exception_bits: f64,
}

#[derive(Clone, Debug)]
enum Tree {
    Class(usize),
    Split { cut: Cut, yes: Box<Tree>, no: Box<Tree> },
}

/// The condition of a split.
#[derive(Clone, Debug)]
enum Cut {
    All(Vec<Comparison>),
    NotAll(Vec<Comparison>),
    /// A comparison with a table, and its bits.
    Keyed(Expr, f64),
}

impl Cut {
    fn bits(&self) -> f64 {
        match self {
            Cut::All(all) | Cut::NotAll(all) => conjunction_bits(all),
            Cut::Keyed(_, bits) => *bits,
        }
    }

    fn expr(&self, frame: &Frame) -> Option<Expr> {
        let conjunction = |all: &[Comparison]| {
            all.iter().map(|c| c.expr(frame)).reduce(|a, b| style::join(BinaryOp::And, a, b))
        };
        match self {
            Cut::All(all) => conjunction(all),
            Cut::NotAll(all) => conjunction(all).as_ref().map(style::negate),
            Cut::Keyed(expr, _) => Some(expr.clone()),
        }
    }
}

/// One line of a decision list. The last has no condition.
pub struct Rule {
    pub condition: Option<Expr>,
    pub class: usize,
}

/// Decides between `classes`, which are disjoint and not all empty. Decisions dearer than `limit`
/// are not looked for.
pub fn classify(frame: &Frame, classes: &[RowSet], limit: f64) -> Decision {
    let rows = classes.iter().fold(0, |all, class| all | class);
    let breadth = if frame.terms.is_thorough { THOROUGH } else { PLAIN };
    let search = Search { frame, classes, breadth, last_work: frame.work() + MOST_WORK };
    search.decide(rows, breadth.pivot_depth, limit, None)
}

/// By class: the atoms that hold on all of it. Peeling off another class leaves them valid.
type Necessary = Vec<Vec<Atom>>;

struct Search<'a> {
    frame: &'a Frame<'a>,
    classes: &'a [RowSet],
    breadth: Breadth,
    /// No pivot is tried once the frame's work has come to this.
    last_work: usize,
}

impl Search<'_> {
    /// The best decision found for `rows`. Those dearer than `limit` are not looked for.
    fn decide(
        &self,
        rows: RowSet,
        depth: usize,
        limit: f64,
        known: Option<&Necessary>,
    ) -> Decision {
        let mut best = self.majority(rows);
        if best.total().min(limit) <= CHEAPEST_DECISION {
            return best;
        }
        let mut necessary = vec![Vec::new(); self.classes.len()];
        if let Some((class, cut)) =
            self.cheapest_peel(rows, best.total().min(limit), known, &mut necessary)
        {
            let inside = rows & self.classes[class];
            let spent = cut.bits() + bits::OUTCOME;
            let rest = self.decide(
                rows & !inside,
                depth,
                best.total().min(limit) - spent,
                Some(&necessary),
            );
            best = best.or_cheaper(Decision::split(cut, self.majority(inside), rest));
            if !self.frame.terms.is_thorough {
                return best;
            }
        }
        let present = self.present(rows).count() as f64;
        if depth == 0 || best.total().min(limit) <= CHEAPEST_PIVOTED * (present - 1.0) {
            return best;
        }
        let tries = if depth == self.breadth.pivot_depth { self.breadth.pivots } else { 1 };
        for atom in self.best_pivots(rows, necessary.concat(), tries) {
            if self.frame.work() > self.last_work {
                break;
            }
            let (pivot, no) = (atom.settle(self.frame, rows), atom.excludes);
            let left = best.total().min(limit) - pivot.bits;
            let yes =
                self.decide(rows & !no & !atom.wildcards, depth - 1, left - bits::OUTCOME, None);
            if yes.total() + bits::OUTCOME < left {
                let no = self.decide(no, depth - 1, left - yes.total(), None);
                best = best.or_cheaper(Decision::split(Cut::All(vec![pivot]), yes, no));
            }
        }
        best
    }

    fn present(&self, rows: RowSet) -> impl Iterator<Item = usize> {
        (0..self.classes.len()).filter(move |&class| self.classes[class] & rows != 0)
    }

    fn majority(&self, rows: RowSet) -> Decision {
        let count = |class: &usize| size(self.classes[*class] & rows);
        let class = (0..self.classes.len()).rev().max_by_key(count).unwrap_or(0);
        let wrong = size(rows) - count(&class);
        // A thorough search is for a cell that has resisted, where being right is worth a rare guard.
        let surcharge = if self.frame.terms.is_thorough { bits::wrongness(wrong) } else { 0.0 };
        let exception_bits = bits::exceptions(wrong, size(rows)) + surcharge;
        Decision { tree: Tree::Class(class), bits: bits::OUTCOME, exception_bits }
    }

    /// The cheapest condition that holds for one whole class and nothing else. The atoms met on
    /// the way are left in `seen`.
    fn cheapest_peel(
        &self,
        rows: RowSet,
        mut limit: f64,
        known: Option<&Necessary>,
        seen: &mut Necessary,
    ) -> Option<(usize, Cut)> {
        let sides = |class: usize| (rows & self.classes[class], rows & !self.classes[class]);
        let dearest = limit.min(self.breadth.dearest_conjunction);
        let is_last = self.present(rows).count() == 2;
        let mut best = None;
        for class in self.present(rows) {
            let ((inside, outside), most) =
                (sides(class), limit.min(self.breadth.dearest_conjunction));
            seen[class] = match known {
                Some(known) => {
                    known[class].iter().filter_map(|a| a.among(self.frame, rows)).collect()
                }
                // Dearer atoms are of use only once another class has been peeled off.
                None => atoms::necessary(
                    self.frame,
                    inside,
                    outside,
                    if is_last { most } else { dearest },
                ),
            };
            if let Some(all) = cover(self.frame, self.breadth, &seen[class], outside, most) {
                limit = conjunction_bits(&all);
                best = Some((class, Cut::All(all)));
            }
        }
        // Between two classes, a table for one serves the other too.
        for class in self.present(rows).take(if is_last { 1 } else { usize::MAX }) {
            if limit > CHEAPEST_PIVOTED
                && let Some(cut) = self.rare_cut(sides(class), limit)
            {
                (limit, best) = (cut.bits(), Some((class, cut)));
            }
        }
        best
    }

    /// A disjunction, or a comparison with a table, that costs less than `limit`.
    fn rare_cut(&self, (inside, outside): (RowSet, RowSet), limit: f64) -> Option<Cut> {
        let disjunction = || {
            let most = limit.min(self.breadth.dearest_conjunction);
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
    fn best_pivots(&self, rows: RowSet, mut atoms: Vec<Atom>, count: usize) -> Vec<Atom> {
        let mut selectors = Vec::new();
        for (id, term, column) in self.frame.columns().take_while(|c| c.1.bits <= SORTED_TERM_BITS)
        {
            if !term.is_usual && !self.frame.terms.is_thorough
                || self.frame.column(id).is_none()
                || members(rows).any(|row| column[row].is_nan())
            {
                continue;
            }
            if term.ty.is_numeric() {
                atoms.extend(self.best_threshold(id, column, rows));
            }
            if self.frame.terms.is_selector(id) {
                selectors.extend(self.equalities(id, column, rows));
            } else if id < self.frame.terms.variables && term.ty != Type::Float {
                atoms.extend(self.equalities(id, column, rows));
            }
        }
        let mut chosen = self.most_informative(atoms, rows, count);
        if self.frame.terms.is_thorough {
            chosen.extend(self.most_informative(selectors, rows, count));
        }
        chosen
    }

    fn most_informative(&self, atoms: Vec<Atom>, rows: RowSet, count: usize) -> Vec<Atom> {
        // A bit of confusion left over costs several to explain away with further atoms.
        const BITS_PER_BIT_OF_ENTROPY: f64 = 3.0;
        let price = |atom: &Atom| {
            let left = self.entropy(atom.excludes) + self.entropy(rows & !atom.excludes);
            BITS_PER_BIT_OF_ENTROPY * left + atom.least_bits
        };
        // Atoms that cut the rows alike are common, so more are ranked than will be chosen.
        let ranked = best_few(&atoms, count * count * count, |atom| -price(&atom));
        let mut chosen: Vec<Atom> = Vec::new();
        for atom in ranked {
            let same = |a: &Atom| a.excludes == atom.excludes || a.excludes == rows ^ atom.excludes;
            if chosen.len() == count {
                break;
            } else if !chosen.iter().any(same) {
                chosen.push(atom);
            }
        }
        chosen
    }

    /// The bits that it takes to list the classes of `rows`.
    fn entropy(&self, rows: RowSet) -> f64 {
        entropy(self.classes.iter().map(|class| size(class & rows)))
    }

    fn best_threshold(&self, term: usize, column: &[f64], rows: RowSet) -> Option<Atom> {
        let mut sorted: Vec<usize> = members(rows).collect();
        sorted.sort_unstable_by(|&a, &b| column[a].total_cmp(&column[b]));
        let class_of = |row: usize| self.classes.iter().position(|class| class >> row & 1 == 1);
        let (mut above, mut best) = (rows, None::<(f64, Atom)>);
        for pair in sorted.windows(2) {
            above &= !(1 << pair[0]);
            if column[pair[0]] < column[pair[1]] && class_of(pair[0]) != class_of(pair[1]) {
                let left = self.entropy(above) + self.entropy(rows & !above);
                if best.is_none_or(|(least, _)| left < least) {
                    let test = Test::AtMost(column[pair[0]]);
                    best = Some((left, Atom::new(self.frame, term, test, above, 0)));
                }
            }
        }
        best.map(|(_, atom)| atom)
    }

    /// An equality for each value that the term takes more than once.
    fn equalities(&self, term: usize, column: &[f64], rows: RowSet) -> Vec<Atom> {
        let repeated =
            self.frame.by_value(column, rows).filter(|&same| size(same) > 1 && same != rows);
        let atom = |same: RowSet| {
            Atom::new(
                self.frame,
                term,
                Test::SameAs(same.trailing_zeros() as usize),
                rows & !same,
                0,
            )
        };
        repeated.map(atom).collect()
    }
}

/// The bits that it takes to list a sequence with these counts of each kind.
pub fn entropy(counts: impl Iterator<Item = usize>) -> f64 {
    static SMALL: std::sync::LazyLock<Vec<f64>> =
        std::sync::LazyLock::new(|| (0..=super::frame::MOST_ROWS).map(weighted_log).collect());
    fn weighted_log(n: usize) -> f64 {
        n as f64 * (n.max(1) as f64).log2()
    }
    let lookup = |n: usize| SMALL.get(n).copied().unwrap_or_else(|| weighted_log(n));
    let (total, parts) = counts.fold((0, 0.0), |(total, sum), n| (total + n, sum + lookup(n)));
    lookup(total) - parts
}

/// The cheapest conjunction of `atoms` that excludes all of `outside`, if under `limit` bits.
fn cover(
    frame: &Frame,
    breadth: Breadth,
    atoms: &[Atom],
    outside: RowSet,
    mut limit: f64,
) -> Option<Vec<Comparison>> {
    let mut best = None;
    let mut consider = |chosen: &[&Atom], limit: &mut f64| {
        let least = chosen.iter().map(|a| a.least_bits).sum::<f64>();
        if least < *limit {
            let all = settle_together(frame, chosen, outside);
            if conjunction_bits(&all) < *limit {
                *limit = conjunction_bits(&all);
                best = Some(all);
            }
        }
    };
    let reach = |atom: &Atom| atom.excludes | atom.wildcards;
    let (whole, partial): (Vec<&Atom>, Vec<&Atom>) = atoms
        .iter()
        .filter(|atom| atom.least_bits < limit)
        .partition(|atom| outside & !reach(atom) == 0);
    for atom in whole {
        consider(&[atom], &mut limit);
    }
    if limit <= 2.0 * CHEAPEST_SPLIT {
        return best;
    }
    let worth = |atom: &Atom, left: RowSet| size(atom.excludes & left) as f64 / atom.least_bits;
    for first in best_few(&partial, breadth.leading_atoms, |atom| worth(atom, outside)) {
        let (mut chosen, mut left) = (vec![first], outside & !reach(first));
        while left != 0 && chosen.len() < breadth.conjuncts {
            if chosen.iter().map(|a| a.least_bits).sum::<f64>() + CHEAPEST_SPLIT > limit {
                break;
            }
            for &last in partial.iter().filter(|atom| left & !reach(atom) == 0) {
                chosen.push(last);
                consider(&chosen, &mut limit);
                chosen.pop();
            }
            if chosen.len() + 1 == breadth.conjuncts {
                break;
            }
            let useful = partial.iter().filter(|atom| left & !reach(atom) != 0);
            let next =
                useful.map(|atom| (worth(atom, left), atom)).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some(&next) = next.map(|(_, atom)| atom).filter(|atom| atom.excludes & left != 0)
            else {
                break;
            };
            left &= !reach(next);
            chosen.push(next);
        }
    }
    best
}

/// The items with the highest scores, best first. Of equals, the earlier wins.
fn best_few<T: Copy>(items: &[T], count: usize, score: impl Fn(T) -> f64) -> Vec<T> {
    let mut best: Vec<(f64, T)> = Vec::with_capacity(count + 1);
    for &item in items {
        let own = score(item);
        if best.len() < count || own > best[count - 1].0 {
            best.insert(best.partition_point(|(other, _)| *other >= own), (own, item));
            best.truncate(count);
        }
    }
    best.into_iter().map(|(_, item)| item).collect()
}

/// Gives each atom the simplest constant that excludes what the others let through.
fn settle_together(frame: &Frame, atoms: &[&Atom], outside: RowSet) -> Vec<Comparison> {
    let (mut left, mut settled) = (outside, Vec::new());
    for (index, atom) in atoms.iter().enumerate() {
        let later = atoms[index + 1..].iter().fold(0, |set, a| set | a.excludes | a.wildcards);
        let duty = left & !later;
        if duty != 0 {
            let comparison = atom.settle(frame, duty);
            left &= !comparison.fails_on(frame, left);
            settled.push(comparison);
        }
    }
    settled
}

fn conjunction_bits(all: &[Comparison]) -> f64 {
    all.iter().map(|comparison| comparison.bits + bits::SUM).sum::<f64>() - bits::SUM
}

/// A condition under construction. `Either` stands for rows that an earlier rule has taken.
enum Condition {
    Always,
    Never,
    Either,
    When(Expr),
}

impl Decision {
    pub fn total(&self) -> f64 {
        self.bits + self.exception_bits
    }

    fn split(cut: Cut, yes: Decision, no: Decision) -> Decision {
        Decision {
            bits: cut.bits() + yes.bits + no.bits,
            exception_bits: yes.exception_bits + no.exception_bits,
            tree: Tree::Split { cut, yes: Box::new(yes.tree), no: Box::new(no.tree) },
        }
    }

    fn or_cheaper(self, other: Decision) -> Decision {
        if other.total() < self.total() { other } else { self }
    }

    /// The decision as a list with one rule for each class that it ever chooses.
    pub fn rules(&self, frame: &Frame) -> Vec<Rule> {
        let mut order = Vec::new();
        self.tree.classes(&mut order);
        let rule = |(index, &class): (usize, &usize)| {
            let condition = match self.tree.condition(frame, class, &order[..index]) {
                Condition::When(condition) => Some(condition),
                _ => None,
            };
            Rule { condition, class }
        };
        order.iter().enumerate().map(rule).collect()
    }
}

impl Tree {
    fn classes(&self, order: &mut Vec<usize>) {
        match self {
            Tree::Class(class) if order.contains(class) => {}
            Tree::Class(class) => order.push(*class),
            Tree::Split { yes, no, .. } => {
                yes.classes(order);
                no.classes(order);
            }
        }
    }

    fn condition(&self, frame: &Frame, class: usize, taken: &[usize]) -> Condition {
        use Condition::{Always, Either, Never, When};
        let (cut, yes, no) = match self {
            Tree::Class(leaf) if *leaf == class => return Always,
            Tree::Class(leaf) if taken.contains(leaf) => return Either,
            Tree::Class(_) => return Never,
            Tree::Split { cut, yes, no } => (cut, yes, no),
        };
        let and = |a: Expr, b: Expr| style::join(BinaryOp::And, a, b);
        let or = |a: Expr, b: Expr| style::join(BinaryOp::Or, a, b);
        let Some(test) = cut.expr(frame) else { return Either };
        match (yes.condition(frame, class, taken), no.condition(frame, class, taken)) {
            (Either, other) | (other, Either) => other,
            (Always, Always) => Always,
            (Never, Never) => Never,
            (Always, Never) => When(test),
            (Never, Always) => When(style::negate(&test)),
            (Always, When(no)) => When(or(test, no)),
            (Never, When(no)) => When(and(style::negate(&test), no)),
            (When(yes), Never) => When(and(test, yes)),
            (When(yes), Always) => When(or(style::negate(&test), yes)),
            (When(yes), When(no)) => {
                When(or(and(test.clone(), yes), and(style::negate(&test), no)))
            }
        }
    }
}
