//! Writes terms and scenes in SMT-LIB. No name from a user's file appears in it.
//!
//! Ints are exact, overflow and truncating division included. A float is a real, and each float
//! operation is the exact one followed by `round`, of which only its error bound is known. So what
//! is proved holds for IEEE floats, but a model may be spurious, and is always replayed.
//!
//! Collections have one uninterpreted sort. A built-in that has no arithmetic here is one
//! uninterpreted function for its value, and another for whether it fails.

use std::collections::{BTreeMap, BTreeSet};

use crate::analysis::diff::induction::{Question, Scene};
use crate::analysis::symbolic::{Interval, Node, Outcome, Range, Ranges, Sort, Term, Variable};
use crate::model::{Builtin, Domain, Interface, Value};

/// SMT-LIB's `div` and `mod` are Euclidean. The language's truncate toward zero.
pub const INT_PRELUDE: &str = "\
(define-fun quotient ((a Int) (b Int)) Int (ite (>= a 0) (div a b) (- (div (- a) b))))
(define-fun remainder ((a Int) (b Int)) Int (ite (>= a 0) (mod a b) (- (mod (- a) b))))
(define-fun overflows ((a Int)) Bool (or (< a (- 9223372036854775808)) (> a 9223372036854775807)))
";

/// `rounds` allows a little more than a float's rounding error, 2^-53 of it or 2^-1075, and `near`
/// a little less than the language's tolerance.
pub const OTHER_PRELUDE: &str = "\
(declare-fun round (Real) Real)
(declare-fun float-remainder (Real Real) Real)
(declare-fun too-long (String) Bool)
(declare-sort Collection 0)
(declare-fun precedes (Collection Collection) Bool)
(define-fun size ((x Real)) Real (ite (< x 0.0) (- x) x))
(define-fun rounds ((x Real)) Bool
  (<= (size (- (round x) x)) (+ (* 0.00000000000000012 (size x)) 0.000000000000000000000000000001)))
(define-fun near ((x Real) (y Real)) Bool
  (let ((gap (size (- x y))))
    (or (<= gap 0.000000000000999) (<= gap (* 0.000000000999 (size x))))))
";

/// z3's characters end a little above this. The gap leaves it others to stand for those it lacks.
const LAST_CHARACTER: char = '\u{2f000}';

/// Writes formulas about one step of a run.
pub struct Writer<'a> {
    interface: &'a Interface,
    step: usize,
    /// Whether to keep to linear integer arithmetic, which is all that the Horn solver handles
    /// well. Anything else then becomes a variable that may have any value.
    linear: bool,
    /// The sort of each variable that was used.
    pub variables: BTreeMap<String, &'static str>,
    /// The declaration of each uninterpreted function that was used.
    pub functions: BTreeSet<String>,
    /// The constant that names each known collection.
    collections: BTreeMap<Value, String>,
    /// The variables that stand for what was left out, by its text.
    stand_ins: BTreeMap<String, String>,
    /// True of floats, and needed by the formulas written since they were last taken.
    axioms: Vec<String>,
    /// The same of the ints that built-ins give.
    bounds: Vec<String>,
}

pub fn all(parts: impl IntoIterator<Item = String>) -> String {
    format!("(and true {})", parts.into_iter().collect::<Vec<_>>().join(" "))
}

pub fn any(parts: impl IntoIterator<Item = String>) -> String {
    format!("(or false {})", parts.into_iter().collect::<Vec<_>>().join(" "))
}

pub fn int(n: i128) -> String {
    if n < 0 { format!("(- {})", n.unsigned_abs()) } else { n.to_string() }
}

/// Every float is a finite decimal, of at most 1074 places.
fn real(x: f64) -> String {
    let digits = format!("{:.1074}", x.abs());
    let digits = format!("{}0", digits.trim_end_matches('0'));
    if x < 0.0 { format!("(- {digits})") } else { digits }
}

fn within(term: &str, Range { low, high }: Range) -> impl Iterator<Item = String> + use<> {
    let low = low.map(|low| format!("(<= {} {term})", int(low)));
    low.into_iter().chain(high.map(|high| format!("(<= {term} {})", int(high))))
}

fn sort_name(sort: Sort) -> &'static str {
    match sort {
        Sort::Int => "Int",
        Sort::Float => "Real",
        Sort::String => "String",
        Sort::Collection(_) => "Collection",
    }
}

impl<'a> Writer<'a> {
    pub fn exact(interface: &'a Interface, step: usize) -> Self {
        let (variables, functions, collections, stand_ins, axioms, bounds) = Default::default();
        let linear = false;
        Writer {
            interface,
            step,
            linear,
            variables,
            functions,
            collections,
            stand_ins,
            axioms,
            bounds,
        }
    }

    pub fn linear(interface: &'a Interface) -> Self {
        Writer { linear: true, ..Writer::exact(interface, 0) }
    }

