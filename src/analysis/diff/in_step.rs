//! Tells a difference of start from one that some inputs merely leave behind.
//!
//! Two auctions that differ on low bids are alike once the bidding is high, with every transition
//! still in reach. But they differ even where they are *in step*: in states that correspond, with
//! the same values in their registers. No start is to blame for that.

use std::collections::BTreeMap;

use super::Comparer;
use super::product::{Joint, Product, states};
use crate::model::{Configuration, Input, RegisterId, StateId};
use crate::search::Flow;

/// The machines are compared from this many of the first places at which they come into step.
const PLACES_TRIED: usize = 3;

impl<'a> Comparer<'a> {
    /// Inputs that show a difference between the machines in step, which are alike after `prefix`
    /// and differ from their starts. If they start in step and a short search does not find that
    /// difference again, it is the prefix itself.
    pub(super) fn difference_in_step(&mut self, prefix: &[Input]) -> Option<Vec<Input>> {
        let (product, initial) = (self.product, self.product.initial());
        let lockstep = self.lockstep(&product.after(&initial, prefix));
        if lockstep.holds_at_start(&initial) {
            return Some(self.probe(&initial).unwrap_or_else(|| prefix.to_vec()));
        }
        let mut paths = Vec::new();
        product.search.explore(&initial, self.probe_steps(), &mut self.random, |step| {
            if !lockstep.holds(step.to) {
                return Flow::Follow;
            }
            paths.push(step.path());
            if paths.len() < PLACES_TRIED { Flow::Skip } else { Flow::Stop }
        });
        paths.into_iter().find_map(|path| {
            let rest = self.probe(&product.after(&initial, &path))?;
            Some([path, rest].concat())
        })
    }

    /// Watches the machines run from where they are alike.
    fn lockstep(&mut self, from: &Joint) -> Lockstep<'a> {
        let product = self.product;
        let mut lockstep = Lockstep { product, pairs: BTreeMap::new() };
        product.search.explore(from, self.tour_steps(), &mut self.random, |step| {
            let is_level = is_level(product, step.to, Partner::NamesakeOrSamePosition);
            *lockstep.pairs.entry(states(step.to)).or_insert(true) &= is_level;
            Flow::Follow
        });
        lockstep
    }
}

struct Lockstep<'a> {
    product: &'a Product<'a>,
    /// The states that correspond, and whether their registers were always level.
    pairs: BTreeMap<[StateId; 2], bool>,
}

impl Lockstep<'_> {
    fn holds(&self, at: &[Configuration]) -> bool {
        self.pairs.get(&states(at)) == Some(&true)
            && is_level(self.product, at, Partner::NamesakeOrSamePosition)
    }

    /// A wrong update keeps registers from staying level, so at the start their names are enough.
    /// Not so for a state with several partners, which may be spelling out a register.
    fn holds_at_start(&self, at: &Joint) -> bool {
        let [a, b] = states(at);
        let partners = self.pairs.keys().filter(|pair| pair[0] == a || pair[1] == b);
        self.holds(at) || partners.eq([&[a, b]]) && is_level(self.product, at, Partner::Namesake)
    }
}

/// Which of the other machine's hidden registers one is held against.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Partner {
    Namesake,
    NamesakeOrSamePosition,
}

/// Whether each live register of either machine holds what its partner does.
pub fn is_level(product: &Product, at: &[Configuration], rule: Partner) -> bool {
    [(0, 1), (1, 0)].into_iter().all(|(side, other)| {
        let [own, theirs] = [side, other].map(|side| product.machines[side]);
        let partner = |id: RegisterId| {
            let observable = own.interface.registers.len();
            if id < observable {
                return Some(id);
            }
            let namesake = theirs.hidden.iter().position(|r| r.name == own.register(id).name);
            let by_position = (rule == Partner::NamesakeOrSamePosition).then_some(id);
            namesake.map(|index| observable + index).or(by_position)
        };
        let liveness = product.search.liveness(side);
        let mut live = (0..own.start.len()).filter(|id| liveness.is_live(at[side].state, *id));
        live.all(|id| {
            partner(id).and_then(|id| at[other].registers.get(id)) == Some(&at[side].registers[id])
        })
    })
}
