//! The manual's examples are true.
//!
//! Each `$ command` of a `console` block is run, in one folder for the page, and must print what
//! follows it, where `...` stands for any text. One that shows nothing must succeed.

use std::fs;
use std::path::Path;

use crate::support::{efsm_with_input, files_in};

/// The path and the text of every page.
fn pages() -> Vec<(String, String)> {
    let paths = ["docs", "examples"].into_iter().flat_map(|folder| files_in(folder, "md"));
    let paths = paths.chain(["README.md".to_owned()]).filter(|path| Path::new(path).exists());
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

fn blocks<'a>(page: &'a str, language: &str) -> impl Iterator<Item = &'a str> {
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| block.strip_prefix(language)?.strip_prefix('\n'))
}

#[test]
fn the_machines_check() {
    let mut count = 0;
    for (path, page) in pages() {
        let is_whole = |block: &&str| block.lines().any(|line| line.starts_with("machine "));
        for machine in blocks(&page, "efsm").filter(is_whole) {
            let ran = efsm_with_input(&["check", "-"], machine);
            assert_eq!(ran.code, 0, "{path}: {}", ran.stderr);
            count += 1;
        }
    }
    assert!(count > 0);
}

#[test]
fn the_links_lead_somewhere() {
    let mut broken = Vec::new();
    for (path, page) in pages() {
        let prose: String = page.split("```").step_by(2).collect();
        let links = prose.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let here = Path::new(&path);
            let target = if file.is_empty() { here.into() } else { here.with_file_name(file) };
            if !target.exists() || !anchor.is_empty() && !anchors(&target).contains(&anchor.into())
            {
                broken.push(format!("{path}: {link}"));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

/// As GitHub makes them from headings.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    let page = fs::read_to_string(page).unwrap();
    page.lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[cfg(unix)]
mod transcripts {
    use std::path::{Path, PathBuf};
    use std::{env, fs};

    use super::{blocks, pages};
    use crate::support::{EFSM, Scratch};

    #[test]
    fn those_that_need_only_efsm() {
        replay_pages(false);
    }

    #[test]
    #[ignore = "needs Python"]
    fn those_with_python() {
        replay_pages(true);
    }

    #[test]
    fn dots_stand_for_any_text() {
        assert!(fits("in ... steps\n...\nend", "in 12 steps\na\nb\nend"));
        assert!(fits("a\n...\nb", "a\nb") && fits("...", "") && fits("a\n...", "a"));
        assert!(!fits("a", "ab") && !fits("a...c", "abcd") && !fits("a...b...c", "ac"));
    }

    fn replay_pages(with_python: bool) {
        let mut count = 0;
        for (path, page) in pages() {
            let transcript: String = blocks(&page, "console").collect();
            if !transcript.is_empty() && transcript.contains("python3 ") == with_python {
                replay(&path, &transcript);
                count += 1;
            }
        }
        assert!(count > 0);
    }

    fn replay(page: &str, transcript: &str) {
        let scratch = Scratch::new();
        let mut shell = Shell { folder: env::current_dir().unwrap(), last_code: 0 };
        shell.run(&format!("cp -R examples tests '{}'", scratch.path("")));
        shell.folder = scratch.path("").into();
        for exchange in format!("\n{}", transcript.replace("\\\n", "")).split("\n$ ").skip(1) {
            let (command, shown) = exchange.split_once('\n').unwrap_or((exchange, ""));
            let printed = shell.run(&command.replace("cargo run --release --", "efsm"));
            let is_true = match shown.trim_end() {
                "" => shell.last_code == 0,
                shown => fits(shown, printed.trim_end()),
            };
            assert!(is_true, "{page} shows\n$ {exchange}\n\nbut it printed\n{printed}");
        }
    }

    struct Shell {
        folder: PathBuf,
        last_code: i32,
    }

    impl Shell {
        /// All that the command prints, on both streams.
        fn run(&mut self, command: &str) -> String {
            if let Some(folder) = command.strip_prefix("cd ") {
                self.folder = fs::canonicalize(self.folder.join(folder)).expect(command);
                self.last_code = 0;
                return String::new();
            }
            let programs = Path::new(EFSM).parent().unwrap().display();
            let mut sh = assert_cmd::Command::new("sh");
            sh.env("PATH", format!("{programs}:{}", env::var("PATH").unwrap()));
            sh.arg("-c").arg(format!("exec 2>&1; (exit {}); {command}", self.last_code));
            let output = sh.current_dir(&self.folder).output().unwrap();
            self.last_code = output.status.code().unwrap();
            let printed = String::from_utf8(output.stdout).unwrap();
            printed.lines().flat_map(|line| [line.trim_end(), "\n"]).collect()
        }
    }

    fn fits(shown: &str, printed: &str) -> bool {
        let Some((start, rest)) = shown.split_once("...") else { return shown == printed };
        // Dots on a line of their own may stand for no line at all.
        let Some(printed) = printed.strip_prefix(start.trim_end_matches('\n')) else {
            return false;
        };
        (0..=printed.len()).filter_map(|at| printed.get(at..)).any(|tail| fits(rest, tail))
    }
}