    /// That the scene takes place, and in it what the question asks.
    pub fn happens(&mut self, scene: &Scene, question: &Question) -> String {
        let mut parts = self.setting(scene);
        let (a, b) = (&scene.case.outcomes[0], &scene.case.outcomes[1]);
        let fails = [self.fails(a, b), self.fails(b, a)];
        let shown = || a.args.iter().zip(&b.args).filter(|(x, y)| x != y);
        parts.push(match question {
            Question::OneFails => format!("(xor {} {})", fails[0], fails[1]),
            _ => format!("(not {})", any(fails)),
        });
        match question {
            Question::OneFails => {}
            Question::AnswersDiffer if !a.is_like(b) => {}
            Question::AnswersDiffer => {
                parts.push(format!("(not {})", all(shown().map(|(x, y)| self.matches(x, y)))));
            }
            Question::Agree | Question::Unequal(..) => {
                // `matches` is stricter than the tolerance, so it cannot be assumed of floats.
                let exact = shown().filter(|(x, _)| !x.sort().has_tolerance());
                parts.extend(exact.map(|(x, y)| self.matches(x, y)));
            }
        }
        if let Question::Unequal(x, y) = question {
            parts.push(format!("(distinct {} {})", self.term(x), self.term(y)));
        }
        parts.push(self.take_axioms());
        all(parts)
    }

    pub fn take_axioms(&mut self) -> String {
        let mut axioms = std::mem::take(&mut self.axioms);
        axioms.retain(|_| !self.linear);
        axioms.append(&mut self.bounds);
        axioms.sort();
        axioms.dedup();
        all(axioms)
    }

    pub fn variable(&mut self, variable: Variable, sort: Sort, step: usize) -> String {
        let name = match variable {
            Variable::Register(register) => format!("r{register}_{step}"),
            Variable::Param(register) => format!("p{register}_{step}"),
            Variable::Chosen(register, choice) => format!("c{register}{choice:?}_{step}"),
        };
        if sort == Sort::Int || !self.linear {
            self.variables.insert(name.clone(), sort_name(sort));
        }
        name
    }

    fn setting(&mut self, scene: &Scene) -> Vec<String> {
        let mut parts = Vec::new();
        for (term, range) in scene.case.assumed.iter() {
            parts.extend(within(&self.term(term), range));
        }
        let registers = scene.floats.iter().map(|(r, span)| (Variable::Register(*r), span.clone()));
        let mut floats: Vec<(Variable, Interval)> = registers.collect();
        for param in &self.interface.inputs[scene.input].params {
            let (variable, sort) =
                (Variable::Param(param.register), Sort::of(self.interface.type_of(param)));
            let name = self.variable(variable, sort, self.step);
            if let Domain::Set(values) = &param.domain
                && (sort == Sort::Int || !self.linear)
            {
                let members = values.iter().map(|value| self.term(&Term::value(value)));
                parts.push(any(members.map(|member| format!("(= {name} {member})"))));
            }
            if sort == Sort::Float {
                floats.push((variable, Interval::of_param(self.interface, param)));
            }
        }
        for (variable, span) in floats {
            if let Interval::Between(Value::Float(low), Value::Float(high)) = span {
                let name = self.variable(variable, Sort::Float, self.step);
                self.axioms.push(format!("(<= {} {name} {})", real(low), real(high)));
                self.axioms.push(format!("(= (round {name}) {name})"));
            }
        }
        parts
    }

    /// A risk that either machine leaves open is written for both, so that the same risks make the
    /// same formula.
    fn fails(&mut self, outcome: &Outcome, other: &Outcome) -> String {
        let open = |(risk, open): &(&Term, &bool)| **open || other.risks.get(risk) == Some(&true);
        any(outcome.risks.iter().filter(open).map(|(risk, _)| self.risk(risk)))
    }

    fn risk(&mut self, result: &Term) -> String {
        if let Node::Apply(builtin, args, _) = result.node() {
            let operands: Vec<String> = args.iter().map(|arg| self.term(arg)).collect();
            let fails = self.uninterpreted(*builtin, args, &operands, "Bool");
            return self.stand_in(self.linear, fails, "Bool");
        }
        let text = self.term(result);
        let limit = real(f64::MAX);
        let formula = match result.node() {
            Node::Remainder(_, divisor) => format!("(= {} 0)", self.term(divisor)),
            Node::Quotient(_, divisor) => {
                format!("(or (= {} 0) (overflows {text}))", self.term(divisor))
            }
            Node::FloatRemainder(_, divisor) => format!("(= {} 0.0)", self.term(divisor)),
            Node::FloatQuotient(_, divisor) => {
                format!("(or (= {} 0.0) (> (size {text}) {limit}))", self.term(divisor))
            }
            _ => match result.sort() {
                Sort::Int => format!("(overflows {text})"),
                Sort::Float => format!("(> (size {text}) {limit})"),
                Sort::String | Sort::Collection(_) => format!("(too-long {text})"),
            },
        };
        self.stand_in(self.linear && result.sort() != Sort::Int, formula, "Bool")
    }

