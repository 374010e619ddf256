//! What is said of the name, keyword or sign under the pointer.

use super::Document;
use super::signature::overloads_of;
use crate::lang::syntax::Token;
use crate::lang::syntax::tree::ItemKind;
use crate::lang::{Namespace, Symbol, quote_name};
use crate::model::{
    Builtin, ExprKind, InputId, Notation, Reaction, RegisterId, Signature, Span, State,
};

/// A list in a hover or a hint names this many, and counts the rest.
const MAX_LISTED: usize = 12;

impl Document {
    /// The hovered text, and Markdown about it.
    pub fn hover(&self, offset: usize) -> Option<(Span, String)> {
        let (token, span) = self.token_at(offset)?;
        if self.symbol_of(span.start).is_none()
            && let Some(meaning) = self.token_meaning(*token, span)
        {
            return Some((span.clone(), meaning));
        }
        let found = self.reference_at(offset)?;
        Some((found.span.clone(), self.symbol_meaning(found.symbol)))
    }

    fn symbol_meaning(&self, symbol: Symbol) -> String {
        let mut parts = vec![fenced(&self.declaration_of(symbol)), self.doc_of(symbol).to_owned()];
        match symbol {
            Symbol::Register(id) => parts.push(self.writers(id)),
            Symbol::State(id) => parts.extend(self.refusals(&self.machine().states[id])),
            Symbol::Builtin(builtin) => parts.extend([examples(builtin), other_overloads(builtin)]),
            _ => {}
        }
        parts.retain(|part| !part.is_empty());
        parts.join("\n\n")
    }

    fn token_meaning(&self, token: Token, span: &Span) -> Option<String> {
        if !token.is_name()
            && let Some(builtin) = self.operation(token, span)
        {
            return Some(self.symbol_meaning(Symbol::Builtin(builtin)));
        }
        let is_unknown = self.analysis.resolution.unresolved.iter().any(|name| name.span == *span);
        let keyword = keyword_meaning(token).filter(|_| !is_unknown);
        keyword.map(str::to_owned).or_else(|| self.wildcard_meaning(span))
    }

    /// The row of the table that a sign or a bracket stands for.
    fn operation(&self, token: Token, at: &Span) -> Option<Builtin> {
        match token {
            Token::Bitwise(builtin) => return Some(builtin),
            Token::Tilde => return Builtin::named(Notation::Prefix, token.spelling()).next(),
            _ => {}
        }
        // The types of the operands decide the others, so it takes the resolved expression.
        let holds =
            |expr: &crate::model::Expr| expr.origin.span().is_some_and(|s| s.contains(&at.start));
        let mut found = None;
        self.machine().expressions().find(|expr| holds(expr))?.visit(&mut |part| {
            if let ExprKind::Builtin(builtin, args) = &part.kind
                && holds(part)
                && !args.iter().any(holds)
            {
                found = Some(*builtin);
            }
        });
        found.filter(|builtin| {
            !token.spelling().is_empty() && builtin.name().contains(token.spelling())
        })
    }

    fn wildcard_meaning(&self, at: &Span) -> Option<String> {
        let item = self.item_at(at.start)?;
        let (_, namespace) =
            self.wildcards_in(item).into_iter().find(|(own, _)| own.span == *at)?;
        let names: Vec<_> = match (&item.kind, namespace) {
            (ItemKind::Never(_), Namespace::Input) => return Some("Any input.".to_owned()),
            (ItemKind::Never(_), _) => {
                return Some("Any answer, `silent` and `refused` included.".to_owned());
            }
            (ItemKind::From(shared), Namespace::State) => {
                self.unexcepted_states(shared).iter().map(|state| code(&state.name)).collect()
            }
            _ => self.machine().interface.inputs.iter().map(|input| code(&input.name)).collect(),
        };
        Some(match names.is_empty() {
            true => format!("Here it stands for no {}.", namespace.noun()),
            false => format!("Here it stands for {}.", listed(names.into_iter())),
        })
    }

    fn writers(&self, register: RegisterId) -> String {
        let (machine, interface) = (self.machine(), &self.machine().interface);
        if register < interface.registers.len() {
            let writes =
                |event: &&Signature| event.params.iter().any(|param| param.register == register);
            let events = interface.inputs.iter().chain(&interface.outputs).filter(writes);
            return format!(
                "Holds the last value seen in {}.",
                listed(events.map(|event| code(&event.name)))
            );
        }
        let mut places = indexmap::IndexSet::new();
        for state in &machine.states {
            for transition in &state.transitions {
                if let Reaction::Emit { updates, .. } = &transition.reaction
                    && updates.iter().any(|(written, _)| *written == register)
                {
                    places.insert(format!(
                        "{} in {}",
                        code(&interface.inputs[transition.input].name),
                        code(&state.name)
                    ));
                }
            }
        }
        match places.is_empty() {
            true => "Hidden, and never written.".to_owned(),
            false => format!("Hidden. Written by `do` on {}.", listed(places.into_iter())),
        }
    }

