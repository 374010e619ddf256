//! ProcessCounterexample: how each inconsistency refines the guess.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::control::Control;
use super::generalise::Model;
use super::guess::MAX_REFUSAL_CLASHES;
use super::history::Clash;
use super::inconsistency::Inconsistency;
use super::inference::{Break, Ehw};
use super::separate::shortest_separator;
use crate::model::{Input, Label, StateId};

/// Refinements in a row that found no new state, after which the system is taken to be outside
/// the paper's class. Extending `h` never finds one, and may take many turns.
const MAX_FRUITLESS: usize = 40;
/// The same, for evidence from before the last change of `h`, which cannot always be reproduced.
const MAX_FRUITLESS_FROM_OLD_STEPS: usize = 4;
/// Each member of W costs a visit to every transition, and `h` is applied between any two visits.
const MAX_W_SEQUENCES: usize = 64;
const MAX_H_INPUTS: usize = 400;
/// A separator is sought up to this much longer than W's longest member.
const SEPARATOR_SLACK: usize = 6;
/// Enough corrections to one input's guards in one state to bisect a few thresholds. With more,
/// the guards are standing in for a missing state.
const MAX_CORRECTIONS: usize = 25;
/// That is a suspicion and no proof, so it is acted on only so often.
const MAX_SUSPICIONS: usize = 6;

impl Ehw<'_, '_> {
    /// Refines the guess, and says whether inference is worth another try.
    pub(super) fn process_counterexample(&mut self, inconsistency: &Inconsistency) -> bool {
        let responses = self.fsm.states.keys().map(|(responses, _)| responses);
        let states = responses.collect::<indexmap::IndexSet<_>>().len();
        let patience = &mut self.patience;
        patience.fruitless = if states > patience.most_states { 0 } else { patience.fruitless + 1 };
        patience.most_states = patience.most_states.max(states);
        patience.corrections.clear();
        self.explain_inconsistency(inconsistency);
        let refined = match inconsistency {
            Inconsistency::Clash(clash, places) => self.resolve(*clash, places),
            Inconsistency::Ungeneralisable(position) => self.suspect(*position),
            Inconsistency::Unbounded => self.shrink_r_w(),
        };
        let goes_on = refined
            && self.patience.fruitless < MAX_FRUITLESS
            && self.guess.w.len() <= MAX_W_SEQUENCES
            && self.guess.h.len() <= MAX_H_INPUTS;
        if goes_on {
            self.explain_guess();
        } else {
            self.explain(|_| "no refinement helps: giving up".to_owned());
        }
        goes_on
    }

    /// The last step is a new sample for a known transition. Generalising again is the usual cure.
    pub(super) fn process_data_counterexample(&mut self, model: &Model) -> Result<(), Break> {
        let position = self.history.len() - 1;
        let cell = (self.fsm.places[position], self.history.input(position).id);
        let corrections = self.patience.corrections.entry(cell).or_default();
        *corrections += if model.unfitted.contains(&cell.1) { MAX_CORRECTIONS / 4 } else { 1 };
        if *corrections > MAX_CORRECTIONS {
            return Err(Inconsistency::Ungeneralisable(position).into());
        }
        Ok(())
    }

    /// The steps recorded before `h` last changed are a counterexample that costs nothing.
    pub(super) fn check_whole_trace(&self, control: &Control) -> Result<(), Inconsistency> {
        match control.first_clash {
            Some(clash) if self.patience.fruitless < MAX_FRUITLESS_FROM_OLD_STEPS => {
                Err(Inconsistency::Clash(clash, control.places.clone()))
            }
            _ => Ok(()),
        }
    }

