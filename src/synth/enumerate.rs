//! Bottom-up enumeration of numeric terms, smallest first, keeping one of each behaviour.

use rustc_hash::FxHashSet;

use super::atoms::number;
use super::frame::{Frame, all_finite};
use super::terms::Combine;
use crate::model::{Builtin, Domain, Expr, Type, Value};

/// Terms are told apart by their values on this many examples.
pub const WIDTH: usize = 24;
pub type Values = [f64; WIDTH];

/// Small constants enter as operands. Larger ones are solved for, outside the term.
const CONSTANTS: [f64; 5] = [1.0, 2.0, 3.0, 10.0, 100.0];
const OPERATORS: [Combine; 8] = [
    Combine::Add,
    Combine::Sub,
    Combine::Mul,
    Combine::Div,
    Combine::Rem,
    Combine::Min,
    Combine::Max,
    Combine::Distance,
];
/// Terms kept as operands for larger ones. Bounds the memory at about ten megabytes.
const MOST_KEPT: usize = 40_000;
const MOST_LEAVES: usize = 6;
/// Smaller powers of two are made from the other constants in one step.
const SMALLEST_BLOCK: i64 = 8;

#[derive(Clone, Copy)]
enum Node {
    Given(usize),
    Combined(Combine, usize, usize),
    Converted(Builtin, usize),
}

pub struct Candidate {
    node: Node,
    pub ty: Type,
    pub values: Values,
    is_constant: bool,
}

pub struct Enumeration {
    given: Vec<Expr>,
    kept: Vec<Candidate>,
    /// Positions in `kept`, by number of leaves.
    by_leaves: Vec<Vec<usize>>,
    seen: FxHashSet<u64>,
    mixes_types: bool,
}

impl Enumeration {
    /// Starts from `operands` and a few constants, on `examples` of the frame, which are repeated
    /// to fill the width.
    pub fn new(
        frame: &Frame,
        examples: &[usize],
        operands: &[(Expr, Type)],
        wanted: Option<Type>,
    ) -> Self {
        let has = |ty: Type| wanted == Some(ty) || operands.iter().any(|(_, t)| *t == ty);
        let mut all = Enumeration {
            given: Vec::new(),
            kept: Vec::new(),
            by_leaves: vec![Vec::new(); MOST_LEAVES + 1],
            seen: FxHashSet::default(),
            mixes_types: has(Type::Int) && has(Type::Float),
        };
        let types = [Type::Int, Type::Float].into_iter().filter(|&ty| has(ty));
        let constants = types.flat_map(|ty| CONSTANTS.map(|k| (Expr::literal(number(k, ty)), ty)));
        let constants = constants.chain(block_size(frame).map(|size| (Expr::int(size), Type::Int)));
        for (expr, ty) in operands.iter().cloned().chain(constants) {
            let column = frame.evaluate(&expr);
            let values: Values = std::array::from_fn(|i| column[examples[i % examples.len()]]);
            let is_constant = values.iter().all(|x| *x == values[0]);
            all.given.push(expr);
            let node = Node::Given(all.given.len() - 1);
            all.offer(Candidate { node, ty, values, is_constant }, 1, &mut |_, _| false);
        }
        all
    }

    /// Shows each new term to `visit`, until it returns true or `budget` terms have been built.
    pub fn run(&mut self, mut budget: usize, visit: &mut impl FnMut(&Self, &Candidate) -> bool) {
        for leaves in 2..=MOST_LEAVES {
            // Lopsided splits first: most formulas add one operand at a time.
            for small in 1..=leaves / 2 {
                let (left, right) =
                    (self.by_leaves[leaves - small].clone(), self.by_leaves[small].clone());
                for (&a, &b) in left.iter().flat_map(|a| right.iter().map(move |b| (a, b))) {
                    let (x, y) = (&self.kept[a], &self.kept[b]);
                    if x.ty != y.ty
                        || x.is_constant && y.is_constant
                        || 2 * small == leaves && a > b
                    {
                        continue;
                    }
                    if budget < OPERATORS.len() || self.combine(a, b, leaves, visit) {
                        return;
                    }
                    budget -= OPERATORS.len();
                }
            }
        }
    }

