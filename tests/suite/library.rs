//! The public library, as another crate sees it.

use efsm::{
    Answer, Comparison, DiffOptions, ErrorKind, Event, LearnOptions, Model, Stop, System,
    SystemError,
};

fn drinks() -> Model {
    Model::parse(include_str!("../../examples/models/drinks.efsm")).unwrap()
}

#[test]
fn a_simulated_model_is_learnt_printed_and_proved_equivalent() {
    let (model, options) = (drinks(), LearnOptions::default().seed(3));
    let learnt = efsm::learn(&model.interface(), &mut model.simulate().unwrap(), &options).unwrap();
    assert!(matches!(learnt.stop, Stop::Tested) && learnt.steps_tested > 0, "{learnt:?}");
    let reread = Model::parse(&learnt.model.to_string()).unwrap();
    let comparison = efsm::diff(&model, &reread, &DiffOptions::default().ignore_start(true));
    assert_eq!(comparison.unwrap(), Comparison::Equivalent);
}

#[test]
fn the_simulator_checks_its_inputs_and_names_variants() {
    let mut machine = drinks().simulate().unwrap();
    let select = |drink: &str| Event::new("select").with("b", drink);
    for wrong in [Event::new("kick"), Event::new("coin").with("c", 7), select("soup")] {
        assert_eq!(machine.send(&wrong).unwrap_err().kind(), ErrorKind::Interface);
    }
    assert_eq!(machine.send(&Event::new("vend")).unwrap(), Answer::Refused);
    let Answer::Output(beverage) = machine.send(&select("tea")).unwrap() else { panic!() };
    assert_eq!((beverage.string("b"), beverage.int("p")), (Some("tea"), Some(100)));
    assert_eq!(machine.state(), "Paying");
}

#[test]
fn errors_have_kinds_and_positions() {
    let model =
        Model::parse("machine M input go output N(n: int)\ninitial state S { go / N(7 / n) }")
            .unwrap();
    let error = model.simulate().unwrap().send(&Event::new("go")).unwrap_err();
    assert_eq!((error.kind(), error.position()), (ErrorKind::Evaluation, Some((2, 26))));
    assert_eq!(model.interface().simulate().unwrap_err().kind(), ErrorKind::Incomplete);
    let error = efsm::diff(&model, &model.interface(), &DiffOptions::default()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Incomplete);
}

struct Scripted(Vec<Result<Answer, SystemError>>);

impl System for Scripted {
    fn step(&mut self, _: &Event) -> Result<Answer, SystemError> {
        self.0.remove(0)
    }
}

#[test]
fn a_system_that_fails_keeps_its_error_and_its_model() {
    let learn = |last, max_steps| {
        let mut system = Scripted(vec![Ok(Answer::Silent), last]);
        efsm::learn(&drinks(), &mut system, &LearnOptions::default().max_steps(max_steps)).unwrap()
    };
    let learnt = learn(Err("unplugged".into()), 9);
    let Stop::Failed(error) = &learnt.stop else { panic!("{learnt:?}") };
    assert_eq!(std::error::Error::source(error).unwrap().to_string(), "unplugged");
    assert_eq!((learnt.steps, learnt.model.states().len()), (1, 1));
    let learnt = learn(Ok(Event::new("Display").with("t", f64::NAN).into()), 9);
    assert!(matches!(learnt.stop, Stop::Failed(error) if error.kind() == ErrorKind::Interface));
    assert!(matches!(learn(Ok(Answer::Silent), 2).stop, Stop::StepBudget));
}

#[test]
fn public_types_can_cross_threads() {
    fn shareable<T: Send + Sync + 'static>() {}
    shareable::<(Model, efsm::Simulator, efsm::Learnt, efsm::Error, Comparison, LearnOptions)>();
}

#[test]
fn a_system_may_answer_with_a_list_of_the_declared_type() {
    let interface = Model::parse("machine M input go output All(ids: list<int>)").unwrap();
    let learn = |ids: efsm::Value| {
        let mut system = Scripted(vec![Ok(Event::new("All").with("ids", ids).into())]);
        efsm::learn(&interface, &mut system, &LearnOptions::default().max_steps(1)).unwrap()
    };
    assert!(matches!(learn(vec![4, 2].into()).stop, Stop::StepBudget));
    for wrong in [4.into(), vec!["4"].into(), vec![vec![4]].into()] {
        let stop = learn(wrong).stop;
        assert!(matches!(stop, Stop::Failed(error) if error.kind() == ErrorKind::Interface));
    }
}
