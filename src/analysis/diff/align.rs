//! Rewrites two machines over one interface, matching what they declare by name.
//!
//! Names are what the adapter protocol carries, so the order of declarations, parameters and
//! variants does not matter, and neither does the name of an enum. The common interface has every
//! input and value of either machine. A machine refuses those that are not its own, and chooses
//! only its own variants. Rules say nothing of behaviour, and are left out.

#![warn(clippy::wildcard_enum_match_arm)]

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexSet;

use super::enum_order;
use crate::model::{
    BinaryOp, Domain, Enum, Expr, ExprKind, Guard, Input, Interface, Label, Machine, Output, Param,
    Reaction, Register, RegisterId, Scalar, Signature, Transition, Type, Value, transitions,
};

pub struct Alignment<'a> {
    pub originals: [&'a Machine; 2],
    /// Over the common interface, with the states of the originals.
    pub machines: [Machine; 2],
    pub maps: [Map; 2],
}

/// Where one machine's declarations are in the common interface.
#[derive(Default)]
pub struct Map {
    /// By enum, then by variant. The common interface has one enum, with every variant.
    variants: Vec<Vec<usize>>,
    pub registers: Vec<RegisterId>,
    pub inputs: Vec<usize>,
    pub outputs: Vec<usize>,
}

impl<'a> Alignment<'a> {
    pub fn new(originals: [&'a Machine; 2]) -> Self {
        let mut common = Interface::default();
        let mut variants = IndexSet::new();
        let mut maps = originals.map(|m| Map::extend(&mut common, &mut variants, &m.interface));
        if !variants.is_empty() {
            common.enums.push(Enum { variants: variants.into_iter().collect(), ..Enum::default() });
        }
        for (map, machine) in maps.iter_mut().zip(originals) {
            map.registers.extend((0..machine.hidden.len()).map(|i| common.registers.len() + i));
            let samples = machine.interface.samples.iter();
            let samples: Vec<_> =
                samples.map(|s| map.input(&machine.interface, &common, s)).collect();
            common.samples.extend(samples);
        }
        let machines = [0, 1].map(|side| maps[side].machine(originals[side], &common));
        Alignment { originals, machines, maps }
    }

    pub fn interface(&self) -> &Interface {
        &self.machines[0].interface
    }

    /// An input of the common interface as one machine knows it, if it may be sent to that machine.
    pub fn own_input(&self, side: usize, input: &Input) -> Option<Input> {
        let (map, own) = (&self.maps[side], &self.originals[side].interface);
        let id = map.inputs.iter().position(|id| *id == input.id)?;
        let own_value = |param: &Param| {
            let common = &self.interface().inputs[input.id].params;
            let position =
                common.iter().position(|p| p.register == map.registers[param.register])?;
            let value = match (&input.args[position], own.type_of(param)) {
                (Value::Variant(_, index), Type::Enum(id)) => {
                    Value::Variant(id, map.variants[id].iter().position(|i| i == index)?)
                }
                (value, _) => value.clone(),
            };
            param.domain.contains(&value).then_some(value)
        };
        Some(Input {
            id,
            args: own.inputs[id].params.iter().map(own_value).collect::<Option<_>>()?,
        })
    }

    /// One machine's output, over the common interface.
    pub fn common_output(&self, side: usize, output: &Output) -> Output {
        let Output::Event { id, args } = output else { return output.clone() };
        let (map, own) = (&self.maps[side], &self.originals[side].interface.outputs[*id]);
        let id = map.outputs[*id];
        let args = map.arrange(own, &self.interface().outputs[id], args);
        Output::Event { id, args: args.map(|value| map.value(value)).collect() }
    }

    /// The parameters that both machines choose, but among different variants.
    pub fn unlike_choices(&self) -> Vec<(RegisterId, [Domain; 2])> {
        let [a, b] = self.machines.each_ref().map(chosen_variants);
        let unlike = a.into_iter().filter_map(|(register, ours)| {
            let theirs = b.get(&register).filter(|theirs| **theirs != ours)?.clone();
            Some((register, [ours, theirs].map(|all| Domain::Set(Vec::from_iter(all)))))
        });
        unlike.collect()
    }

    /// What a machine allows for a parameter of an input of the common interface.
    pub fn domain(&self, side: usize, input: usize, param: &Param) -> Option<Domain> {
        let (map, own) = (&self.maps[side], &self.originals[side].interface);
        let params = &own.inputs[map.inputs.iter().position(|id| *id == input)?].params;
        params
            .iter()
            .find(|p| map.registers[p.register] == param.register)
            .map(|p| map.domain(own, p))
    }
}

impl Map {
    /// Adds to `common` what it lacks of `own`.
    fn extend(common: &mut Interface, variants: &mut IndexSet<String>, own: &Interface) -> Map {
        let mut map = Map::default();
        for declared in &own.enums {
            let names = declared.variants.iter().cloned();
            map.variants.push(names.map(|name| variants.insert_full(name).0).collect());
        }
        for register in own.registers.iter().map(common_register) {
            let known = common.registers.iter().position(|other| *other == register);
            map.registers.push(known.unwrap_or_else(|| push(&mut common.registers, register)));
        }
        map.inputs = own.inputs.iter().map(|s| map.merge(&mut common.inputs, own, s)).collect();
        map.outputs = own.outputs.iter().map(|s| map.merge(&mut common.outputs, own, s)).collect();
        map
    }

