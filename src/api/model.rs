use std::fmt;
use std::sync::Arc;

use super::{Answer, Error, ErrorKind, Event, System, SystemError};
use crate::lang;
use crate::model::{Configuration, Machine};

/// A checked `.efsm` model, written or learnt. One without states is an interface.
///
/// It is cheap to clone, and displays as a formatted `.efsm` file. Doc comments are kept in that,
/// but other comments and `test` blocks are not.
#[derive(Clone)]
pub struct Model {
    pub(super) machine: Arc<Machine>,
    /// What run-time errors point into. A learnt model has none.
    text: Arc<str>,
}

impl Model {
    /// Reads the text of an `.efsm` file. The error tells of every mistake in it.
    ///
    /// ```
    /// let model = efsm::Model::parse("machine Door input push output Creak")?;
    /// assert_eq!(model.name(), "Door");
    ///
    /// let error = efsm::Model::parse("machine Door\ninput push(force: integer)").unwrap_err();
    /// assert_eq!(error.position(), Some((2, 19)));
    /// # Ok::<(), efsm::Error>(())
    /// ```
    pub fn parse(text: &str) -> Result<Self, Error> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let machine =
            lang::compile(text).map_err(|e| Error::in_text(ErrorKind::Parse, text, &e))?;
        Ok(Model { machine: Arc::new(machine), text: text.into() })
    }

    /// The name after `machine`.
    pub fn name(&self) -> &str {
        &self.machine.interface.name
    }

    /// The names of the states, as they are declared.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &str> {
        self.machine.states.iter().map(|state| state.name.as_str())
    }

    /// The `enum`, `input`, `output` and `sample` declarations alone.
    pub fn interface(&self) -> Model {
        Model::of(Machine::over(self.machine.interface.clone()))
    }

    /// Starts the model in its initial state. An interface cannot be started.
    ///
    /// ```
    /// use efsm::{Event, Model};
    ///
    /// let model = Model::parse(
    ///     "machine Till  input pay(c: int in 1..=100)  output Total(t: int)
    ///      initial state Open { pay(c) / Total(t := t + c) }",
    /// )?;
    /// let mut till = model.simulate()?;
    /// till.send(&Event::new("pay").with("c", 20))?;
    /// let answer = till.send(&Event::new("pay").with("c", 30))?;
    /// assert_eq!(answer, Event::new("Total").with("t", 50).into());
    /// assert_eq!(till.state(), "Open");
    /// # Ok::<(), efsm::Error>(())
    /// ```
    pub fn simulate(&self) -> Result<Simulator, Error> {
        self.simulate_with_seed(0)
    }

    /// The same, with another seed than 0 for the values of `fresh()` and `any()`. They are those of
    /// `efsm run --seed`.
    pub fn simulate_with_seed(&self, seed: u64) -> Result<Simulator, Error> {
        Ok(Simulator { at: self.runnable()?.seeded_configuration(seed), model: self.clone() })
    }

    pub(super) fn of(machine: Machine) -> Self {
        Model { machine: Arc::new(machine), text: "".into() }
    }

    pub(super) fn runnable(&self) -> Result<&Machine, Error> {
        if self.machine.states.is_empty() {
            let message = format!("`{}` is an interface: it has no states", self.name());
            return Err(Error::new(ErrorKind::Incomplete, message));
        }
        Ok(&self.machine)
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&lang::print(&self.machine))
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Model").field("name", &self.name()).finish_non_exhaustive()
    }
}

/// A running [`Model`]. It is a [`System`], so it can be learnt.
///
/// A clone goes on from the same place. The two share their collections until one changes them.
#[derive(Clone)]
pub struct Simulator {
    model: Model,
    at: Configuration,
}

impl Simulator {
    /// Takes one step. After an error the simulator is as it was.
    pub fn send(&mut self, input: &Event) -> Result<Answer, Error> {
        let Model { machine, text } = &self.model;
        let output = machine.step(&mut self.at, &input.to_input(&machine.interface)?);
        let output = output.map_err(|error| match text.as_ref() {
            "" => Error::new(ErrorKind::Evaluation, error),
            text => Error::in_text(ErrorKind::Evaluation, text, &[lang::explain_failure(error)]),
        })?;
        Ok(Answer::of(&machine.interface, &output))
    }

    /// The name of the current state.
    pub fn state(&self) -> &str {
        &self.model.machine.states[self.at.state].name
    }
}

impl System for Simulator {
    fn step(&mut self, input: &Event) -> Result<Answer, SystemError> {
        Ok(self.send(input)?)
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Simulator").field("state", &self.state()).finish_non_exhaustive()
    }
}
