//! Saves what it can of a Turtle statement with an error, by leaving out the lines at fault.
//!
//! A line is left out only if the rest then parses further and no bracket loses its partner, so
//! no property moves to another subject.

use super::UNCLOSED;
use crate::read::block::BlockReport;
use crate::read::lines::scan::count_lines;
use crate::read::statement::Statement;
use crate::read::text::lexer::{Lexer, Token};

/// Each attempt parses the statement again, so a hopeless one must be given up.
const MOST_REPAIRS: usize = 32;

/// A syntax error, with its line counted from 0.
pub(super) struct Fault {
    pub line: u64,
    pub reason: String,
}

pub(super) type Attempt<'a> = dyn Fn(&str, &mut dyn FnMut(Statement<'_>)) -> Result<(), Fault> + 'a;

/// A line with tokens. A long string keeps its lines together.
#[derive(Clone, Copy)]
struct Line<'a> {
    /// From the line's start to the end of its last token.
    text: &'a str,
    number: u64,
    last: Token,
    balanced: bool,
}

impl Line<'_> {
    fn is_indented(&self) -> bool {
        self.text.starts_with([' ', '\t'])
    }

    fn is_unclosed(&self) -> bool {
        matches!(self.last, Token::Unclosed | Token::UnclosedLong)
    }
}

fn lines(text: &str, first: u64) -> Vec<Line<'_>> {
    let (mut lines, mut number, mut start) = (Vec::new(), first, 0);
    let (mut current, mut depth, mut dipped) = (None, 0i64, false);
    let end = (Token::Newline, text.len()..text.len());
    for (token, range) in Lexer::new(text.as_bytes(), 0).chain([end]) {
        if token == Token::Newline {
            let balanced = depth == 0 && !dipped;
            let line = |(last, end)| Line { text: &text[start..end], number, last, balanced };
            lines.extend(current.take().map(line));
            number += count_lines(&text.as_bytes()[start..range.end]);
            (start, depth, dipped) = (range.end, 0, false);
        } else {
            depth += i64::from(token == Token::Open) - i64::from(token == Token::Close);
            dipped |= depth < 0;
            current = Some((token, range.end));
        }
    }
    lines
}

struct Salvage<'a> {
    attempt: &'a Attempt<'a>,
    emit: &'a mut dyn FnMut(Statement<'_>),
    report: &'a mut BlockReport,
    repairs_left: usize,
}

/// The text of some lines; if they are `cut` short, with a dot in place of what followed.
fn join(lines: &[Line<'_>], cut: bool) -> String {
    let mut text = lines.iter().map(|line| line.text).collect::<Vec<_>>().join("\n");
    if cut && !lines.is_empty() {
        text.truncate(text.trim_end_matches([',', ';']).len());
        text.push_str(" .");
    }
    text
}

impl Salvage<'_> {
    /// The index of the first line with an error, and the reason.
    fn first_fault(&self, lines: &[Line<'_>], cut: bool) -> Option<(usize, String)> {
        if lines.is_empty() {
            return None;
        }
        let unclosed = lines.iter().position(Line::is_unclosed);
        let readable = &lines[..unclosed.unwrap_or(lines.len())];
        let fault = (self.attempt)(&join(readable, cut && unclosed.is_none()), &mut |_| {}).err();
        let parsed = fault.map(|fault| {
            let mut end = 0;
            let holds = |line: &Line<'_>| {
                end += count_lines(line.text.as_bytes()) + 1;
                end > fault.line
            };
            (readable.iter().position(holds).unwrap_or(0), fault.reason)
        });
        match unclosed {
            // An error on the last readable line may only be the missing rest.
            Some(index) => {
                parsed.filter(|(at, _)| at + 1 < index).or(Some((index, UNCLOSED.into())))
            }
            None => parsed,
        }
    }

    /// Whether these lines read on beyond line `number`.
    fn gets_past(&self, lines: &[Line<'_>], cut: bool, number: u64) -> bool {
        self.first_fault(lines, cut).is_none_or(|(index, _)| lines[index].number > number)
    }

    fn skip(&mut self, lines: &[Line<'_>], reason: &str) {
        lines.iter().for_each(|line| self.report.skip(line.number, reason, line.text));
    }

    fn run(&mut self, mut lines: Vec<Line<'_>>, mut cut: bool) {
        while let Some((at, reason)) = self.first_fault(&lines, cut) {
            if self.repairs_left == 0 {
                // What follows a stretch of junk is still worth one try.
                let start = lines.iter().rposition(|line| !line.is_indented()).unwrap_or(0);
                let good = self.first_fault(&lines[start..], cut).is_none();
                let rest = lines.split_off(if good { start } else { lines.len() });
                self.skip(&lines, &reason);
                lines = rest;
                break;
            }
            self.repairs_left -= 1;
            if let Some(start) = self.next_statement(&lines, at, cut) {
                let rest = lines.split_off(start);
                let unfinished = lines.split_off(start - 1);
                self.run(lines, true);
                self.skip(
                    &unfinished,
                    if start > at { &reason } else { "the statement does not end with '.'" },
                );
                lines = rest;
            } else if let Some(index) = self.line_to_drop(&lines, at, cut) {
                self.skip(&[lines.remove(index)], &reason);
                cut |= index == lines.len();
            } else {
                let next = (at + 1..lines.len()).find(|&index| !lines[index].is_indented());
                let rest = lines.split_off(next.unwrap_or(lines.len()));
                lines.swap(0, at);
                self.skip(&lines[..1], &reason);
                self.skip(&lines[1..], "another line of this statement is unreadable");
                lines = rest;
            }
        }
        if !lines.is_empty() {
            let _ = (self.attempt)(&join(&lines, cut), self.emit);
        }
    }

    /// The line near an error on which a new statement starts, as the one before has no dot.
    fn next_statement(&self, lines: &[Line<'_>], at: usize, cut: bool) -> Option<usize> {
        let near = at.saturating_sub(2).max(1)..lines.len().min(at + 2);
        near.filter(|&start| !lines[start].is_indented())
            .find(|&start| self.gets_past(&lines[start..], cut, lines[at.max(start)].number))
    }

    /// The line of an error or, if that one lacks its `;`, the line before.
    fn line_to_drop(&self, lines: &[Line<'_>], at: usize, cut: bool) -> Option<usize> {
        let before = at
            .checked_sub(1)
            .filter(|&index| !matches!(lines[index].last, Token::Separator | Token::Open));
        // The first line holds the subject of all the others.
        let droppable = |&index: &usize| lines[index].balanced && (index > 0 || lines.len() == 1);
        before.into_iter().chain([at]).filter(droppable).find(|&index| {
            let rest = [&lines[..index], &lines[index + 1..]].concat();
            rest.is_empty() || self.gets_past(&rest, cut || index == rest.len(), lines[at].number)
        })
    }
}

/// Emits what can be read of a piece that starts on line `report.lines`, and reports the rest.
pub(super) fn salvage(
    text: &str,
    lenient: bool,
    attempt: &Attempt<'_>,
    emit: &mut dyn FnMut(Statement<'_>),
    report: &mut BlockReport,
) {
    let lines = lines(text, report.lines);
    if lines.is_empty() {
        return;
    }
    let mut salvage = Salvage { attempt, emit, report, repairs_left: MOST_REPAIRS };
    match salvage.first_fault(&lines, false) {
        Some((at, reason)) if !lenient => {
            let unfinished = salvage.next_statement(&lines, at, false).map(|start| start - 1);
            salvage.skip(&[lines[unfinished.unwrap_or(at)]], &reason);
        }
        _ => salvage.run(lines, false),
    }
}
