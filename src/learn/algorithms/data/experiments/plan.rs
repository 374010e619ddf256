//! Searches the hypothesis for a short way to a goal.

use std::collections::VecDeque;

use rand::RngExt;
use rand::seq::IndexedRandom;
use smallvec::SmallVec;

use super::chooser::Chooser;
use super::goals::{Kind, TestGoal};
use super::work_list::{Item, WorkList};
use crate::learn::algorithms::data::runnable::RunnableHypothesis;
use crate::model::{Configuration, Expr, Input, InputId, StateId, distances_to};

/// The breadth-first search keeps about this many configurations in all, and one for each state.
const CONFIGURATIONS: usize = 16;
/// Goals of one cell that it tries to steer for at each visit.
const GOALS_STEERED: usize = 2;
/// Goals that are met on the side count for this much of their weight.
const SIDE_SHARE: f64 = 0.3;
pub const LONGEST_DETOUR: usize = 6;
/// Random ways that are tried to a transition before it is let be.
const RANDOM_WAYS: usize = 8;

pub struct Plan {
    pub inputs: Vec<Input>,
    /// Whether either answer to the last input is expected.
    pub probes_threshold: bool,
    /// The cell in which it leaves off a climb that should go on.
    pub unfinished_climb: Option<(StateId, InputId)>,
}

pub struct Planner<'a, 'c> {
    pub runnable: &'a RunnableHypothesis,
    pub chooser: &'a mut Chooser<'c>,
    pub from: &'a Configuration,
}

impl Planner<'_, '_> {
    /// The path with the most weight of goals for each step, among those that meet one of at
    /// least `least` and are easy to find. It never uses `restart`.
    pub fn nearby(
        &mut self,
        work_list: &WorkList,
        least: f64,
        restart: Option<InputId>,
    ) -> Option<Plan> {
        let machine = &self.runnable.machine;
        let room = (CONFIGURATIONS / machine.states.len()).max(1);
        let mut kept: Vec<Vec<Configuration>> = vec![Vec::new(); machine.states.len()];
        kept[self.from.state].push(self.from.clone());
        let mut queue = VecDeque::from([(self.from.clone(), Vec::new())]);
        let mut best: Option<(f64, Plan)> = None;
        while let Some((at, path)) = queue.pop_front() {
            if best.as_ref().is_some_and(|(_, plan)| path.len() > plan.inputs.len()) {
                break;
            }
            for id in (0..machine.interface.inputs.len()).filter(|&id| Some(id) != restart) {
                let longer = [path.as_slice(), &[self.chooser.varied(id, &at.registers)]].concat();
                for inputs in self.attempts(work_list, at.state, &longer, least) {
                    let Some((gain, plan)) = self.appraise(work_list, inputs, least) else {
                        continue;
                    };
                    let rate = gain / (plan.inputs.len() + 1) as f64;
                    if best.as_ref().is_none_or(|(most, _)| rate > *most) {
                        best = Some((rate, plan));
                    }
                }
                for (next, inputs) in
                    self.successors(&at, longer, &|state| kept[state].len() < room)
                {
                    if kept[next.state].len() < room && !kept[next.state].contains(&next) {
                        kept[next.state].push(next.clone());
                        queue.push_back((next, inputs));
                    }
                }
            }
        }
        best.map(|(_, plan)| plan)
    }

    /// The path as it is, and steered for the cell's weightiest goals.
    fn attempts(
        &mut self,
        work_list: &WorkList,
        state: StateId,
        path: &[Input],
        least: f64,
    ) -> Vec<Vec<Input>> {
        let mut items: Vec<(&Item, f64)> =
            work_list.items(state, path[path.len() - 1].id, least).collect();
        if items.is_empty() {
            return Vec::new();
        }
        items.retain(|(item, _)| self.chooser.random.random_ratio(2, 2 + item.misses.get()));
        items.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut found = Vec::new();
        for (item, _) in items.into_iter().take(GOALS_STEERED) {
            let condition = item.goal.aim.as_ref().unwrap_or(&item.goal.condition);
            match self.chooser.steer(&self.runnable.machine, self.from, path, condition) {
                Some(inputs) => found.push(inputs),
                None => item.misses.set(item.misses.get() + 1),
            }
        }
        if found.is_empty() {
            found.push(path.to_vec());
        }
        found
    }

    /// The weight of the goals that the last input meets, if one of them weighs at least `least`.
    fn appraise(
        &mut self,
        work_list: &WorkList,
        inputs: Vec<Input>,
        least: f64,
    ) -> Option<(f64, Plan)> {
        let (last, way) = inputs.split_last()?;
        let at = self.run(self.from, way)?;
        let scope = self.runnable.machine.scope(&at.registers, last);
        let (mut most, mut total, mut probes_threshold) = (0.0f64, 0.0, false);
        for (item, weight) in work_list.items(at.state, last.id, 0.0) {
            let TestGoal { condition, aim, kind, .. } = &item.goal;
            // One step at a time, a climb would use up its renewals before it got anywhere.
            let wanted = aim.as_ref().filter(|_| *kind == Kind::Recurring).unwrap_or(condition);
            if scope.holds(wanted) {
                (most, total) = (most.max(weight), total + weight);
                probes_threshold |= *kind == Kind::Threshold;
            }
        }
        (most >= least).then(|| {
            (
                most + SIDE_SHARE * (total - most).min(2.0 * most),
                Plan { inputs, probes_threshold, unfinished_climb: None },
            )
        })
    }