    fn refusals(&self, state: &State) -> Vec<String> {
        let inputs = &self.machine().interface.inputs;
        let sentence = |start: &str, wanted: Refusal| {
            let ids: Vec<_> =
                (0..inputs.len()).filter(|id| refusal(state, *id) == wanted).collect();
            (!ids.is_empty()).then(|| {
                format!("{start} {}.", listed(ids.iter().map(|id| code(&inputs[*id].name))))
            })
        };
        let sentences = [
            sentence("Refuses", Refusal::Always),
            sentence("Depending on guards, may refuse", Refusal::Perhaps),
        ];
        match sentences {
            [None, None] => vec!["Refuses no input.".to_owned()],
            _ => sentences.into_iter().flatten().collect(),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Refusal {
    Always,
    Perhaps,
    Never,
}

fn refusal(state: &State, input: InputId) -> Refusal {
    let own: Vec<_> =
        state.transitions.iter().filter(|transition| transition.input == input).collect();
    let fallback = own.iter().position(|transition| transition.guard.condition().is_none());
    let live = &own[..fallback.map_or(own.len(), |last| last + 1)];
    let refusing =
        live.iter().filter(|transition| transition.reaction == Reaction::Refused).count();
    if refusing == live.len() {
        Refusal::Always
    } else if refusing == 0 && (fallback.is_some() || has_opposite_guards(live)) {
        Refusal::Never
    } else {
        Refusal::Perhaps
    }
}

/// Whether two guards are a comparison and its negation, as `t < p` and `t >= p` are.
pub(super) fn has_opposite_guards(transitions: &[&crate::model::Transition]) -> bool {
    use crate::model::ExprKind::Binary;
    let guards =
        || transitions.iter().filter_map(|transition| Some(&transition.guard.condition()?.kind));
    guards().any(|first| match first {
        Binary(op, a, b) => guards().any(|second| matches!(second, Binary(other, c, d) if op.negated() == Some(*other) && (a, b) == (c, d))),
        _ => false,
    })
}

fn keyword_meaning(token: Token) -> Option<&'static str> {
    Some(match token {
        Token::Silent => "The input is accepted, but there is no output and nothing changes (ω).",
        Token::Refused => {
            "The input is not accepted, and nothing changes (Ω). So it is where no transition applies."
        }
        Token::Old => "The value that a register held before this input arrived.",
        Token::Do => "Writes hidden registers. All values are computed before any is stored.",
        Token::Sample => "Inputs for the learner to try first.",
        Token::In => "The values that may be sent for this parameter.",
        Token::Type => {
            "Names a type. On an input's parameter, the name also stands for its domain."
        }
        Token::From => {
            "Adds its transitions to each state that it names. They are tried in the order of the \
             file: a block above a state overrides it, and a block below gives defaults."
        }
        Token::Except => "The states that `_` leaves out.",
        Token::Never => {
            "A run breaks this rule if it has steps that match the plain lines, each later than the \
             one before."
        }
        Token::Without => "No step between the plain lines around this one may match it.",
        _ => return None,
    })
}

fn examples(builtin: Builtin) -> String {
    let lines = builtin.row().examples.iter().map(|(expr, value)| format!("{expr} // {value}"));
    fenced(&lines.collect::<Vec<_>>().join("\n"))
}

fn other_overloads(builtin: Builtin) -> String {
    let others = overloads_of(builtin).filter(|other| *other != builtin);
    match listed(others.map(|other| format!("`{}`", other.written(&other.declared_params())))) {
        others if others.is_empty() => others,
        others => format!("Also {others}."),
    }
}

fn fenced(text: &str) -> String {
    let fence = "`".repeat(longest_backtick_run(text).max(2) + 1);
    format!("{fence}efsm\n{text}\n{fence}")
}

pub(super) fn listed(items: impl Iterator<Item = String>) -> String {
    let items: Vec<_> = items.collect();
    match items.split_at_checked(MAX_LISTED) {
        Some((shown, rest)) if !rest.is_empty() => {
            format!("{} and {} more", shown.join(", "), rest.len())
        }
        _ => items.join(", "),
    }
}

/// A name as inline code, whatever characters it holds.
fn code(name: &str) -> String {
    let name = quote_name(name).replace(['\n', '\r'], " ");
    match longest_backtick_run(&name) {
        0 => format!("`{name}`"),
        run => format!("{0} {name} {0}", "`".repeat(run + 1)),
    }
}

fn longest_backtick_run(text: &str) -> usize {
    text.split(|c| c != '`').map(str::len).max().unwrap_or(0)
}