    fn matches(&mut self, x: &Term, y: &Term) -> String {
        let relation = if x.sort() == Sort::Float { "near" } else { "=" };
        let formula = format!("({relation} {} {})", self.term(x), self.term(y));
        self.stand_in(self.linear && x.sort() != Sort::Int, formula, "Bool")
    }

    fn stand_in(&mut self, needed: bool, text: String, sort: &'static str) -> String {
        if !needed {
            return text;
        }
        let fresh = format!("u{}_{}", self.stand_ins.len(), self.step);
        let name = self.stand_ins.entry(text).or_insert(fresh).clone();
        self.variables.insert(name.clone(), sort);
        name
    }

    pub fn term(&mut self, term: &Term) -> String {
        let operands: Vec<String> =
            term.children().into_iter().map(|part| self.term(part)).collect();
        let apply = |name: &str| format!("({name} {})", operands.join(" "));
        let (text, is_linear) = match term.node() {
            Node::Variable(variable, sort) => return self.variable(*variable, *sort, self.step),
            Node::Literal(Value::Float(x)) => return real(*x),
            Node::Literal(value @ Value::Collection(_)) => return self.collection(value),
            Node::Literal(value) => return self.string(value.as_str().unwrap_or_default()),
            Node::Sum(parts, constant) if parts.is_empty() => return int(*constant),
            Node::Sum(parts, constant) => {
                let multiples = parts.iter().zip(&operands);
                let multiples = multiples.map(|((_, k), part)| format!(" (* {} {part})", int(*k)));
                return format!("(+ {}{})", int(*constant), multiples.collect::<String>());
            }
            Node::Product(..) => (apply("*"), false),
            Node::Quotient(_, k) => (apply("quotient"), k.as_int().is_some_and(|k| k != 0)),
            Node::Remainder(_, k) => (apply("remainder"), k.as_int().is_some_and(|k| k != 0)),
            Node::Len(_) => (apply("str.len"), false),
            Node::Floor(_) => (apply("to_int"), false),
            Node::Order(a, _) => {
                let below = apply(match a.sort() {
                    Sort::Int | Sort::Float => "<",
                    Sort::String => "str.<",
                    Sort::Collection(_) => "precedes",
                });
                (format!("(ite {} 0 (ite {below} (- 1) 1))", apply("=")), false)
            }
            Node::FloatOf(_) => return self.rounded(apply("to_real")),
            Node::Apply(builtin, args, sort) => {
                let text = self.uninterpreted(*builtin, args, &operands, sort_name(*sort));
                if *sort != Sort::Int {
                    return text;
                }
                let text = self.stand_in(self.linear, text, "Int");
                self.bounds.extend(within(&text, Ranges::default().of(term)));
                return text;
            }
            Node::FloatNeg(_) => return apply("-"),
            Node::FloatSum(..) => return self.rounded(apply("+")),
            Node::FloatProduct(..) => return self.rounded(apply("*")),
            Node::FloatQuotient(..) => return self.rounded(apply("/")),
            Node::FloatRemainder(..) => return apply("float-remainder"),
            Node::Join(_) => return apply("str.++ \"\""),
        };
        self.stand_in(self.linear && !is_linear, text, "Int")
    }

    /// A built-in's value or, as a `Bool`, whether it fails. Each list of sorts has its own function.
    fn uninterpreted(
        &mut self,
        builtin: Builtin,
        args: &[Term],
        operands: &[String],
        result: &str,
    ) -> String {
        let sorts: Vec<&str> = args.iter().map(|arg| sort_name(arg.sort())).collect();
        let name = format!("{builtin:?}-{}-{result}", sorts.join("-"));
        self.functions.insert(format!("(declare-fun {name} ({}) {result})\n", sorts.join(" ")));
        format!("({name} {})", operands.join(" "))
    }

    fn collection(&mut self, value: &Value) -> String {
        let unused = format!("k{}_{}", self.collections.len(), self.step);
        let name = self.collections.entry(value.clone()).or_insert(unused).clone();
        if !self.linear {
            self.variables.insert(name.clone(), sort_name(Sort::of(value.ty())));
        }
        name
    }

    fn rounded(&mut self, exact: String) -> String {
        self.axioms.push(format!("(rounds {exact})"));
        format!("(round {exact})")
    }

    fn string(&mut self, text: &str) -> String {
        let escaped = text.chars().map(|c| format!("\\u{{{:x}}}", u32::from(c)));
        let literal = format!("\"{}\"", escaped.collect::<String>());
        let beyond = !self.linear && text.chars().any(|c| c > LAST_CHARACTER);
        self.stand_in(beyond, literal, "String")
    }
}
