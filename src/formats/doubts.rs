//! What the comments of a learnt model say against it, which every other format must say too.

use crate::model::{State, Transition};

/// How `efsm learn` begins its header.
const OPENING: &str = "Learnt by efsm";
/// How its lines begin that tell of a passed test. Any other line is a doubt.
const PASSED: [&str; 2] = ["Stopped: the model predicted", "Stopped: the perfect oracle"];

/// How the learners begin a line of doubt above a state or a transition.
const MARKS: [&str; 4] =
    ["in doubt:", "Unexplained:", "The target is a guess", "Never tried here:"];

pub fn on_state(state: &State) -> Vec<&str> {
    marks_in(&state.doc)
}

pub fn on_transition(transition: &Transition) -> Vec<&str> {
    marks_in(&transition.note)
}

fn marks_in(comment: &str) -> Vec<&str> {
    comment.lines().filter(|line| MARKS.iter().any(|mark| line.starts_with(mark))).collect()
}

/// The reasons not to trust a model as a whole, as sentences.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Doubts(Vec<String>);

impl Doubts {
    /// Reads the header among the comments that open an `.efsm` or DOT file.
    pub fn of(text: &str) -> Self {
        let comments = text.lines().map(str::trim).map_while(|line| match line {
            "" => Some(""),
            _ => line.strip_prefix("//").map(str::trim_start),
        });
        let header = comments.skip_while(|line| !line.starts_with(OPENING)).skip(1);
        let header = header.take_while(|line| !line.is_empty() && !line.starts_with('/'));
        let doubts = header.filter(|line| !PASSED.iter().any(|start| line.starts_with(start)));
        Doubts(doubts.map(str::to_owned).collect())
    }

    pub fn sentences(&self) -> &[String] {
        &self.0
    }

    /// The same under a heading, or nothing if there is no doubt.
    pub fn notice(&self) -> Vec<String> {
        let heading = (!self.0.is_empty()).then(|| format!("{OPENING}, and in doubt."));
        heading.into_iter().chain(self.0.iter().cloned()).collect()
    }

    /// The notice as a header that [`Doubts::of`] reads.
    pub fn header(&self) -> String {
        let lines: String = self.notice().iter().map(|line| format!("// {line}\n")).collect();
        if lines.is_empty() { lines } else { lines + "\n" }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_header_of_a_learnt_model_holds_doubts() {
        let header = "// Learnt by efsm 0.1.0.\r\n// Stopped: interrupted.\r\n";
        for (before, after) in [("", "\n// Mine.\n"), ("// Mine.\n\n", "/// Mine.\n"), ("", "")] {
            let doubts = Doubts::of(&format!("{before}{header}{after}machine M"));
            assert_eq!(doubts.sentences(), ["Stopped: interrupted."]);
            assert_eq!(Doubts::of(&doubts.header()), doubts);
        }
        for text in ["// Stopped: interrupted.\nmachine M", &format!("machine M\n{header}")] {
            assert_eq!(Doubts::of(text).header(), "");
        }
    }
}
