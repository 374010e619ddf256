//! Learns a Rust object through the `System` trait: `cargo run --example turnstile`.

use efsm::{Answer, Event, LearnOptions, Learnt, Model, System, SystemError};

const INTERFACE: &str = "
machine Turnstile

input pay(cents: int in 1..=100)
input push

output Credit(total: int)
output Unlocked(change: int)
output Passed
";

const FARE: i64 = 150;

#[derive(Default)]
struct Turnstile {
    credit: i64,
    is_unlocked: bool,
}

impl System for Turnstile {
    fn step(&mut self, input: &Event) -> Result<Answer, SystemError> {
        let output = match (input.name(), self.is_unlocked) {
            ("pay", false) => self.pay(input.int("cents").ok_or("no amount")?),
            ("push", true) => {
                *self = Turnstile::default();
                Event::new("Passed")
            }
            _ => return Ok(Answer::Refused),
        };
        Ok(output.into())
    }
}

impl Turnstile {
    fn pay(&mut self, cents: i64) -> Event {
        self.credit += cents;
        self.is_unlocked = self.credit >= FARE;
        if self.is_unlocked {
            Event::new("Unlocked").with("change", self.credit - FARE)
        } else {
            Event::new("Credit").with("total", self.credit)
        }
    }
}

fn learn() -> Result<Learnt, efsm::Error> {
    efsm::learn(&Model::parse(INTERFACE)?, &mut Turnstile::default(), &LearnOptions::default())
}

fn main() -> Result<(), efsm::Error> {
    let learnt = learn()?;
    println!("// {:?} after {} steps\n{}", learnt.stop, learnt.steps, learnt.model);
    Ok(())
}

#[test]
fn the_model_answers_as_a_new_turnstile_does() -> Result<(), SystemError> {
    let learnt = learn()?;
    assert!(matches!(learnt.stop, efsm::Stop::Tested), "{:?}", learnt.stop);
    let (mut model, mut turnstile) = (learnt.model.simulate()?, Turnstile::default());
    let pay = |cents| Event::new("pay").with("cents", cents);
    for input in (1..=100).flat_map(|cents| [pay(75), pay(cents), Event::new("push")]) {
        assert_eq!(model.step(&input)?, turnstile.step(&input)?);
    }
    Ok(())
}
