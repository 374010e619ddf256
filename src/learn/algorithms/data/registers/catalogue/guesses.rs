//! The memories that the search for hidden registers starts from.

use super::memory::Memory;
use super::operation::{Operation, Transfer};
use super::recall::Search;
use crate::learn::algorithms::data::event::EventKind;
use crate::model::{BinaryOp, Builtin, Domain, Expr, ExprKind, Label, Param, Type, Value};

/// Sizes of a queue or stack. Slots that are never read are dropped from the model in the end.
pub const SLOT_COUNTS: [usize; 3] = [4, 8, 12];
const MOST_KEYS: usize = 6;

impl Search<'_> {
    /// Memories that one kind of step feeds, and that at most one other empties or draws from.
    pub(super) fn guesses(&self) -> Vec<Memory> {
        let mut guesses = Vec::new();
        for &event_kind in &self.event_kinds {
            for (operand, ty) in self.operands(event_kind) {
                for (slots, feed) in self.feeds(event_kind, &operand, ty) {
                    let blank = self.blank(&feed, ty);
                    let alone = Memory::new(slots, blank, vec![(event_kind, feed.clone())]);
                    for &other in self.event_kinds.iter().filter(|&&other| other != event_kind) {
                        let drains = self.drains(&feed, slots, other).into_iter();
                        guesses.extend(drains.map(|drain| alone.with(other, Some(drain))));
                    }
                    guesses.extend(self.on_every_answer(&alone));
                    guesses.push(alone);
                }
            }
        }
        guesses.sort_by_key(|guess| guess.operations.len());
        guesses
    }

    /// Memories that are fed from one of those that are assumed already.
    pub(super) fn followers(&self, present: &[Memory]) -> Vec<Memory> {
        let mut found = Vec::new();
        for (index, leader) in present.iter().enumerate() {
            let blank = leader.blank.ty().default_value();
            for transfer in transfers(leader) {
                let fed = |event_kind: EventKind| (event_kind, Operation::From(transfer, index));
                let on_one = self.event_kinds.iter().map(|&event_kind| vec![fed(event_kind)]);
                let on_all =
                    leader.operations.iter().map(|(event_kind, _)| fed(*event_kind)).collect();
                found.extend(on_one.chain([on_all]).map(|own| Memory::new(1, blank.clone(), own)));
            }
        }
        found
    }

    /// A sum or a count that its input feeds whatever the answer, and that one other kind of step
    /// clears or none. Feeding it on one answer only would explain nothing.
    fn on_every_answer(&self, alone: &Memory) -> Vec<Memory> {
        let (first, feed @ Operation::Add(_)) = &alone.operations[0] else { return Vec::new() };
        let own: Vec<EventKind> =
            self.event_kinds.iter().copied().filter(|t| t.0 == first.0).collect();
        if own.len() < 2 || own[0] != *first {
            return Vec::new();
        }
        let operations = own.into_iter().map(|event_kind| (event_kind, feed.clone())).collect();
        let fed = Memory { operations, ..alone.clone() };
        let cleared = self.event_kinds.iter().map(|&other| fed.with(other, Some(Operation::Clear)));
        cleared.chain([fed.clone()]).collect()
    }

    /// What a step can put in a memory: its parameters or their product, its answer's, the
    /// registers as it found them, and one, to count.
    pub(super) fn operands(&self, (input, label): EventKind) -> Vec<(Expr, Type)> {
        let interface = self.trace.interface();
        let params = &interface.inputs[input].params;
        let answer = match label {
            Label::Event(output) => &interface.outputs[output].params[..],
            _ => &[],
        };
        let received = params.iter().map(|p| (ExprKind::Register(p.register), p.register));
        let answered =
            answer.iter().enumerate().map(|(index, p)| (ExprKind::Local(index), p.register));
        let found = (0..interface.registers.len()).filter_map(|id| {
            let is_among = |params: &[Param]| params.iter().any(|p| p.register == id);
            match is_among(params) {
                true => is_among(answer).then_some((ExprKind::Old(id), id)),
                false => (is_among(answer) || self.is_relevant[id])
                    .then_some((ExprKind::Register(id), id)),
            }
        });
        let typed = received
            .chain(found)
            .chain(answered)
            .map(|(kind, id)| (kind.into(), interface.registers[id].ty));
        let product = match &params[..] {
            [a, b]
                if interface.type_of(a) == interface.type_of(b)
                    && interface.type_of(a).is_numeric() =>
            {
                Some((
                    Expr::binary(
                        BinaryOp::Mul,
                        Expr::register(a.register),
                        Expr::register(b.register),
                    ),
                    interface.type_of(a),
                ))
            }
            _ => None,
        };
        typed.chain(product).chain([(Expr::int(1), Type::Int)]).collect()
    }

    /// The ways to feed an operand to a memory, each with the number of slots that it needs.
    pub(super) fn feeds(
        &self,
        (input, _): EventKind,
        operand: &Expr,
        ty: Type,
    ) -> Vec<(usize, Operation)> {
        let (value, slots) = (|| operand.clone(), SLOT_COUNTS[1]);
        if matches!(operand.kind, ExprKind::Literal(_) | ExprKind::Binary(..)) {
            return vec![(1, Operation::Add(value()))];
        }
        let mut feeds = vec![(1, Operation::Store(value())), (slots, Operation::Push(value()))];
        let interface = self.trace.interface();
        let params = &interface.inputs[input].params;
        if !params.iter().any(|p| operand.kind == ExprKind::Register(p.register)) {
            return feeds;
        }
        if ty.is_numeric() || ty == Type::String {
            feeds.push((1, Operation::Add(value())));
        }
        for extreme in [Builtin::Min, Builtin::Max].into_iter().filter(|_| ty.is_numeric()) {
            feeds.extend([1, slots].map(|slots| (slots, Operation::Insert(extreme, value()))));
        }
        for key in params.iter().filter(|p| operand.kind != ExprKind::Register(p.register)) {
            let at = |keys: Vec<Value>| {
                (keys.len(), Operation::StoreAt(Expr::register(key.register), keys, value()))
            };
            feeds.extend(interface.values_of(key, MOST_KEYS).map(at));
        }
        feeds
    }

    /// What another kind of step would have to do for a memory so fed to be of use.
    fn drains(&self, feed: &Operation, slots: usize, other: EventKind) -> Vec<Operation> {
        match feed {
            Operation::Push(_) | Operation::Insert(..) if slots > 1 => {
                let is_judged =
                    self.cells.iter().any(|examples| self.trace.input(examples[0]).id == other.0);
                is_judged.then_some(Operation::Pop).into_iter().collect()
            }
            Operation::Add(added) => {
                let is_count = |operand: &Expr| matches!(operand.kind, ExprKind::Literal(_));
                let ty = self.type_of(added);
                let alike = self.operands(other).into_iter().filter(|(e, t)| {
                    Some(*t) == ty && t.is_numeric() && is_count(e) == is_count(added)
                });
                alike
                    .take(1)
                    .map(|(operand, _)| Operation::Subtract(operand))
                    .chain([Operation::Clear])
                    .collect()
            }
            Operation::Insert(..) => vec![Operation::Clear],
            _ => Vec::new(),
        }
    }

    fn type_of(&self, operand: &Expr) -> Option<Type> {
        match &operand.kind {
            ExprKind::Literal(value) => Some(value.ty()),
            ExprKind::Register(id) => Some(self.trace.context().register(*id).ty),
            _ => None,
        }
    }

    /// An empty slot of a sorted memory must lose to every value, and one of a map or a cache must
    /// differ from all.
    pub(super) fn blank(&self, feed: &Operation, ty: Type) -> Value {
        let params = self.trace.interface().inputs.iter().flat_map(|input| &input.params);
        let mut domains = params
            .filter(|p| feed.operand().is_some_and(|e| e.kind == ExprKind::Register(p.register)));
        let (low, high) = match domains.next().map(|param| &param.domain) {
            Some(Domain::Range(low, high)) => (low.clone(), high.clone()),
            Some(Domain::Set(values)) => (
                values.iter().min().unwrap_or(&values[0]).clone(),
                values.iter().max().unwrap_or(&values[0]).clone(),
            ),
            _ if ty == Type::Int => (Value::Int(-i64::MAX), Value::Int(i64::MAX)),
            _ if ty == Type::Float => (Value::Float(f64::MIN), Value::Float(f64::MAX)),
            _ => return ty.default_value(),
        };
        match (feed, low) {
            (Operation::Insert(Builtin::Min, _), _) => {
                high.as_int().map_or(high, |high| Value::Int(high.saturating_add(1)))
            }
            (
                Operation::Insert(..) | Operation::StoreAt(..) | Operation::Beside(..),
                Value::Int(low @ ..=0),
            ) => Value::Int(low.saturating_sub(1).max(-i64::MAX)),
            (Operation::Insert(..), low) => low.min(ty.default_value()),
            _ => ty.default_value(),
        }
    }
}

/// What another memory may do with the first slot of this one.
pub fn transfers(source: &Memory) -> impl Iterator<Item = Transfer> {
    // A mark of a mark could go round in a circle.
    let is_marked = source.has(|own| matches!(own, Operation::From(Transfer::Extreme(_), _)));
    let marks =
        [Builtin::Max, Builtin::Min].map(Transfer::Extreme).into_iter().filter(move |_| !is_marked);
    let sums = [BinaryOp::Add, BinaryOp::Sub].map(Transfer::Combine);
    let is_numeric = source.blank.ty().is_numeric() && source.slots == 1;
    [Transfer::Push].into_iter().chain(marks.chain(sums).filter(move |_| is_numeric))
}
