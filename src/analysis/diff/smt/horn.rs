//! Asks z3 for the invariants that induction lacks, as Horn clauses: one predicate for each pair of
//! states, one clause for each edge.

use super::formula::{INT_PRELUDE, Writer};
use super::paths::{Goal, Layers};
use super::process::Answer;
use super::{Z3, reply};
use crate::analysis::diff::induction::{Edge, Induction, Question, Scene};
use crate::analysis::diff::product::Joint;
use crate::analysis::symbolic::{Sort, Term, Variable};

/// These would merge steps of a derivation, which is read back step by step.
const KEEP_STEPS: &str = "\
(set-option :produce-proofs true)
(set-option :fp.xform.inline_linear false)
(set-option :fp.xform.inline_eager false)
(set-option :fp.xform.slice false)
(set-option :fp.xform.subsumption_checker false)
";

pub enum Reach<'a> {
    Never,
    /// By these edges, if what was left out of the clauses allows.
    Perhaps(Layers<'a>, Goal<'a>),
    Unknown,
}

impl Z3<'_> {
    /// Whether any of the goals can be reached.
    pub fn reach<'i>(
        &mut self,
        induction: &'i Induction,
        start: &Joint,
        goals: &[Goal<'i>],
        work: u64,
    ) -> Reach<'i> {
        let pairs = induction.pairs.values().enumerate();
        let edges: Vec<(usize, &Edge)> = pairs
            .flat_map(|(index, pair)| pair.edges.iter().map(move |edge| (index, edge)))
            .collect();
        let mut solve = |traced: bool| {
            let clauses = Clauses { z3: self, induction, traced }.all(start, &edges, goals);
            let options = if traced { KEEP_STEPS } else { "" };
            self.check_afresh(work, &format!("{options}(set-logic HORN)\n{INT_PRELUDE}{clauses}"))
        };
        match solve(false) {
            Answer::Sat => return Reach::Never,
            Answer::Unsat if solve(true) == Answer::Unsat => {}
            _ => return Reach::Unknown,
        }
        let mut choices = reply::choices(&self.process.ask("(get-proof)").unwrap_or_default());
        let goal = choices.pop().and_then(|choice| goals.get(choice));
        let layers = choices.iter().map(|choice| edges.get(*choice).map(|edge| vec![*edge]));
        let path = layers.collect::<Option<Layers>>().zip(goal);
        path.map_or(Reach::Unknown, |(layers, goal)| Reach::Perhaps(layers, *goal))
    }
}

struct Clauses<'a> {
    z3: &'a Z3<'a>,
    induction: &'a Induction,
    /// Whether each fact also holds its step's number and the edge or goal that it came by.
    traced: bool,
}

impl Clauses<'_> {
    fn all(&self, start: &Joint, edges: &[(usize, &Edge)], goals: &[Goal]) -> String {
        let mut text = String::new();
        for pair in 0..self.induction.pairs.len() {
            let sorts = "Int ".repeat(self.variables(pair).count() + 2);
            text += &format!("(declare-fun at{pair} ({sorts}) Bool)\n");
        }
        text += "(declare-fun at-goal (Int Int) Bool)\n";
        let values: Vec<_> = start.iter().flat_map(|at| &at.registers).collect();
        let mut writer = Writer::linear(self.z3.interface);
        let first = self.variables(0).map(|register| writer.term(&Term::value(values[register])));
        text += &format!("(assert (at0 0 0 {}))\n", first.collect::<Vec<_>>().join(" "));
        for (number, (source, edge)) in edges.iter().enumerate() {
            text += &self.clause(*source, &edge.scene, &Question::Agree, number, Some(edge.target));
        }
        for (number, (source, suspect)) in goals.iter().enumerate() {
            text += &self.clause(*source, &suspect.scene, &suspect.question, number, None);
        }
        text + "(assert (forall ((step Int) (by Int)) (=> (at-goal step by) false)))\n"
    }

    /// The int registers that a pair's predicate is over.
    fn variables(&self, pair: usize) -> impl Iterator<Item = usize> {
        let is_int = |register: &usize| Sort::of(self.induction.types[*register]) == Sort::Int;
        self.induction.pairs[pair].variables().filter(is_int)
    }

    fn clause(
        &self,
        source: usize,
        scene: &Scene,
        question: &Question,
        number: usize,
        target: Option<usize>,
    ) -> String {
        let mut writer = Writer::linear(self.z3.interface);
        let before =
            self.variables(source).map(|r| writer.variable(Variable::Register(r), Sort::Int, 0));
        let before = before.collect::<Vec<_>>().join(" ");
        let condition = writer.happens(scene, question);
        let trace = if self.traced { format!("(+ step 1) {number}") } else { "0 0".to_owned() };
        let head = match target {
            Some(target) => {
                let after =
                    self.variables(target).map(|register| writer.term(scene.next(register)));
                format!("(at{target} {trace} {})", after.collect::<Vec<_>>().join(" "))
            }
            None => format!("(at-goal {trace})"),
        };
        let bound: String =
            writer.variables.iter().map(|(name, sort)| format!(" ({name} {sort})")).collect();
        let body = format!("(and (at{source} step by {before}) {condition})");
        format!("(assert (forall ((step Int) (by Int){bound}) (=> {body} {head})))\n")
    }
}
