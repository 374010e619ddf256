//! Breaks the words of one unit into lines, if they are too long or hold comments.

use unicode_width::UnicodeWidthStr;

use super::INDENT;
use super::words::{Seam, Word};
use crate::lang::syntax::Token;

/// Wide, because a transition reads best as one line.
const WIDTH: usize = 110;

pub fn lines(words: &[Word], indent: usize) -> Vec<String> {
    let mut wrapper = Wrapper { lines: vec![" ".repeat(indent)] };
    wrapper.place(words, indent, indent + INDENT);
    wrapper.lines
}

struct Wrapper {
    /// Never empty. The last is being written.
    lines: Vec<String>,
}

impl Wrapper {
    /// Goes on in a line that is indented by `indent`. Further lines are indented by `hang`.
    fn place(&mut self, words: &[Word], indent: usize, hang: usize) {
        let Some(first) = words.first() else { return };
        if self.fits(words) {
            return words.iter().for_each(|word| self.write(word));
        }
        let seam_of = |word: &Word| word.seam.filter(|_| word.depth == first.depth);
        match words[1..].iter().filter_map(seam_of).min() {
            Some(seam) => {
                for (at, part) in words.chunk_by(|_, next| seam_of(next) != Some(seam)).enumerate()
                {
                    // What follows `sample` or `do` fills its lines.
                    let fills =
                        seam == Seam::Comma && part[0].comments.is_empty() && self.fits(part);
                    if at > 0 && !fills {
                        self.break_before(&part[0], hang);
                    }
                    let indent = if at == 0 { indent } else { hang };
                    let is_body = seam == Seam::Body && at > 0 && part[0].token != Token::SLASH;
                    self.place(part, indent, if is_body { hang } else { hang + INDENT });
                }
            }
            None => self.place_brackets(words, indent, hang),
        }
    }

    /// Places words that have no seam outside their brackets, opening those that do not fit.
    fn place_brackets(&mut self, words: &[Word], mut indent: usize, hang: usize) {
        let mut at = 0;
        while let Some(word) = words.get(at) {
            if at > 0 && !word.comments.is_empty() {
                self.break_before(word, hang);
                indent = hang;
            }
            let close = words[at + 1..].iter().position(|later| later.depth == word.depth);
            let length = close.filter(|_| word.token.opens()).map_or(1, |inside| inside + 2);
            let group = &words[at..at + length];
            let is_last = !words[at + length..].iter().any(|later| later.token.opens());
            let has_comments = group[1..].iter().any(|word| !word.comments.is_empty());
            let overflows = || !self.has_room(if is_last { &words[at..] } else { group });
            if has_comments || length > 2 && overflows() {
                self.open(group, word.opens_list, indent);
            } else {
                group.iter().for_each(|word| self.write(word));
            }
            at += length;
        }
    }

    /// Gives each item between the brackets its own line. A list gets a last comma.
    fn open(&mut self, group: &[Word], is_list: bool, indent: usize) {
        let [open, inside @ .., close] = group else { return };
        self.write(open);
        let ends_item = |word: &Word| word.token == Token::Comma && word.depth == open.depth + 1;
        for item in inside.split_inclusive(ends_item) {
            self.break_before(&item[0], indent + INDENT);
            let hang = indent + if is_list { 2 * INDENT } else { INDENT };
            let mut item = item.to_vec();
            if is_list && !item.last().is_some_and(ends_item) {
                item.push(Word { depth: open.depth + 1, ..Word::plain(Token::Comma, ",") });
            }
            self.place(&item, indent + INDENT, hang);
        }
        self.write_comments(close, indent + INDENT);
        self.lines.push(" ".repeat(indent));
        self.write(close);
    }

    fn fits(&self, words: &[Word]) -> bool {
        self.has_room(words) && words[1..].iter().all(|word| word.comments.is_empty())
    }

    /// Whether the words up to the next comment fit on this line.
    fn has_room(&self, words: &[Word]) -> bool {
        let line = self.lines.last().map_or("", String::as_str);
        let mut width = line.width();
        let starts_line = line.trim_start().is_empty();
        let run =
            words.iter().enumerate().take_while(|(at, word)| *at == 0 || word.comments.is_empty());
        run.into_iter().all(|(at, word)| {
            width += word.text.width() + usize::from(word.spaced && !(at == 0 && starts_line));
            width <= WIDTH
        })
    }

    fn break_before(&mut self, word: &Word, indent: usize) {
        self.write_comments(word, indent);
        self.lines.push(" ".repeat(indent));
    }

    fn write_comments(&mut self, word: &Word, indent: usize) {
        for (at, (comment, own_line)) in word.comments.iter().enumerate() {
            if *own_line || at > 0 {
                self.lines.push(" ".repeat(indent));
            }
            self.append(comment, true);
        }
    }

    fn write(&mut self, word: &Word) {
        self.append(word.text, word.spaced);
    }

    fn append(&mut self, text: &str, spaced: bool) {
        if let Some(line) = self.lines.last_mut() {
            if spaced && !line.ends_with(' ') && !line.is_empty() {
                line.push(' ');
            }
            line.push_str(text);
        }
    }
}
