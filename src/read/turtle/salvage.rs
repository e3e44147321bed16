//! Saves what it can of a Turtle statement with an error, by leaving out the lines at fault.
//!
//! ```text
//! :s :p :a ;
//!    :q ??? ;      only this line is skipped and reported
//!    :r :c .
//! ```
//!
//! The statement is parsed again after each repair. A line is left out only if the parser then gets
//! further and no bracket loses its partner, so no property moves to another subject. A line that
//! is not indented may start a new statement, if the one before lacks its dot.

use crate::read::block::BlockReport;
use crate::read::statement::Statement;
use crate::read::text::lexer::{Lexer, Token, UNCLOSED};
use crate::read::text::line_ends::count_lines;

/// Each repair parses the statement again, so a hopeless one must be given up.
const MOST_REPAIRS: usize = 32;

/// A syntax error, with its line counted from 0 in the text that was parsed.
pub(super) struct Fault {
    pub line: u64,
    pub reason: String,
}

/// Takes statements.
pub(super) type Emit<'a> = dyn FnMut(Statement<'_>) + 'a;
/// Parses a text, and emits either all its statements or, on an error, none.
type TryParse<'a> = dyn Fn(&str, &mut Emit<'_>) -> Result<(), Fault> + 'a;

/// Emits what can be read of a text that starts on line `report.lines`, and reports the other
/// lines. Unless `is_lenient`, a text with an error only has its first bad line reported.
pub(super) fn salvage(
    text: &str,
    is_lenient: bool,
    try_parse: &TryParse<'_>,
    emit: &mut Emit<'_>,
    report: &mut BlockReport,
) {
    let lines = split_lines(text, report.lines);
    if lines.is_empty() {
        return;
    }
    let mut salvage = Salvage { try_parse, emit, report, repairs_left: MOST_REPAIRS };
    match salvage.first_bad_line(&lines, false) {
        Some(BadLine { index, reason }) if !is_lenient => {
            let lacking_dot = salvage.next_statement(&lines, index, false).map(|start| start - 1);
            salvage.skip(&[lines[lacking_dot.unwrap_or(index)]], &reason);
        }
        _ => salvage.repair_and_emit(lines, false),
    }
}

/// A line with tokens. A string that spans lines makes them count as one.
#[derive(Clone, Copy)]
struct Line<'a> {
    /// From the line's start to the end of its last token.
    text: &'a str,
    /// The number of the line within the block.
    number: u64,
    last_token: Token,
    /// Whether the line closes the brackets that it opens, and no others.
    is_balanced: bool,
}

impl Line<'_> {
    fn is_indented(&self) -> bool {
        self.text.starts_with([' ', '\t'])
    }

    fn is_unclosed(&self) -> bool {
        matches!(self.last_token, Token::Unclosed | Token::UnclosedLong)
    }
}

fn split_lines(text: &str, first_number: u64) -> Vec<Line<'_>> {
    let mut lines = Vec::new();
    let mut number = first_number;
    let mut start = 0;
    let mut last_token_and_end = None;
    let mut depth = 0i64;
    let mut closes_earlier_bracket = false;
    let final_newline = (Token::Newline, text.len()..text.len());
    for (token, range) in Lexer::new(text.as_bytes(), 0).chain([final_newline]) {
        if token != Token::Newline {
            depth += i64::from(token == Token::Open) - i64::from(token == Token::Close);
            closes_earlier_bracket |= depth < 0;
            last_token_and_end = Some((token, range.end));
            continue;
        }
        if let Some((last_token, end)) = last_token_and_end.take() {
            let is_balanced = depth == 0 && !closes_earlier_bracket;
            lines.push(Line { text: &text[start..end], number, last_token, is_balanced });
        }
        number += count_lines(&text.as_bytes()[start..range.end]);
        start = range.end;
        depth = 0;
        closes_earlier_bracket = false;
    }
    lines
}

/// The text of some lines. With `add_dot`, a dot takes the place of any last `;` or `,`.
fn join(lines: &[Line<'_>], add_dot: bool) -> String {
    let mut text = lines.iter().map(|line| line.text).collect::<Vec<_>>().join("\n");
    if add_dot && !lines.is_empty() {
        text.truncate(text.trim_end_matches([',', ';']).len());
        text.push_str(" .");
    }
    text
}

/// The first of some lines that has an error.
struct BadLine {
    index: usize,
    reason: String,
}

/// In all methods, `add_dot` says that the line with the statement's dot has been left out.
struct Salvage<'a> {
    try_parse: &'a TryParse<'a>,
    emit: &'a mut Emit<'a>,
    report: &'a mut BlockReport,
    repairs_left: usize,
}

