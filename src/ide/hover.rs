//! What is said of the name or keyword under the pointer.

use super::Document;
use crate::lang::syntax::Token;
use crate::lang::{Symbol, quote_name};
use crate::model::{InputId, Reaction, RegisterId, Signature, Span, State};

/// A list in a hover names this many, and counts the rest.
const MAX_LISTED: usize = 12;

impl Document {
    /// The hovered text, and Markdown about it.
    pub fn hover(&self, offset: usize) -> Option<(Span, String)> {
        let Some(found) = self.reference_at(offset) else {
            let (token, span) = self.token_at(offset)?;
            return Some((span.clone(), keyword_meaning(*token)?.to_owned()));
        };
        let declaration = self.declaration_of(found.symbol);
        let fence = "`".repeat(longest_backtick_run(&declaration).max(2) + 1);
        let mut parts = vec![
            format!("{fence}efsm\n{declaration}\n{fence}"),
            self.doc_of(found.symbol).to_owned(),
        ];
        match found.symbol {
            Symbol::Register(id) => parts.push(self.writers(id)),
            Symbol::State(id) => parts.extend(self.refusals(&self.machine().states[id])),
            _ => {}
        }
        parts.retain(|part| !part.is_empty());
        Some((found.span.clone(), parts.join("\n\n")))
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
        _ => return None,
    })
}

fn listed(items: impl Iterator<Item = String>) -> String {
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