    /// Where the path's last input can lead, by each of its transitions whose target is wanted.
    fn successors(
        &mut self,
        at: &Configuration,
        path: Vec<Input>,
        is_wanted: &dyn Fn(StateId) -> bool,
    ) -> Vec<(Configuration, Vec<Input>)> {
        let (runnable, last) = (self.runnable, &path[path.len() - 1]);
        let chosen = runnable.machine.choose(at, last).ok().flatten();
        let own = runnable.machine.states[at.state]
            .transitions
            .iter()
            .enumerate()
            .filter(|(_, t)| t.input == last.id);
        let mut found = Vec::new();
        for (index, transition) in own {
            let target = transition.reaction.target(at.state);
            if target == runnable.unknown
                || !transition.reaction.label().is_event()
                || !is_wanted(target)
            {
                continue;
            }
            if chosen == Some(index) {
                found.extend(
                    self.run(at, std::slice::from_ref(last)).map(|next| (next, path.clone())),
                );
            } else if let Some(inputs) = self.chooser.steer(
                &runnable.machine,
                self.from,
                &path,
                &runnable.conditions(at.state)[index],
            ) {
                found.extend(self.run(self.from, &inputs).map(|next| (next, inputs)));
            }
        }
        found
    }

    /// Where inputs lead, unless they leave what is known.
    pub(super) fn run(&mut self, from: &Configuration, inputs: &[Input]) -> Option<Configuration> {
        let mut at = from.clone();
        self.chooser.work += inputs.len();
        for input in inputs {
            let chosen = self.runnable.machine.choose(&at, input).ok()?;
            self.runnable.machine.advance(&mut at, input, Some(chosen?)).ok()?;
        }
        (at.state != self.runnable.unknown).then_some(at)
    }

    /// Any way to a transition, however roundabout.
    pub fn any_way_to(
        &mut self,
        state: StateId,
        input: InputId,
        taken: &Expr,
    ) -> Option<Vec<Input>> {
        let distances = distances_to(&self.runnable.machine, state);
        distances[self.from.state]?;
        (0..RANDOM_WAYS).find_map(|_| {
            let detour = self.chooser.random.random_range(0..=LONGEST_DETOUR);
            let (at, mut path) = self.roam(Vec::new(), detour, &distances)?;
            path.push(self.chooser.varied(input, &at.registers));
            self.chooser.steer(&self.runnable.machine, self.from, &path, taken)
        })
    }

    /// Extends a path by a random detour and then towards the state at distance zero.
    pub(super) fn roam(
        &mut self,
        mut path: Vec<Input>,
        mut detour: usize,
        distances: &[Option<usize>],
    ) -> Option<(Configuration, Vec<Input>)> {
        let (runnable, mut at) = (self.runnable, self.run(self.from, &path)?);
        let repeats = self.chooser.random.random_ratio(1, 3);
        let mut setbacks = 0;
        while detour > 0 || distances[at.state] != Some(0) {
            let transitions = &runnable.machine.states[at.state].transitions;
            let helps = |index: &usize| {
                let reaction = &transitions[*index].reaction;
                let left = distances[reaction.target(at.state)];
                reaction.label().is_event()
                    && left.is_some()
                    && (detour > 0 || setbacks % 2 == 1 || left < distances[at.state])
            };
            let options: SmallVec<[usize; 16]> = (0..transitions.len()).filter(helps).collect();
            let again = options.iter().find(|&&index| {
                repeats && path.last().is_some_and(|last| last.id == transitions[index].input)
            });
            let index = *again
                .filter(|_| detour > 0)
                .or_else(|| options.choose(&mut self.chooser.random))?;
            detour = detour.saturating_sub(1);
            match self.take(&at, &mut path, index) {
                Some(next) => {
                    at = next;
                    setbacks += setbacks % 2;
                }
                None if setbacks >= 2 * LONGEST_DETOUR => return None,
                None => setbacks += 1 + setbacks % 2,
            }
        }
        Some((at, path))
    }

    /// Extends a path, which ends at `at`, by one transition, changing earlier arguments if need
    /// be. Gives its new end, or leaves it as it was.
    pub(super) fn take(
        &mut self,
        at: &Configuration,
        path: &mut Vec<Input>,
        index: usize,
    ) -> Option<Configuration> {
        let (runnable, length) = (self.runnable, path.len());
        let id = runnable.machine.states[at.state].transitions[index].input;
        path.push(self.chooser.varied(id, &at.registers));
        let end = if runnable.machine.choose(at, &path[length]) == Ok(Some(index)) {
            self.run(at, &path[length..])
        } else {
            let taken = &runnable.conditions(at.state)[index];
            self.chooser
                .steer(&runnable.machine, self.from, path, taken)
                .and_then(|steered| self.run(self.from, &steered).inspect(|_| *path = steered))
        };
        path.truncate(length + usize::from(end.is_some()));
        end
    }
}
