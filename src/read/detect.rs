//! Recognises what a document is from its first bytes.

use super::block::{BlockReport, Document};
use super::lines::scan::{Marks, count_lines};
use super::statement::{Sink, Statement};
use super::text::lexer::{Lexer, Token, opens_turtle};
use super::text::mend;
use super::turtle;
use super::turtle::Context;
use super::{lines, rdfxml};

/// How much of a document is looked at.
pub(super) const HEAD_SIZE: usize = 64 << 10;
/// So many unreadable lines with no statement among them show that the rest is not worth reading.
const HOPELESS_LINES: u64 = 200;
const BASE: &str = "file:///";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Syntax {
    /// N-Triples or N-Quads.
    Lines,
    /// Turtle or TriG.
    Turtle,
    RdfXml,
    JsonLd,
    Hdt,
}

/// The syntax of the document that starts with `head`, or what it is in place of RDF.
/// A document that is `expected` to be RDF gets the benefit of the doubt.
pub(super) fn syntax(head: &[u8], complete: bool, expected: bool) -> Result<Syntax, &'static str> {
    if head.starts_with(super::hdt::MAGIC) {
        return Ok(Syntax::Hdt);
    }
    match head {
        [0xff, 0xfe, 0, 0, ..]
        | [0, 0, 0xfe, 0xff, ..]
        | [b'<', 0, 0, 0, ..]
        | [0, 0, 0, b'<', ..] => {
            return Err("text in UTF-32, which must be converted to UTF-8 first");
        }
        // `<?xm`
        [0x4c, 0x6f, 0xa7, 0x94, ..] => {
            return Err("XML in EBCDIC, which must be converted to UTF-8 first");
        }
        _ => {}
    }
    let text = mend::decode(head, false, &mut BlockReport::default());
    if let Some(found) =
        json(text.trim_start()).or_else(|| markup(after_caption(text.trim_start()), expected))
    {
        return found;
    }
    if [&b"7z\xbc\xaf"[..], b"Rar!", b"\x04\x22\x4d\x18", b"LZIP"]
        .iter()
        .any(|magic| head.starts_with(magic))
    {
        return Err("7z, rar, lz4 or lzip data, which must be unpacked first");
    }
    let text = match text.rfind(['\n', '\r']) {
        Some(end) if !complete => &text[..=end],
        _ => &text,
    };
    let first = text
        .split(['\n', '\r'])
        .map(str::trim)
        .find(|line| !line.is_empty() && !line.starts_with('#'));
    if first.is_some_and(|line| Context::starts_prefix(line) && opens_turtle(line.as_bytes()))
        || is_plain_turtle(text, complete)
    {
        return Ok(Syntax::Turtle);
    }
    let (mut as_lines, controls) =
        (trial(text, Syntax::Lines), head.iter().filter(|&&byte| byte < b'\t').count());
    if as_lines.statements == 0 && controls > head.len() / 64 && controls > 1 {
        return Err("binary data");
    }
    let unfinished = !complete && !text.ends_with(['\n', '\r']);
    if unfinished && text.starts_with(['<', '_', '@']) {
        as_lines.skipped = 0;
    }
    let turtle_line = text.split(['\n', '\r']).any(|line| opens_turtle(line.as_bytes()));
    let as_turtle = (as_lines.skipped > 0 || turtle_line).then(|| trial(text, Syntax::Turtle));
    let (syntax, found) = match as_turtle {
        Some(as_turtle)
            if as_turtle.skipped < as_lines.skipped
                && as_turtle.statements >= as_lines.statements =>
        {
            (Syntax::Turtle, as_turtle)
        }
        _ => (Syntax::Lines, as_lines),
    };
    let plausible = match expected {
        true => found.statements > 0 || found.skipped < HOPELESS_LINES || turtle_line,
        false => {
            found.statements > 0 && (found.starts_well || found.skipped <= found.statements / 10)
                || found.starts_well && !complete
        }
    };
    match (plausible, found.statements + found.skipped) {
        (true, _) => Ok(if turtle_line && found.statements == 0 { Syntax::Turtle } else { syntax }),
        (false, 0) => Err("an empty file"),
        (false, _) => Err("text that is not RDF"),
    }
}

/// Whether the fast path reads nearly all of a text, early on in which a line is no statement by
/// itself. That spares most Turtle the trials, which are slow on what they cannot read.
fn is_plain_turtle(text: &str, complete: bool) -> bool {
    let (mut lines, mut trial) = (text.lines().take(100), Tasting::default());
    lines.any(|line| !line.ends_with('.') && opens_turtle(line.trim_start().as_bytes()))
        && turtle::sure_prefix(text, BASE, &mut trial)
            >= if complete { text.len() } else { text.len() / 2 }
        && trial.statements > 0
}

/// The text after a first line that is an IRI alone, if XML follows it.
fn after_caption(text: &str) -> &str {
    let is_caption =
        |line: &str| crate::rdf::is_absolute(line.as_bytes()) && !line.trim_end().contains(' ');
    let rest = text.split_once('\n').filter(|own| is_caption(own.0)).map(|own| own.1.trim_start());
    rest.filter(|rest| rest.starts_with("<?xml") || rest.starts_with("<rdf:RDF")).unwrap_or(text)
}

