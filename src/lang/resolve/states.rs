//! States, and the transitions that their own blocks and `from` blocks give them.

use super::{Context, Namespace, Resolver, Symbol};
use crate::lang::codes;
use crate::lang::diagnostic::Diagnostic;
use crate::lang::limits::MAX_WRITTEN_OUT;
use crate::lang::syntax::tree::{self, ItemKind, Name};
use crate::model::{Expr, InputId, Reaction, Span, StateId, Transition};

impl Resolver<'_> {
    /// In the order of the file, which is the order in which a state's transitions are tried.
    pub(super) fn define_states(&mut self) {
        self.choose_initial();
        self.context = Context::Transition;
        let mut ids = 0..;
        for item in &self.tree.items {
            let sources = match &item.kind {
                ItemKind::State(_) => ids.next().into_iter().collect(),
                ItemKind::From(shared) => self.sources(item, shared),
                _ => continue,
            };
            for written in item.kind.transitions() {
                let (inputs, line) = self.transition(written);
                if self.afford_copies(written, sources.len() * inputs.len()) {
                    self.write_out(&line, written.target.is_none(), &sources, &inputs);
                }
            }
        }
    }

    fn write_out(
        &mut self,
        line: &Transition,
        stays: bool,
        sources: &[StateId],
        inputs: &[InputId],
    ) {
        for &source in sources {
            let copies = inputs.iter().map(|&input| {
                let mut copy = Transition { input, ..line.clone() };
                if stays && let Reaction::Emit { target, .. } = &mut copy.reaction {
                    *target = source;
                }
                copy
            });
            self.out.machine.states[source].transitions.extend(copies);
        }
    }

    /// Whether the file stays within its limit, with a line written out this many times.
    fn afford_copies(&mut self, written: &tree::Transition, copies: usize) -> bool {
        if copies <= 1 {
            return true;
        }
        let position = |offset| self.tree.tokens.partition_point(|(_, token)| token.start < offset);
        let words = position(written.span.end) - position(written.trigger.end);
        let note = self.tree.comments_before(written.span.start).iter().map(|span| span.len());
        // A comment is copied too, at about the memory of one word for this many bytes.
        let size = 1 + words + note.sum::<usize>() / size_of::<Expr>();
        self.afford_written_out(copies.saturating_mul(size), &written.trigger)
    }

    pub(super) fn afford_written_out(&mut self, size: usize, at: &Span) -> bool {
        let was_within = self.written_out <= MAX_WRITTEN_OUT;
        self.written_out = self.written_out.saturating_add(size);
        if was_within && self.written_out > MAX_WRITTEN_OUT {
            let message = format!(
                "written out, what this file says once has more than {MAX_WRITTEN_OUT} words and signs"
            );
            let error = Diagnostic::error(codes::LIMIT, message);
            self.report(error.label(at.clone(), "the limit is passed here"));
        }
        self.written_out <= MAX_WRITTEN_OUT
    }

    /// The states that a `from` block names.
    fn sources(&mut self, item: &tree::Item, shared: &tree::Shared) -> Vec<StateId> {
        let (flaws, header) = (self.flaws, item.span.start..item.header_end);
        let count = self.out.machine.states.len();
        let mut sources = self.listed(Namespace::State, &shared.states, count);
        if let Some((word, names)) = &shared.except {
            self.forbid_repeats("listed", names.iter());
            let excepted: rustc_hash::FxHashSet<StateId> =
                names.iter().filter_map(|name| self.number_of(Namespace::State, name)).collect();
            sources.retain(|state| !excepted.contains(state));
            if !self.is_wildcard(Namespace::State, &shared.states[0]) {
                let error = Diagnostic::error(codes::MISPLACED, "`except` follows only `_`");
                self.report(error.label(word.clone(), "leave these out of the list instead"));
            }
        }
        if sources.is_empty() && self.flaws == flaws {
            let error = Diagnostic::error(codes::EMPTY, "this `from` block names no state");
            self.report(error.label(header, "so its transitions belong nowhere"));
        }
        sources
    }

    /// The states or inputs of a list, or for `_` all `count` of them.
    pub(super) fn listed(
        &mut self,
        namespace: Namespace,
        names: &[Name],
        count: usize,
    ) -> Vec<usize> {
        let Some(wildcard) = names.iter().find(|name| self.is_wildcard(namespace, name)) else {
            self.forbid_repeats("listed", names.iter());
            return names.iter().filter_map(|name| self.number_of(namespace, name)).collect();
        };
        if names.len() > 1 {
            let message = format!("`_` stands for every {}, and so stands alone", namespace.noun());
            let all = names[0].span.start..names[names.len() - 1].span.end;
            let error = Diagnostic::error(codes::MISPLACED, message)
                .label(wildcard.span.clone(), "this includes the others");
            self.report(error.fix("write `_` alone", all, "_"));
        }
        if self.afford_written_out(count, &wildcard.span) {
            (0..count).collect()
        } else {
            Vec::new()
        }
    }

    /// A bare `_` means "any", unless the file declares that name.
    pub(super) fn is_wildcard(&self, namespace: Namespace, name: &Name) -> bool {
        self.source(&name.span) == "_" && self.find(namespace, "_").is_none()
    }

    /// The number of an input, an output or a state.
    pub(super) fn number_of(&mut self, namespace: Namespace, name: &Name) -> Option<usize> {
        match self.look_up(namespace, name, None)? {
            Symbol::Input(id) | Symbol::Output(id) | Symbol::State(id) => Some(id),
            _ => None,
        }
    }

    fn choose_initial(&mut self) {
        let states = || self.tree.states().enumerate();
        let mut marked =
            states().filter_map(|(id, (_, state))| Some((id, state.initial.clone()?, state)));
        let Some((initial, first, _)) = marked.next() else {
            let Some((item, state)) = self.tree.states().next() else { return };
            let start = item.span.start;
            let error = Diagnostic::error(codes::INITIAL_STATE, "no state is `initial`")
                .label(state.name.span.clone(), "the machine could start here")
                .fix("mark this state", start..start, "initial ");
            let is_in_doubt =
                self.tree.states().any(|(item, _)| self.tree.is_damaged(item.span.start));
            if is_in_doubt || self.tree.excused.contains("initial") {
                self.flaws += 1;
                return;
            }
            return self.report(error);
        };
        self.out.machine.initial = initial;
        for (_, again, _) in marked.collect::<Vec<_>>() {
            let next = self.text[again.end..].find(|c: char| !c.is_whitespace()).unwrap_or(0);
            let error = Diagnostic::error(codes::INITIAL_STATE, "more than one state is `initial`")
                .label(again.clone(), "a second initial state")
                .label(first.clone(), "the first");
            self.report(error.fix("remove this `initial`", again.start..again.end + next, ""));
        }
    }
}
