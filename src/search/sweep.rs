//! Tries every input in every reachable configuration, which makes a proof where it ends.

use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::inverse::looks_up;
use super::tree::Tree;
use super::{Extent, Flow, Move, Search};
use crate::model::{
    BinaryOp, Configuration, Domain, Expr, ExprKind, Input, InputId, Param, Reaction, Scope,
    StateId, Type, Value,
};

/// The values of one parameter that stand for all of them in some states.
enum Choice<'a> {
    Listed(Rc<[Value]>),
    /// The parameter is only compared with these expressions, each of the machine at the given
    /// position, or looked up in them, and then forgotten. One value of each class that they tell
    /// apart is enough.
    Classes(Vec<(usize, &'a Expr)>),
}

/// By input, then by parameter.
type Choices<'a> = Vec<Vec<Choice<'a>>>;

impl<'a> Search<'a> {
    /// Visits every move, breadth first. It ends early at a parameter whose values are too many.
    pub fn sweep(
        &self,
        from: &[Configuration],
        budget: usize,
        mut visit: impl FnMut(&Move) -> Flow,
    ) -> Extent {
        let mut tree = Tree::new(self, from, budget, &mut visit);
        let mut choices: FxHashMap<Vec<StateId>, Option<Choices>> = FxHashMap::default();
        let mut listed = FxHashMap::default();
        let mut node = 0;
        while node < tree.len() {
            let at = tree.at(node).to_vec();
            let states = at.iter().map(|at| at.state).collect();
            let here = choices.entry(states).or_insert_with(|| self.choices(&at, &mut listed));
            let Some(here) = here else { return tree.extent(false) };
            for (id, choices) in here.iter().enumerate() {
                let params = &self.interface().inputs[id].params;
                let values = params.iter().zip(choices).map(|(p, c)| self.values(&at, p, c));
                if !try_all(&mut tree, node, id, &values.collect::<Vec<_>>()) {
                    return tree.extent(false);
                }
            }
            node += 1;
        }
        tree.extent(true)
    }

    fn choices(
        &self,
        at: &[Configuration],
        listed: &mut FxHashMap<(InputId, usize), Option<Rc<[Value]>>>,
    ) -> Option<Choices<'a>> {
        /// Listing more values than this would take more memory than the sweep itself.
        const MAX_LISTED: usize = 1 << 21;
        let interface = self.interface();
        let mut choose = |id: InputId, index: usize| {
            let param = &interface.inputs[id].params[index];
            let ordered = !matches!(param.domain, Domain::Set(_))
                && !matches!(interface.type_of(param), Type::Bool | Type::Enum(_));
            match self.comparands(at, id, param) {
                Some(others) if ordered || others.is_empty() => Some(Choice::Classes(others)),
                _ => {
                    let list = || interface.values_of(param, MAX_LISTED).map(Rc::from);
                    listed.entry((id, index)).or_insert_with(list).clone().map(Choice::Listed)
                }
            }
        };
        let inputs = interface.inputs.iter().enumerate();
        inputs.map(|(id, input)| (0..input.params.len()).map(|i| choose(id, i)).collect()).collect()
    }

    /// What a parameter is compared with, if that is its only use.
    fn comparands(
        &self,
        at: &[Configuration],
        id: InputId,
        param: &Param,
    ) -> Option<Vec<(usize, &'a Expr)>> {
        let mut others = Vec::new();
        for (side, machine) in self.solver.machines.iter().copied().enumerate() {
            let transitions = &machine.states[at[side].state].transitions;
            for transition in transitions.iter().filter(|transition| transition.input == id) {
                if let Reaction::Emit { target, .. } = transition.reaction
                    && self.liveness[side].is_live(target, param.register)
                {
                    return None;
                }
                for expr in transition.expressions() {
                    let mut found = Vec::new();
                    self.only_compares(expr, id, param, &mut found).then_some(())?;
                    others.extend(found.into_iter().map(|other| (side, other)));
                }
            }
            let patterns = machine.rules.iter().flat_map(|rule| &rule.patterns);
            let patterns = patterns.filter(|pattern| pattern.input.is_none_or(|input| input == id));
            for condition in patterns.filter_map(|pattern| pattern.condition.as_ref()) {
                let mut found = Vec::new();
                self.only_compares(condition, id, param, &mut found).then_some(())?;
                // A rule reads the registers after the step, which are not known yet.
                found.iter().all(|other| other.registers().is_empty()).then_some(())?;
                others.extend(found.into_iter().map(|other| (side, other)));
            }
        }
        Some(others)
    }

    fn only_compares<'e>(
        &self,
        expr: &'e Expr,
        id: InputId,
        param: &Param,
        others: &mut Vec<&'e Expr>,
    ) -> bool {
        let is = |expr: &Expr, param: &Param| expr.kind == ExprKind::Register(param.register);
        let is_fixed = |expr: &Expr| {
            !expr.contains(|kind| match kind {
                ExprKind::Register(register) => self.interface().receives(id, *register),
                other => matches!(other, ExprKind::New(_)),
            })
        };
        if let ExprKind::Binary(op, left, right) = &expr.kind
            && (matches!(op, BinaryOp::Eq | BinaryOp::Ne)
                || op.is_comparison() && self.interface().type_of(param).is_numeric())
        {
            for (this, other) in [(left, right), (right, left)] {
                if is(this, param) && is_fixed(other) {
                    others.push(other);
                    return true;
                }
            }
        }
        if let ExprKind::Builtin(builtin, args) = &expr.kind
            && looks_up(*builtin)
            && is(&args[1], param)
            && is_fixed(&args[0])
        {
            others.push(&args[0]);
            return args[2..].iter().all(|arg| self.only_compares(arg, id, param, others));
        }
        let mut children = expr.children().into_iter();
        !is(expr, param) && children.all(|child| self.only_compares(child, id, param, others))
    }

    fn values(&self, at: &[Configuration], param: &Param, choice: &Choice) -> Rc<[Value]> {
        let others = match choice {
            Choice::Listed(values) => return values.clone(),
            Choice::Classes(others) => others,
        };
        // An operand that fails does so whatever the parameter is.
        let evaluate = |&(side, other): &(usize, &Expr)| {
            let library = &self.solver.machines[side].library;
            Scope { registers: &at[side].registers, ..Scope::constant(library) }.eval(other).ok()
        };
        let mut values = Vec::new();
        for pivot in pivots(others.iter().filter_map(evaluate)) {
            match &pivot {
                Value::Int(n) => values.extend([-1, 1].map(|d| Value::Int(n.saturating_add(d)))),
                Value::Float(x) => {
                    let floats = [x.floor() - 1.0, x.ceil() + 1.0, x.next_down(), x.next_up()];
                    values.extend(floats.into_iter().filter(|x| x.is_finite()).map(Value::Float));
                }
                // The longest of these equals no pivot.
                Value::String(text) => values.push(Value::string(&format!("{text}x"))),
                _ => {}
            }
            values.push(pivot);
        }
        values.retain(|value| param.domain.contains(value));
        // The values above meet every class, unless no pivot splits the domain.
        if values.is_empty() {
            values.push(match &param.domain {
                Domain::Any => self.interface().type_of(param).default_value(),
                Domain::Range(low, _) => low.clone(),
                Domain::Set(values) => values[0].clone(),
            });
        }
        values.into()
    }
}

/// The scalars, and then the distinct items of the collections.
fn pivots(comparands: impl Iterator<Item = Value>) -> Vec<Value> {
    let (collections, mut pivots): (Vec<Value>, Vec<Value>) =
        comparands.partition(|value| value.ty().is_collection());
    let items = collections.iter().filter_map(Value::as_collection).flat_map(|all| all.items());
    pivots.extend(items.collect::<BTreeSet<_>>().into_iter().cloned());
    pivots
}

/// Tries every combination of the values, and tells whether the budget lasted.
fn try_all(tree: &mut Tree, node: usize, id: InputId, values: &[Rc<[Value]>]) -> bool {
    let count = values.iter().fold(1usize, |count, values| count.saturating_mul(values.len()));
    if count > tree.budget() {
        return false;
    }
    let mut input = Input::plain(id);
    for number in 0..count {
        input.args.clear();
        let mut rest = number;
        for values in values {
            input.args.push(values[rest % values.len()].clone());
            rest /= values.len();
        }
        tree.advance(node, &input);
        if tree.budget() == 0 {
            return false;
        }
    }
    true
}
