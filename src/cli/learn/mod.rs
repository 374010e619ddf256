//! `efsm learn`: infer a model of a black box.

mod account;
mod args;
mod findings;
mod output;
mod progress;

pub use args::Args;

use super::files::{self, Source};
use super::system::{catch_interrupts, describe};
use super::{Failure, Outcome, Verdict};
use crate::learn::{self, Diagnosis, Halt, Learnt, Options, PerfectOracle, Stop};
use crate::model::{Interface, Trace};
use crate::sul::{
    Adapter, Ending, Endpoint, Fault, Journal, Journalled, Mask, Masking, Restart, Restarting,
    Simulator, System,
};
use account::Account;
use progress::Monitor;

pub fn run(args: Args) -> Outcome {
    let model = files::load_model(&args.model)?;
    args.check_paths()?;
    let endpoint = args.system.endpoint()?;
    check_learnable(&args, &model, endpoint.is_some())?;
    args.warn_of_extension();
    let mask = args.system.mask(&model.machine.interface)?;
    let mut interface = model.machine.interface.clone();
    let restart = args.system.restart.then(|| Restart::add_to(&mut interface));
    let mut options = args.options(&model.machine)?;
    options.restart = restart.map(|restart| restart.input);
    // A simulated model's constants and functions would give its answers away.
    if endpoint.is_some() || model.machine.states.is_empty() {
        options.library = model.machine.library.clone();
    }
    let job = Job { args: &args, model: &model, endpoint, mask, interface, restart, options };
    let (learnt, inherited) = job.learn()?;
    job.deliver(&learnt, inherited)
}

fn check_learnable(args: &Args, model: &Source, is_live: bool) -> Result<(), Failure> {
    let file = args.model.display();
    if model.machine.interface.inputs.is_empty() {
        return Err(Failure::new(format!("{file} declares no input, so there is nothing to ask")));
    }
    if model.machine.states.is_empty() && !is_live && !args.reads_journal_only() {
        return Err(Failure::new(format!(
            "{file} has no states to simulate: name the system, with `-- PROGRAM` or --connect"
        )));
    }
    Ok(())
}

struct Job<'a> {
    args: &'a Args,
    model: &'a Source,
    /// None for the simulator.
    endpoint: Option<Endpoint>,
    mask: Mask,
    /// The learner's: it has the restart, if there is one.
    interface: Interface,
    restart: Option<Restart>,
    options: Options,
}

impl Job<'_> {
    /// The result, and how much of its trace came from a journal. The system has ended by then.
    fn learn(&self) -> Result<(Learnt, usize), Failure> {
        let (journal, mut earlier) = self.open_journal()?;
        earlier.steps.iter_mut().for_each(|step| self.mask.apply(&mut step.output));
        let inherited = earlier.steps.len();
        let mut system = Restarting::new(self.restart, || self.start());
        // Fitting a journal comes before the first step, and can take minutes.
        if let Some(endpoint) = &self.endpoint
            && inherited > 0
            && !self.args.reads_journal_only()
        {
            system.adopt(Box::new(self.open_early(endpoint)?));
        }
        catch_interrupts();
        let mut system = Journalled { system: &mut system, journal };
        let mut system = Masking { system: &mut system, mask: &self.mask };
        let mut monitor = Monitor::new(self.args);
        let mut oracle = self.args.perfect_oracle(&self.model.machine);
        let oracle = oracle.as_mut().map(|oracle| oracle as &mut dyn PerfectOracle);
        let mut learnt = learn::learn(learn::Task {
            interface: &self.interface,
            system: &mut system,
            options: &self.options,
            earlier,
            watcher: Some(&mut monitor),
            oracle,
        });
        if let Err(fault) = system.confirm(Ending::Verdict) {
            learnt.stop = Stop::Halted(Halt::Fault(fault));
        }
        Ok((learnt, inherited))
    }

    fn start(&self) -> Result<Box<dyn System + '_>, Fault> {
        let (machine, patience) = (&self.model.machine, self.args.system.patience());
        Ok(match &self.endpoint {
            Some(endpoint) => Box::new(Adapter::open(&machine.interface, endpoint, patience)?),
            None => Box::new(Simulator::seeded(machine, self.args.seed)),
        })
    }

    fn open_early(&self, endpoint: &Endpoint) -> Result<Adapter<'_>, Failure> {
        let (interface, patience) = (&self.model.machine.interface, self.args.system.patience());
        Adapter::open_checked(interface, endpoint, patience).map_err(|fault| match fault {
            Fault::Trouble(trouble) => Failure(describe(&trouble, 1)),
            fault => Failure::new(fault),
        })
    }

    fn open_journal(&self) -> Result<(Option<Journal<'_>>, Trace), Failure> {
        let Some(path) = &self.args.journal else { return Ok((None, Trace::default())) };
        let declared = &self.model.machine.interface;
        let opened = if self.args.resume {
            Journal::resume(path, declared, self.restart)
        } else {
            Journal::create(path, declared, self.restart).map(|journal| (journal, Trace::default()))
        };
        let (journal, trace) =
            opened.map_err(|e| Failure::new(format!("the journal {} {e}", path.display())))?;
        Ok((Some(journal), trace))
    }

    fn deliver(&self, learnt: &Learnt, inherited: usize) -> Outcome {
        let diagnosis = Diagnosis::of(learnt, self.options.restart);
        let mut machine = learnt.machine.clone();
        self.restart.iter().for_each(|restart| restart.remove_from(&mut machine));
        self.mask.settle(&mut machine);
        learn::keep_rules(&mut machine, &self.model.machine);
        let account =
            Account::new(self.args, learnt, &machine, &diagnosis, inherited, self.restart);
        let fault = self.fault(learnt, account.steps + 1);
        // A system that never answered has taught nothing.
        let has_model = account.steps > 0 || fault.is_none();
        let mut unwritten = Ok(());
        if has_model {
            unwritten = output::write(&self.args.output, &account, &machine);
            files::print_error(&account.summary(self.args));
        }
        let reported =
            self.args.report.iter().try_for_each(|path| files::write(path, account.json()));
        let failures = [fault, unwritten.err(), reported.err()];
        let text: String = failures.into_iter().flatten().map(|Failure(text)| text).collect();
        match text.is_empty() {
            false => Err(Failure(text)),
            true if account.is_conclusive() => Ok(Verdict::Fine),
            true => Ok(Verdict::Inconclusive),
        }
    }

    fn fault(&self, learnt: &Learnt, step_number: usize) -> Option<Failure> {
        match &learnt.stop {
            Stop::Halted(Halt::Fault(Fault::Simulation(error))) => {
                Some(self.model.eval_failure(*error))
            }
            Stop::Halted(Halt::Fault(Fault::Trouble(trouble))) => {
                Some(Failure(describe(trouble, step_number)))
            }
            Stop::Halted(Halt::Fault(Fault::Journal(trouble))) => {
                Some(Failure(describe(trouble, 1)))
            }
            _ => None,
        }
    }
}
