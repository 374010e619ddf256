//! Asks z3 for inputs that follow some edges to a suspect.

use std::collections::{BTreeMap, BTreeSet};

use super::formula::{INT_PRELUDE, OTHER_PRELUDE, Writer, all, any};
use super::process::Answer;
use super::{Z3, declare, reply};
use crate::analysis::diff::induction::{Edge, Induction, Question, Scene, Suspect};
use crate::analysis::diff::product::Joint;
use crate::analysis::symbolic::{Sort, Term, Variable};
use crate::model::{Input, Type};

/// A suspect, with the position of its pair.
pub type Goal<'a> = (usize, &'a Suspect);
/// For each step, the edges that it may take, each with the position of its source.
pub type Layers<'a> = Vec<Vec<(usize, &'a Edge)>>;

/// Every edge that each of the first steps may take, for as many steps as have `limit` in all.
pub fn unroll(induction: &Induction, steps: usize, limit: usize) -> Layers<'_> {
    let (mut layers, mut sources, mut count) = (Vec::new(), BTreeSet::from([0]), 0);
    while layers.len() < steps {
        let edges = |source: usize| induction.pairs[source].edges.iter().map(move |e| (source, e));
        let layer: Vec<(usize, &Edge)> = sources.into_iter().flat_map(edges).collect();
        count += layer.len();
        if layer.is_empty() || count > limit {
            break;
        }
        sources = layer.iter().map(|(_, edge)| edge.target).collect();
        layers.push(layer);
    }
    layers
}

impl Z3<'_> {
    /// Inputs that take one edge of each layer, then meet one of the goals. An error says whether
    /// there are none, or z3 could not tell.
    pub fn solve_path(
        &mut self,
        induction: &Induction,
        start: &Joint,
        layers: &[Vec<(usize, &Edge)>],
        goals: &[Goal],
        work: u64,
    ) -> Result<Vec<Input>, Answer> {
        let (mut variables, mut assertions) = (BTreeMap::new(), String::new());
        let mut functions = BTreeSet::new();
        for step in 0..=layers.len() {
            let mut writer = Writer::exact(self.interface, step);
            let mut options = Vec::new();
            for (source, edge) in layers.get(step).into_iter().flatten() {
                let happens = option(&mut writer, step, *source, &edge.scene, &Question::Agree);
                let next = |register| edge.scene.next(register).clone();
                options.push(all([
                    happens,
                    arrive(&mut writer, induction, step + 1, edge.target, next),
                ]));
            }
            for (source, suspect) in goals.iter().filter(|_| step == layers.len()) {
                options.push(option(&mut writer, step, *source, &suspect.scene, &suspect.question));
            }
            assertions += &format!("(assert {})\n", any(options));
            if step == 0 {
                let values: Vec<_> = start.iter().flat_map(|at| &at.registers).collect();
                let first = arrive(&mut writer, induction, 0, 0, |r| Term::value(values[r]));
                assertions += &format!("(assert {first})\n");
            }
            functions.extend(writer.functions);
            variables.extend(writer.variables);
            variables.extend([(format!("pair{step}"), "Int"), (format!("input{step}"), "Int")]);
        }
        let declarations = declare(&functions, &variables);
        let script = format!("{INT_PRELUDE}{OTHER_PRELUDE}{declarations}{assertions}");
        match self.check_afresh(work, &script) {
            Answer::Sat => {
                let inputs = (0..=layers.len()).map(|step| self.input_at(step));
                inputs.collect::<Option<_>>().ok_or(Answer::Unknown)
            }
            other => Err(other),
        }
    }

    fn input_at(&mut self, step: usize) -> Option<Input> {
        let interface = self.interface;
        let mut value = |name: String, ty| {
            reply::value(&self.process.ask(&format!("(get-value ({name}))"))?, ty)
        };
        let id = usize::try_from(value(format!("input{step}"), Type::Int)?.as_int()?).ok()?;
        let args = interface.inputs.get(id)?.params.iter().map(|param| {
            let (variable, ty) = (Variable::Param(param.register), interface.type_of(param));
            let name = Writer::exact(interface, step).variable(variable, Sort::of(ty), step);
            value(name, ty).filter(|value| param.domain.contains(value))
        });
        Some(Input { id, args: args.collect::<Option<_>>()? })
    }
}

fn option(
    writer: &mut Writer,
    step: usize,
    source: usize,
    scene: &Scene,
    question: &Question,
) -> String {
    let happens = writer.happens(scene, question);
    format!("(and (= pair{step} {source}) (= input{step} {}) {happens})", scene.input)
}

/// That the machines are in a pair before a step, with these values in its registers.
fn arrive(
    writer: &mut Writer,
    induction: &Induction,
    step: usize,
    pair: usize,
    value: impl Fn(usize) -> Term,
) -> String {
    let mut parts = vec![format!("(= pair{step} {pair})")];
    for register in induction.pairs[pair].variables() {
        let sort = Sort::of(induction.types[register]);
        let name = writer.variable(Variable::Register(register), sort, step);
        parts.push(format!("(= {name} {})", writer.term(&value(register))));
    }
    parts.push(writer.take_axioms());
    all(parts)
}