    /// Signatures are the same if they have the same name, and parameters of the same names and
    /// types.
    fn merge(&self, common: &mut Vec<Signature>, own: &Interface, signature: &Signature) -> usize {
        let param =
            |p: &Param| Param { register: self.registers[p.register], domain: self.domain(own, p) };
        let params: Vec<Param> = signature.params.iter().map(param).collect();
        let mine = |theirs: &Param| params.iter().find(|p| p.register == theirs.register);
        let same = |other: &Signature| {
            other.name == signature.name
                && other.params.len() == params.len()
                && other.params.iter().all(|theirs| mine(theirs).is_some())
        };
        let Some(id) = common.iter().position(same) else {
            return push(common, Signature { params, ..signature.clone() });
        };
        for theirs in &mut common[id].params {
            if let Some(mine) = mine(theirs) {
                theirs.domain = cover(&theirs.domain, &mine.domain);
            }
        }
        id
    }

    fn value(&self, value: &Value) -> Value {
        match value {
            Value::Variant(id, index) => Value::Variant(0, self.variants[*id][*index]),
            Value::Collection(all) => all.map_scalars(common_scalar, |v| self.value(v)).into(),
            Value::Int(_) | Value::Float(_) | Value::Bool(_) | Value::String(_) => value.clone(),
        }
    }

    fn domain(&self, own: &Interface, param: &Param) -> Domain {
        let listed = matches!(own.type_of(param), Type::Enum(_) | Type::Bool);
        match listed.then(|| own.values_of(param, usize::MAX)).flatten() {
            Some(values) => Domain::Set(values.iter().map(|value| self.value(value)).collect()),
            None => param.domain.clone(),
        }
    }

    /// Puts one item for each of `own`'s parameters into `common`'s order.
    fn arrange<'a, T>(
        &'a self,
        own: &'a Signature,
        common: &'a Signature,
        items: &'a [T],
    ) -> impl Iterator<Item = &'a T> {
        common.params.iter().filter_map(move |param| {
            let same = |p: &Param| self.registers[p.register] == param.register;
            own.params.iter().position(same).map(|index| &items[index])
        })
    }

    fn input(&self, own: &Interface, common: &Interface, input: &Input) -> Input {
        let id = self.inputs[input.id];
        let args = self.arrange(&own.inputs[input.id], &common.inputs[id], &input.args);
        Input { id, args: args.map(|value| self.value(value)).collect() }
    }

    fn expr(&self, expr: &Expr) -> Expr {
        let mut expr = expr.clone();
        expr.rewrite(&mut |part| match &mut part.kind {
            ExprKind::Literal(value) => *value = self.value(value),
            ExprKind::Register(id) | ExprKind::Old(id) | ExprKind::New(id) => {
                *id = self.registers[*id];
            }
            ExprKind::Chosen(_)
            | ExprKind::Const(_)
            | ExprKind::Local(_)
            | ExprKind::Unary(..)
            | ExprKind::Binary(..)
            | ExprKind::If(..)
            | ExprKind::Builtin(..)
            | ExprKind::Call(..) => {}
        });
        expr
    }

    fn machine(&self, own: &Machine, common: &Interface) -> Machine {
        let reordered = (0..self.variants.len()).filter(|id| !self.variants[*id].is_sorted());
        let Machine { library, states, .. } =
            enum_order::spelt_out(own, &Vec::from_iter(reordered));
        let mut machine = Machine { library, states, ..Machine::over(common.clone()) };
        self.keep_own_outputs(&own.interface, &mut machine.interface);
        machine.library.consts.iter_mut().for_each(|c| c.value = self.value(&c.value));
        for function in &mut machine.library.functions {
            function.body = self.expr(&function.body);
            let types = function.params.iter_mut().map(|(_, ty)| ty).chain([&mut function.result]);
            types.for_each(|ty| *ty = ty.map_scalars(common_scalar));
        }
        machine.hidden = own.hidden.iter().map(common_register).collect();
        machine.start.extend(machine.hidden.iter().map(|register| register.ty.default_value()));
        for (register, value) in self.registers.iter().zip(&own.start) {
            machine.start[*register] = self.value(value);
        }
        let ids = 0..own.interface.inputs.len();
        let fences: Vec<_> = ids.filter_map(|id| self.fence(&own.interface, common, id)).collect();
        machine.initial = own.initial;
        for state in &mut machine.states {
            state.transitions.iter_mut().for_each(|t| self.transition(&own.interface, common, t));
            let needed =
                |fence: &&Transition| state.transitions.iter().any(|t| t.input == fence.input);
            let needed: Vec<Transition> = fences.iter().filter(needed).cloned().collect();
            state.transitions.splice(0..0, needed);
        }
        machine
    }

    /// Narrows the parameters of the outputs to the variants that this machine may choose.
    fn keep_own_outputs(&self, own: &Interface, common: &mut Interface) {
        for (signature, id) in own.outputs.iter().zip(&self.outputs) {
            let params = self.arrange(signature, &common.outputs[*id], &signature.params);
            let domains: Vec<Domain> = params.map(|param| self.domain(own, param)).collect();
            for (param, domain) in common.outputs[*id].params.iter_mut().zip(domains) {
                param.domain = domain;
            }
        }
    }

    fn transition(&self, own: &Interface, common: &Interface, transition: &mut Transition) {
        transition.input = self.inputs[transition.input];
        if let Guard::When(condition) = &mut transition.guard {
            *condition = self.expr(condition);
        }
        if let Reaction::Emit { output, args, updates, .. } = &mut transition.reaction {
            let signature = &own.outputs[*output];
            *output = self.outputs[*output];
            let arranged = self.arrange(signature, &common.outputs[*output], args);
            *args = arranged.map(|arg| self.expr(arg)).collect();
            for (register, value) in updates {
                (*register, *value) = (self.registers[*register], self.expr(value));
            }
        }
    }

    /// A transition that refuses the values which only the other machine's domains allow.
    fn fence(&self, own: &Interface, common: &Interface, id: usize) -> Option<Transition> {
        let mut outside = Vec::new();
        for param in &own.inputs[id].params {
            let (register, domain) = (self.registers[param.register], self.domain(own, param));
            let test = |op, value| Expr::binary(op, Expr::register(register), Expr::literal(value));
            let params = &common.inputs[self.inputs[id]].params;
            match domain {
                _ if params.iter().any(|p| p.register == register && p.domain == domain) => {}
                Domain::Any => {}
                Domain::Range(low, high) => {
                    outside.extend([test(BinaryOp::Lt, low), test(BinaryOp::Gt, high)]);
                }
                Domain::Set(values) => {
                    let tests: Vec<Expr> =
                        values.into_iter().map(|v| test(BinaryOp::Ne, v)).collect();
                    outside.extend(chain(&tests, &|a, b| Expr::binary(BinaryOp::And, a, b)));
                }
            }
        }
        let guard = Guard::When(chain(&outside, &|a, b| Expr::binary(BinaryOp::Or, a, b))?);
        Some(Transition::new(self.inputs[id], guard, Reaction::Refused))
    }
}