    fn combine(
        &mut self,
        a: usize,
        b: usize,
        leaves: usize,
        visit: &mut impl FnMut(&Self, &Candidate) -> bool,
    ) -> bool {
        let ty = self.kept[a].ty;
        let reversed = [Combine::Sub, Combine::Div, Combine::Rem].map(|op| (op, b, a));
        for (op, a, b) in OPERATORS.map(|op| (op, a, b)).into_iter().chain(reversed) {
            if ty == Type::Float && op == Combine::Rem {
                continue;
            }
            let (x, y) = (&self.kept[a].values, &self.kept[b].values);
            let mut values = [0.0; WIDTH];
            op.apply_each(x, y, ty == Type::Int, &mut values);
            let node = Node::Combined(op, a, b);
            if self.offer(Candidate { node, ty, values, is_constant: false }, leaves, visit) {
                return true;
            }
        }
        false
    }

    fn offer(
        &mut self,
        candidate: Candidate,
        leaves: usize,
        visit: &mut impl FnMut(&Self, &Candidate) -> bool,
    ) -> bool {
        if !all_finite(&candidate.values) || !self.seen.insert(candidate.behaviour()) {
            return false;
        }
        if visit(self, &candidate) {
            return true;
        }
        if self.kept.len() == MOST_KEPT {
            return false;
        }
        let id = self.kept.len();
        let converted =
            (self.mixes_types && !candidate.is_constant).then(|| candidate.converted(id));
        self.by_leaves[leaves].push(id);
        self.kept.push(candidate);
        converted.flatten().is_some_and(|converted| self.offer(converted, leaves, visit))
    }

    pub fn expr(&self, candidate: &Candidate) -> Expr {
        match candidate.node {
            Node::Given(index) => self.given[index].clone(),
            Node::Combined(op, a, b) => op.expr(self.expr(&self.kept[a]), self.expr(&self.kept[b])),
            Node::Converted(builtin, a) => Expr::builtin(builtin, vec![self.expr(&self.kept[a])]),
        }
    }
}

/// A power of two at which a parameter's range ends. Others may be cut into blocks of that size.
fn block_size(frame: &Frame) -> Option<i64> {
    let ends = frame.terms.params.iter().filter_map(|param| match param.domain {
        Domain::Range(_, Value::Int(high)) => Some([high, high.saturating_add(1)]),
        _ => None,
    });
    ends.flatten().filter(|end| *end >= SMALLEST_BLOCK && end.count_ones() == 1).min()
}

impl Candidate {
    /// A hash of its type and values. Four lanes are mixed side by side, which is quicker than one.
    fn behaviour(&self) -> u64 {
        let mix =
            |hash: u64, x: u64| (hash.rotate_left(23) ^ x).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let mut lanes = [u64::from(self.ty == Type::Int); 4];
        for values in self.values.chunks_exact(lanes.len()) {
            lanes
                .iter_mut()
                .zip(values)
                .for_each(|(lane, x)| *lane = mix(*lane, (x + 0.0).to_bits()));
        }
        lanes.into_iter().fold(0, |hash, lane| mix(hash ^ hash >> 32, lane))
    }

    /// The same term in the other numeric type. It is kept at position `id`.
    fn converted(&self, id: usize) -> Option<Candidate> {
        let (builtin, ty) = match (self.node, self.ty) {
            (Node::Converted(..), _) => return None,
            (_, Type::Int) => (Builtin::Float, Type::Float),
            _ => (Builtin::Floor, Type::Int),
        };
        let values = self.values.map(f64::floor);
        Some(Candidate { node: Node::Converted(builtin, id), ty, values, is_constant: false })
    }
}
