//! When to pause and listen for a surplus answer, and for how long.
//!
//! Answers carry no number. Once a late second answer has been taken for the next request's, the
//! true answer to the latest request is always still on its way, and only a pause lets it show.

use std::time::{Duration, Instant};

/// A pause is as long as this many answers, so that one on its way has time to spare.
const ANSWERS_PER_PAUSE: u32 = 2;
/// Covers a quick adapter that has to wait its turn on a busy machine.
const SHORTEST_PAUSE: Duration = Duration::from_millis(50);
/// Pauses are this many times their length apart, and so take 5% of a run at most.
const SPACING: u32 = 20;

pub struct Pace {
    /// The answers since the last pause that heard nothing.
    pub unconfirmed: usize,
    confirmed_at: Instant,
    answered_at: Instant,
    /// Of the answers but the first, which includes the start.
    timed: u32,
    total: Duration,
    slowest: Duration,
}

impl Pace {
    pub fn new() -> Self {
        let (now, zero) = (Instant::now(), Duration::ZERO);
        Pace {
            unconfirmed: 0,
            confirmed_at: now,
            answered_at: now,
            timed: 0,
            total: zero,
            slowest: zero,
        }
    }

    pub fn answered(&mut self, asked_at: Instant, is_first: bool) {
        self.answered_at = Instant::now();
        self.unconfirmed += 1;
        if !is_first {
            let took = self.answered_at - asked_at;
            self.timed = self.timed.saturating_add(1);
            self.total += took;
            self.slowest = self.slowest.max(took);
        }
    }

    pub fn confirmed(&mut self) {
        (self.unconfirmed, self.confirmed_at) = (0, Instant::now());
    }

    pub fn is_pause_due(&self) -> bool {
        self.confirmed_at.elapsed() >= self.full_pause() * SPACING
    }

    pub fn full_pause(&self) -> Duration {
        (self.slowest * ANSWERS_PER_PAUSE).max(SHORTEST_PAUSE)
    }

    pub fn brief_pause(&self) -> Duration {
        self.total / self.timed.max(1) * ANSWERS_PER_PAUSE
    }

    /// Time that the caller spent thinking counts towards a pause.
    pub fn idle(&self) -> Duration {
        self.answered_at.elapsed()
    }
}