fn push<T>(items: &mut Vec<T>, item: T) -> usize {
    items.push(item);
    items.len() - 1
}

fn common_register(register: &Register) -> Register {
    Register { ty: register.ty.map_scalars(common_scalar), ..register.clone() }
}

fn common_scalar(scalar: Scalar) -> Scalar {
    match scalar {
        Scalar::Enum(_) => Scalar::Enum(0),
        Scalar::Int | Scalar::Float | Scalar::Bool | Scalar::String => scalar,
    }
}

/// By parameter, the variants or bools that an aligned machine may choose for it.
fn chosen_variants(machine: &Machine) -> BTreeMap<RegisterId, BTreeSet<Value>> {
    let mut chosen = BTreeMap::new();
    for (_, transition) in transitions(machine) {
        let Label::Event(output) = transition.reaction.label() else { continue };
        for (position, register, _) in transition.choices(&machine.interface) {
            if let Domain::Set(all) = &machine.interface.outputs[output].params[position].domain {
                chosen.entry(register).or_insert_with(|| all.iter().cloned().collect());
            }
        }
    }
    chosen
}

/// A domain that includes both.
fn cover(a: &Domain, b: &Domain) -> Domain {
    match (a, b) {
        (Domain::Any, _) | (_, Domain::Any) => Domain::Any,
        (Domain::Set(a), Domain::Set(b)) => {
            Domain::Set(a.iter().chain(b).cloned().collect::<IndexSet<_>>().into_iter().collect())
        }
        (Domain::Range(a, b), Domain::Range(c, d)) => {
            Domain::Range(a.min(c).clone(), b.max(d).clone())
        }
        (Domain::Range(low, high), Domain::Set(values))
        | (Domain::Set(values), Domain::Range(low, high)) => Domain::Range(
            values.iter().fold(low, Ord::min).clone(),
            values.iter().fold(high, Ord::max).clone(),
        ),
    }
}

/// Balanced, so that a large set does not nest deeply.
pub fn chain(operands: &[Expr], join: &dyn Fn(Expr, Expr) -> Expr) -> Option<Expr> {
    if operands.len() < 2 {
        return operands.first().cloned();
    }
    let (left, right) = operands.split_at(operands.len() / 2);
    Some(join(chain(left, join)?, chain(right, join)?))
}
