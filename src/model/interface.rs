//! What can be seen of a system from outside: its inputs, outputs and their parameters.

use super::{Input, InputId, Origin, Output, OutputId, RegisterId, Type, Value};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Interface {
    pub name: String,
    pub doc: String,
    pub enums: Vec<Enum>,
    /// One for each parameter name, in order of first appearance in `inputs`, then in `outputs`.
    pub registers: Vec<Register>,
    pub inputs: Vec<Signature>,
    pub outputs: Vec<Signature>,
    pub samples: Vec<Input>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Enum {
    pub name: String,
    /// Never empty.
    pub variants: Vec<String>,
    pub doc: String,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Register {
    pub name: String,
    pub ty: Type,
    pub origin: Origin,
}

/// The declaration of an input or an output.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signature {
    pub name: String,
    pub params: Vec<Param>,
    pub doc: String,
    pub origin: Origin,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Param {
    /// Gives the parameter its name and type.
    pub register: RegisterId,
    pub domain: Domain,
}

/// The values that may be sent for a parameter, or chosen for an output's enum. Never empty.
#[derive(Clone, Debug, PartialEq)]
pub enum Domain {
    /// Every value of the type.
    Any,
    /// Ints or floats, both ends included.
    Range(Value, Value),
    Set(Vec<Value>),
}

impl Domain {
    pub fn contains(&self, value: &Value) -> bool {
        match self {
            Domain::Any => true,
            Domain::Range(low, high) => low <= value && value <= high,
            Domain::Set(values) => values.contains(value),
        }
    }
}

impl Interface {
    pub fn input_named(&self, name: &str) -> Option<InputId> {
        self.inputs.iter().position(|input| input.name == name)
    }

    pub fn output_named(&self, name: &str) -> Option<OutputId> {
        self.outputs.iter().position(|output| output.name == name)
    }

    pub fn type_of(&self, param: &Param) -> Type {
        self.registers[param.register].ty
    }

    /// Whether a register is one of an input's parameters.
    pub fn receives(&self, input: InputId, register: RegisterId) -> bool {
        self.inputs[input].params.iter().any(|param| param.register == register)
    }

    /// Every value of a parameter, if there are at most `limit`.
    pub fn values_of(&self, param: &Param, limit: usize) -> Option<Vec<Value>> {
        let values: Vec<Value> = match (&param.domain, self.type_of(param)) {
            (Domain::Set(values), _) => values.clone(),
            (Domain::Range(Value::Int(low), Value::Int(high)), _) => {
                if high.abs_diff(*low) >= limit as u64 {
                    return None;
                }
                (*low..=*high).map(Value::Int).collect()
            }
            (Domain::Any, ty) => self.values_of_type(ty)?,
            _ => return None,
        };
        (values.len() <= limit).then_some(values)
    }

    /// Every value of `bool` or of an enum.
    pub fn values_of_type(&self, ty: Type) -> Option<Vec<Value>> {
        match ty {
            Type::Bool => Some(vec![Value::Bool(false), Value::Bool(true)]),
            Type::Enum(id) => {
                Some((0..self.enums[id].variants.len()).map(|i| Value::Variant(id, i)).collect())
            }
            Type::Int | Type::Float | Type::String => None,
            Type::List(_) | Type::Set(_) | Type::Map(..) => None,
        }
    }

    /// Every concrete form of an input, if there are at most `limit`.
    pub fn forms_of(&self, id: InputId, limit: usize) -> Option<Vec<Input>> {
        let mut forms: Vec<Vec<Value>> = vec![Vec::new()];
        for param in &self.inputs[id].params {
            let values = self.values_of(param, limit / forms.len())?;
            let extend = |args: &Vec<Value>| {
                let longer =
                    |value: &Value| [args.as_slice(), std::slice::from_ref(value)].concat();
                values.iter().map(longer).collect::<Vec<_>>()
            };
            forms = forms.iter().flat_map(extend).collect();
        }
        Some(forms.into_iter().map(|args| Input { id, args }).collect())
    }

    /// The observable registers that a step writes, in the order that it writes them.
    pub fn writes<'a>(
        &'a self,
        input: &'a Input,
        output: &'a Output,
    ) -> impl Iterator<Item = (RegisterId, &'a Value)> {
        let events = match output {
            Output::Event { id, args } => {
                Some([(&self.inputs[input.id], &input.args), (&self.outputs[*id], args)])
            }
            Output::Silent | Output::Refused => None,
        };
        events.into_iter().flatten().flat_map(|(signature, args)| {
            signature.params.iter().map(|param| param.register).zip(args)
        })
    }
}