impl Salvage<'_> {
    fn repair_and_emit(&mut self, mut lines: Vec<Line<'_>>, mut add_dot: bool) {
        while let Some(BadLine { index: bad, reason }) = self.first_bad_line(&lines, add_dot) {
            if self.repairs_left == 0 {
                lines = self.keep_only_last_statement(lines, add_dot, &reason);
                break;
            }
            self.repairs_left -= 1;
            if let Some(start) = self.next_statement(&lines, bad, add_dot) {
                // The line before the new statement may be cut short, so it is left out.
                let following = lines.split_off(start);
                let unfinished = lines.split_off(start - 1);
                self.repair_and_emit(lines, true);
                let reason =
                    if start > bad { &reason } else { "the statement does not end with '.'" };
                self.skip(&unfinished, reason);
                lines = following;
            } else if let Some(index) = self.line_to_drop(&lines, bad, add_dot) {
                self.skip(&[lines.remove(index)], &reason);
                add_dot |= index == lines.len();
            } else {
                // No repair helps, so all is skipped up to the next line that is not indented.
                let next_start = (bad + 1..lines.len()).find(|&index| !lines[index].is_indented());
                let following = lines.split_off(next_start.unwrap_or(lines.len()));
                lines.swap(0, bad);
                self.skip(&lines[..1], &reason);
                self.skip(&lines[1..], "another line of this statement is unreadable");
                lines = following;
            }
        }
        if !lines.is_empty() {
            let _ = (self.try_parse)(&join(&lines, add_dot), self.emit);
        }
    }

    /// Skips all lines but those of a last statement that is valid, and returns those. After many
    /// invalid lines, such a statement is worth one more try.
    fn keep_only_last_statement<'t>(
        &mut self,
        mut lines: Vec<Line<'t>>,
        add_dot: bool,
        reason: &str,
    ) -> Vec<Line<'t>> {
        let start = lines.iter().rposition(|line| !line.is_indented()).unwrap_or(0);
        let is_valid = self.first_bad_line(&lines[start..], add_dot).is_none();
        let kept = lines.split_off(if is_valid { start } else { lines.len() });
        self.skip(&lines, reason);
        kept
    }

    fn first_bad_line(&self, lines: &[Line<'_>], add_dot: bool) -> Option<BadLine> {
        if lines.is_empty() {
            return None;
        }
        // The parser would read an unclosed string on into later lines, so it gets those before.
        let unclosed = lines.iter().position(Line::is_unclosed);
        let readable = &lines[..unclosed.unwrap_or(lines.len())];
        let text = join(readable, add_dot && unclosed.is_none());
        let rejected = (self.try_parse)(&text, &mut |_| {}).err().map(|fault| {
            let mut lines_passed = 0;
            let reaches_fault = |line: &Line<'_>| {
                lines_passed += count_lines(line.text.as_bytes()) + 1;
                lines_passed > fault.line
            };
            BadLine {
                index: readable.iter().position(reaches_fault).unwrap_or(0),
                reason: fault.reason,
            }
        });
        let Some(unclosed) = unclosed else { return rejected };
        // An error on the last readable line may only mean that the statement is cut off there.
        let earlier = rejected.filter(|bad| bad.index + 1 < unclosed);
        earlier.or_else(|| Some(BadLine { index: unclosed, reason: UNCLOSED.into() }))
    }

    /// Whether some lines have no error up to and on the line with this number.
    fn parses_past(&self, lines: &[Line<'_>], add_dot: bool, number: u64) -> bool {
        self.first_bad_line(lines, add_dot).is_none_or(|bad| lines[bad.index].number > number)
    }

    /// The index of a line near the `bad` one that starts a new statement, after one without a dot.
    fn next_statement(&self, lines: &[Line<'_>], bad: usize, add_dot: bool) -> Option<usize> {
        let nearby = bad.saturating_sub(2).max(1)..lines.len().min(bad + 2);
        nearby
            .filter(|&start| !lines[start].is_indented())
            .find(|&start| self.parses_past(&lines[start..], add_dot, lines[bad.max(start)].number))
    }

    /// The index of a line without which the parser gets past the `bad` one. That is the line
    /// before, if it lacks its `;`, or else the bad line itself.
    fn line_to_drop(&self, lines: &[Line<'_>], bad: usize, add_dot: bool) -> Option<usize> {
        let previous = bad
            .checked_sub(1)
            .filter(|&index| !matches!(lines[index].last_token, Token::Separator | Token::Open));
        // The first line holds the subject of all the others.
        let may_drop = |&index: &usize| lines[index].is_balanced && (index > 0 || lines.len() == 1);
        previous.into_iter().chain([bad]).filter(may_drop).find(|&index| {
            let kept = [&lines[..index], &lines[index + 1..]].concat();
            let was_last = index == kept.len();
            kept.is_empty() || self.parses_past(&kept, add_dot || was_last, lines[bad].number)
        })
    }

    fn skip(&mut self, lines: &[Line<'_>], reason: &str) {
        for line in lines {
            self.report.skip(line.number, reason, line.text);
        }
    }
}