    fn resolve(&mut self, clash: Clash, places: &[Option<StateId>]) -> bool {
        let input = self.history.input(clash.new).id;
        if clash.by_refusal {
            let between = clash.known.min(clash.new)..clash.known.max(clash.new);
            let state_stood = self.history.effective_inputs(between).is_empty();
            self.guess.refusal_clashes[input] +=
                if state_stood { MAX_REFUSAL_CLASHES + 1 } else { 1 };
            if self.guess.refuses_by_guard(input) {
                self.explain(|_| "a guard, not the state, decides on this refusal".to_owned());
                return true;
            }
        }
        let (h_nd, w_nd) = (self.h_inconsistency(), self.w_inconsistency(places));
        let Some(beta) = h_nd else {
            return w_nd.or_else(|| self.new_suffix(clash.new)).is_some_and(|w| self.extend_w(w));
        };
        self.extend_h(beta);
        // A wrong `h` also misplaces what follows it. Only a single input is known to be needed.
        if let Some(w) = w_nd.filter(|w| w.len() == 1) {
            self.extend_w(w);
        }
        true
    }

    /// h-ND: inputs that tell apart two homings with the same response.
    fn h_inconsistency(&self) -> Option<Vec<Input>> {
        let mut homings: IndexMap<Vec<Label>, Vec<usize>> = IndexMap::new();
        for position in 0..self.history.len() {
            if let Some(response) = self.history.response_before(position, &self.guess.h) {
                homings.entry(response).or_default().push(position);
            }
        }
        let longest = self.longest_separator();
        shortest_separator(homings.into_values(), longest, &self.history, &self.guess, |_| true)
    }

    /// W-ND: inputs, not yet in W, that tell apart two visits to one conjectured state.
    fn w_inconsistency(&self, places: &[Option<StateId>]) -> Option<Vec<Input>> {
        let mut visits: BTreeMap<StateId, Vec<usize>> = BTreeMap::new();
        for (position, place) in places.iter().enumerate() {
            if let Some(state) = place {
                visits.entry(*state).or_default().push(position);
            }
        }
        let is_new = |sequence: &[Input]| !self.guess.covers(sequence);
        let longest = self.longest_separator();
        shortest_separator(visits.into_values(), longest, &self.history, &self.guess, is_new)
    }

    fn longest_separator(&self) -> usize {
        self.guess.w.iter().map(Vec::len).max().unwrap_or(0) + SEPARATOR_SLACK
    }

    /// The shortest run of inputs that ends with the one at `position` and is new to W.
    fn new_suffix(&self, position: usize) -> Option<Vec<Input>> {
        let mut suffix = vec![self.history.input(position).clone()];
        let mut earlier = (0..position).rev().filter(|&at| self.history.label(at).is_event());
        while self.guess.covers(&suffix) {
            suffix.insert(0, self.history.input(earlier.next()?).clone());
        }
        Some(suffix)
    }

    /// Without a clash there is no telling whether `h` or W is at fault, so both grow.
    fn suspect(&mut self, position: usize) -> bool {
        self.patience.suspicions += 1;
        let suffix =
            self.new_suffix(position).filter(|_| self.patience.suspicions <= MAX_SUSPICIONS);
        let Some(suffix) = suffix else { return false };
        self.guess.h.extend(suffix.iter().cloned());
        self.guess.add_to_w(suffix);
        true
    }

    fn extend_h(&mut self, beta: Vec<Input>) {
        self.explain(|ehw| format!("h-ND: {} separates two like homings", ehw.sequence(&beta)));
        self.guess.h.extend(beta);
    }

    fn extend_w(&mut self, w: Vec<Input>) -> bool {
        self.explain(|ehw| format!("W-ND: {} separates two visits to one state", ehw.sequence(&w)));
        self.guess.add_to_w(w);
        true
    }

    /// Drops the register that has had the most values.
    fn shrink_r_w(&mut self) -> bool {
        let r_w = &mut self.guess.r_w;
        let widest = (0..r_w.len()).max_by_key(|&index| self.history.values_seen(r_w[index]).len());
        widest.map(|index| r_w.remove(index)).is_some()
    }
}
