//! A line that reads another input's parameter in place of its own.
//!
//! Every parameter is a register, so a line that was copied from another input still compiles. But
//! reading an earlier argument is also what registers are for. So the lint speaks only if the line's
//! own argument, of the same type, is then used by nothing at all.

use indexmap::IndexMap;
use rustc_hash::FxHashSet;

use super::survey::Survey;
use super::{At, MISTAKEN, capped};
use crate::lang::diagnostic::{Diagnostic, Fix};
use crate::lang::quote_name;
use crate::lang::suggest::quoted;
use crate::model::{
    Expr, ExprKind, InputId, Machine, Origin, Reaction, RegisterId, Rule, StateId, TransitionId,
    WrittenLine, transitions,
};

pub fn mistaken(survey: &Survey) -> Vec<Diagnostic> {
    let uses = Uses::of(survey.machine);
    let found = survey.lines.all.iter().flat_map(|line| suspects(survey, &uses, line));
    capped(found, |suspect| suspect.report(survey.machine))
}

struct Uses {
    /// For each register that holds nothing but arguments of inputs, the first of those inputs.
    senders: Vec<Option<InputId>>,
    /// The arguments that some transition of a state reads.
    read: FxHashSet<(StateId, InputId, RegisterId)>,
    in_rules: FxHashSet<RegisterId>,
}

impl Uses {
    fn of(machine: &Machine) -> Self {
        let (interface, mut read) = (&machine.interface, FxHashSet::default());
        let mut senders = vec![None; machine.start.len()];
        for (id, input) in interface.inputs.iter().enumerate().rev() {
            input.params.iter().for_each(|param| senders[param.register] = Some(id));
        }
        for ((state, _), transition) in transitions(machine) {
            let registers = transition.expressions().flat_map(Expr::registers);
            let own = registers.filter(|id| interface.receives(transition.input, *id));
            read.extend(own.map(|id| (state, transition.input, id)));
            for (id, value) in transition.assignments(interface) {
                if value.kind != ExprKind::Register(id) {
                    senders[id] = None;
                }
            }
        }
        let conditions = machine.rules.iter().flat_map(Rule::conditions);
        Uses { senders, read, in_rules: conditions.flat_map(Expr::registers).collect() }
    }

    /// Whether no line for this input and state reads the argument, and no later step can.
    fn ignore(&self, survey: &Survey, at: TransitionId, param: RegisterId) -> bool {
        let transition = survey.transition(at);
        let is_kept = matches!(transition.reaction, Reaction::Emit { .. })
            && survey.search.liveness(0).is_live(transition.reaction.target(at.0), param);
        !is_kept
            && !self.in_rules.contains(&param)
            && !self.read.contains(&(at.0, transition.input, param))
    }
}

struct Suspect {
    input: InputId,
    foreign: RegisterId,
    sender: InputId,
    reads: Vec<Origin>,
    /// The line's own parameters that may have been meant. Never empty.
    candidates: Vec<RegisterId>,
}

fn suspects(survey: &Survey, uses: &Uses, line: &WrittenLine) -> Vec<Suspect> {
    let (machine, transition) = (survey.machine, line.first(survey.machine));
    let (input, interface) = (transition.input, &machine.interface);
    let own = interface.inputs[input].params.iter().map(|param| param.register);
    let ignored: Vec<_> =
        own.filter(|id| line.copies.iter().all(|at| uses.ignore(survey, *at, *id))).collect();
    // A line for several inputs is meant to treat them alike.
    if ignored.is_empty() || line.inputs(machine).len() > 1 {
        return Vec::new();
    }
    let mut reads: IndexMap<RegisterId, Vec<Origin>> = IndexMap::new();
    for expr in transition.expressions() {
        expr.visit(&mut |part| match part.kind {
            ExprKind::Register(id) if !interface.receives(input, id) => {
                reads.entry(id).or_default().push(part.origin);
            }
            _ => {}
        });
    }
    let suspect = |(foreign, reads): (RegisterId, Vec<Origin>)| {
        let fits = |id: &RegisterId| machine.register(*id).ty == machine.register(foreign).ty;
        let candidates: Vec<_> = ignored.iter().copied().filter(fits).collect();
        let sender = uses.senders[foreign].filter(|_| !candidates.is_empty())?;
        Some(Suspect { input, foreign, sender, reads, candidates })
    };
    reads.into_iter().filter_map(suspect).collect()
}

impl Suspect {
    fn report(&self, machine: &Machine) -> Diagnostic {
        let name = |id: RegisterId| &machine.register(id).name;
        let [input, sender] =
            [self.input, self.sender].map(|id| quoted(&machine.interface.inputs[id].name));
        let (foreign, own) = (quoted(name(self.foreign)), quoted(name(self.candidates[0])));
        let mut finding = MISTAKEN
            .warning(format!("{input} reads {foreign}, and ignores its own {own}"))
            .at(self.reads[0], format!("this is what an earlier {sender} was sent"));
        let meant = self.candidates.iter().map(|id| (quote_name(name(*id)), ""));
        let earlier = format!("old({})", quote_name(name(self.foreign)));
        for (text, proviso) in meant.chain([(earlier, ", if the earlier value is meant")]) {
            let spans = self.reads.iter().filter_map(|read| read.span());
            let edits = spans.map(|span| (span, text.clone())).collect();
            finding.fixes.push(Fix { title: format!("write {}{proviso}", quoted(&text)), edits });
        }
        finding
    }
}