/// Turtle and TriG may start with a bracket too, but not with a string inside it.
fn json(text: &str) -> Option<Result<Syntax, &'static str>> {
    let inside = text
        .trim_start_matches('\u{1e}')
        .strip_prefix(['{', '['])?
        .trim_start_matches(|c: char| c == '[' || c.is_whitespace());
    let keywords = ["\"@context\"", "\"@id\"", "\"@graph\"", "\"@type\""];
    match inside.starts_with(['"', '{']) {
        true if keywords.iter().any(|keyword| text.contains(keyword)) => Some(Ok(Syntax::JsonLd)),
        true => Some(Err("JSON that is not JSON-LD")),
        false => matches!(inside.trim_end(), "]").then_some(Ok(Syntax::JsonLd)),
    }
}

/// Tells XML and HTML from a statement, which also starts with `<`.
fn markup(text: &str, expected: bool) -> Option<Result<Syntax, &'static str>> {
    let declared = text.starts_with("<?") || text.starts_with("<!");
    let mut rest = text.strip_prefix('<')?;
    while rest.starts_with(['?', '!']) {
        if rest.get(..13).is_some_and(|start| start.eq_ignore_ascii_case("!doctype html")) {
            return Some(Err("an HTML page"));
        }
        let after = if rest.starts_with("!--") {
            rest.split_once("-->").unwrap_or_default().1
        } else if rest.starts_with("!DOCTYPE") {
            // Its entities may hold tags.
            rdfxml::doctype_len(rest.as_bytes()).map_or("", |len| &rest[len..])
        } else if rest.starts_with("!ENTITY") {
            rest.split_once('>').unwrap_or_default().1
        } else {
            rest
        };
        rest = after.split_once('<').unwrap_or_default().1;
    }
    let tag = rest.split('>').next().unwrap_or_default();
    let name = tag.split_whitespace().next().unwrap_or_default();
    let local = name.rsplit(':').next().unwrap_or(name).to_lowercase();
    let first_line = text.lines().next().unwrap_or_default().trim_end();
    let is_element = !name.contains('/')
        && (tag.contains("xmlns")
            || !first_line.ends_with(['.', ';', ',']) && text.contains(&format!("</{name}>")));
    let is_page = local == "html" && !first_line.ends_with('.');
    if !(declared || is_element || is_page) {
        return None;
    }
    // Other formats mention RDF's terms as data. RDF/XML has the namespace as a whole value.
    let knows_rdf = text
        .match_indices("22-rdf-syntax-ns#")
        .any(|(at, name)| text[at + name.len()..].starts_with(['"', '\'']));
    Some(match local.as_str() {
        "html" | "head" | "body" | "h1" | "title" => Err("an HTML page"),
        "trix" => Err("TriX, which must be converted to TriG or N-Quads first"),
        "rdf" | "" if knows_rdf || expected => Ok(Syntax::RdfXml),
        _ if knows_rdf
            && (tag.contains(":about")
                || !matches!(name, "svg" | "Ontology")
                    && (expected || rdfxml::has_rdf_element(text.as_bytes()))) =>
        {
            Ok(Syntax::RdfXml)
        }
        _ => Err("XML that is not RDF"),
    })
}

#[derive(Clone, Copy, Default)]
struct Tasting {
    statements: u64,
    skipped: u64,
    /// No problem comes up before the first statement.
    starts_well: bool,
}

impl Sink for Tasting {
    fn statement(&mut self, _: Statement<'_>) {
        self.statements += 1;
    }
}

fn trial(text: &str, syntax: Syntax) -> Tasting {
    let document = Document { base: BASE.to_owned(), ..Document::default() };
    let (mut trial, mut report, mut marks) =
        (Tasting::default(), BlockReport::default(), Marks::default());
    if syntax == Syntax::Lines {
        lines::parse(text, &document, &mut marks, &mut trial, &mut report);
    } else {
        let context = Context::new(&document.base, false);
        turtle::parse(text, context, false, &document, &mut marks, &mut trial, &mut report);
        // Turtle mends these, but they are no sign of it, and only lines are shared among tasks.
        report.skipped += Lexer::new(text.as_bytes(), 0)
            .filter(|(token, _)| *token == Token::BrokenString)
            .map(|(_, range)| 1 + count_lines(&text.as_bytes()[range]))
            .sum::<u64>();
    }
    let blank = |line: &&str| line.trim().is_empty() || line.trim_start().starts_with('#');
    let first = text.lines().take_while(blank).count() as u64;
    let starts_well = report.problems.iter().all(|problem| problem.line > first)
        || text
            .lines()
            .nth(first as usize)
            .is_some_and(|line| opens_turtle(line.as_bytes()) && line.contains("://"));
    Tasting { skipped: report.skipped, starts_well, ..trial }
}
