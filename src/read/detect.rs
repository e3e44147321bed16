//! Recognises the syntax of a document from its *head*, which is its first 64 KiB.
//!
//! Binary formats are known by their magic numbers, and JSON and XML by how they start. Any other
//! text gets a trial parse as N-Quads and, if that meets errors, as Turtle, and the better one
//! wins. For what is not RDF, the result is a phrase that completes "expected RDF, and found ...".

use super::block::{BlockReport, Document};
use super::statement::{Sink, Statement};
use super::text::lexer::{Lexer, Token, opens_turtle};
use super::text::line_ends::count_lines;
use super::text::mend;
use super::turtle::{self, Context};
use super::{hdt, lines, rdfxml};

/// How much of a document is looked at.
pub(super) const HEAD_SIZE: usize = 64 << 10;
/// So many unreadable lines with no statement among them show that the rest is not worth reading.
const HOPELESS_LINES: u64 = 200;
/// How many lines are searched for one that only Turtle allows, before any trial parse.
const EARLY_LINES: usize = 100;
/// The base IRI of the trials, whose statements are only counted.
const TRIAL_BASE: &str = "file:///";
/// The magic numbers of 7z, rar, lz4 and lzip.
const UNSUPPORTED_PACKING: [&[u8]; 4] = [b"7z\xbc\xaf", b"Rar!", b"\x04\x22\x4d\x18", b"LZIP"];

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

/// A syntax, or what the document is in place of RDF.
pub(super) type Detection = Result<Syntax, &'static str>;

/// The first bytes of a document.
#[derive(Clone, Copy)]
pub(super) struct Head<'a> {
    pub bytes: &'a [u8],
    /// Whether the document has no more bytes than these.
    pub is_complete: bool,
}

/// The syntax of a document. With `expects_rdf`, a doubtful one is taken for RDF.
pub(super) fn syntax(head: Head<'_>, expects_rdf: bool) -> Detection {
    if head.bytes.starts_with(hdt::MAGIC) {
        return Ok(Syntax::Hdt);
    }
    if let Some(description) = unsupported_encoding(head.bytes) {
        return Err(description);
    }
    let text = mend::decode_leniently(head.bytes);
    let start = text.trim_start();
    if let Some(detection) = json(start).or_else(|| markup(after_caption(start), expects_rdf)) {
        return detection;
    }
    if UNSUPPORTED_PACKING.iter().any(|magic| head.bytes.starts_with(magic)) {
        return Err("7z, rar, lz4 or lzip data, which must be unpacked first");
    }
    let whole_lines = match text.rfind(['\n', '\r']) {
        Some(end) if !head.is_complete => &text[..=end],
        _ => &text,
    };
    if starts_with_prefix(whole_lines) || is_plain_turtle(whole_lines, head.is_complete) {
        return Ok(Syntax::Turtle);
    }
    by_trials(whole_lines, head, expects_rdf)
}

fn unsupported_encoding(head: &[u8]) -> Option<&'static str> {
    match head {
        // A byte-order mark or a `<`, in either byte order.
        [0xff, 0xfe, 0, 0, ..]
        | [0, 0, 0xfe, 0xff, ..]
        | [b'<', 0, 0, 0, ..]
        | [0, 0, 0, b'<', ..] => Some("text in UTF-32, which must be converted to UTF-8 first"),
        // `<?xm` in EBCDIC.
        [0x4c, 0x6f, 0xa7, 0x94, ..] => {
            Some("XML in EBCDIC, which must be converted to UTF-8 first")
        }
        _ => None,
    }
}

/// Whether the first line that is neither empty nor a comment declares a prefix.
fn starts_with_prefix(text: &str) -> bool {
    text.split(['\n', '\r'])
        .map(str::trim)
        .find(|line| !line.is_empty() && !line.starts_with('#'))
        .is_some_and(|line| Context::starts_prefix(line) && opens_turtle(line.as_bytes()))
}

/// Whether an early line is possible only in Turtle, and Turtle's fast path reads most of the text.
/// That spares most Turtle the trials, which are slow on what they cannot read.
fn is_plain_turtle(text: &str, is_complete: bool) -> bool {
    let is_only_turtle =
        |line: &str| !line.ends_with('.') && opens_turtle(line.trim_start().as_bytes());
    if !text.lines().take(EARLY_LINES).any(is_only_turtle) {
        return false;
    }
    let mut counter = StatementCounter::default();
    let read_len = turtle::read_by_fast_path(text, TRIAL_BASE, &mut counter);
    let needed_len = if is_complete { text.len() } else { text.len() / 2 };
    read_len >= needed_len && counter.statements > 0
}

/// Decides between N-Quads, Turtle and neither by parsing `text`, the whole lines of the head.
fn by_trials(text: &str, head: Head<'_>, expects_rdf: bool) -> Detection {
    let mut as_lines = Trial::run(text, Syntax::Lines);
    let control_bytes = head.bytes.iter().filter(|&&byte| byte < b'\t').count();
    if as_lines.statements == 0 && control_bytes > head.bytes.len() / 64 && control_bytes > 1 {
        return Err("binary data");
    }
    // A first line that is longer than the head fails only because it is cut off.
    let is_cut_off = !head.is_complete && !text.ends_with(['\n', '\r']);
    if is_cut_off && text.starts_with(['<', '_', '@']) {
        as_lines.skipped = 0;
    }
    let has_turtle_line = text.split(['\n', '\r']).any(|line| opens_turtle(line.as_bytes()));
    let mut best = as_lines;
    if as_lines.skipped > 0 || has_turtle_line {
        let as_turtle = Trial::run(text, Syntax::Turtle);
        if as_turtle.skipped < as_lines.skipped && as_turtle.statements >= as_lines.statements {
            best = as_turtle;
        }
    }
    let is_plausible = if expects_rdf {
        best.statements > 0 || best.skipped < HOPELESS_LINES || has_turtle_line
    } else {
        let has_few_errors = best.skipped <= best.statements / 10;
        best.statements > 0 && (best.starts_well || has_few_errors)
            || best.starts_well && !head.is_complete
    };
    if is_plausible {
        Ok(if has_turtle_line && best.statements == 0 { Syntax::Turtle } else { best.syntax })
    } else if best.statements + best.skipped == 0 {
        Err("an empty file")
    } else {
        Err("text that is not RDF")
    }
}

/// Passes over a *caption*: a first line that is only an IRI, which some dumps put before XML.
fn after_caption(text: &str) -> &str {
    let Some((first_line, body)) = text.split_once('\n') else { return text };
    let is_caption =
        crate::rdf::is_absolute(first_line.as_bytes()) && !first_line.trim_end().contains(' ');
    let body = body.trim_start();
    let is_xml = body.starts_with("<?xml") || body.starts_with("<rdf:RDF");
    if is_caption && is_xml { body } else { text }
}

/// What kind of JSON a text is, if it is JSON. Turtle and TriG may start with a bracket too, but
/// not with a string inside it.
fn json(text: &str) -> Option<Detection> {
    const RECORD_SEPARATOR: char = '\u{1e}';
    const KEYWORDS: [&str; 4] = ["\"@context\"", "\"@id\"", "\"@graph\"", "\"@type\""];
    let inside = text
        .trim_start_matches(RECORD_SEPARATOR)
        .strip_prefix(['{', '['])?
        .trim_start_matches(|character: char| character == '[' || character.is_whitespace());
    if !inside.starts_with(['"', '{']) {
        let is_empty_array = inside.trim_end() == "]";
        is_empty_array.then_some(Ok(Syntax::JsonLd))
    } else if KEYWORDS.iter().any(|keyword| text.contains(keyword)) {
        Some(Ok(Syntax::JsonLd))
    } else {
        Some(Err("JSON that is not JSON-LD"))
    }
}

/// Passes over XML's declarations, comments and instructions. `markup` starts just after a `<`, and
/// the result just after the `<` of the root. Returns `None` if the document type is that of HTML.
fn skip_prolog(mut markup: &str) -> Option<&str> {
    const HTML: &str = "!doctype html";
    while markup.starts_with(['?', '!']) {
        if markup.get(..HTML.len()).is_some_and(|start| start.eq_ignore_ascii_case(HTML)) {
            return None;
        }
        let following = if markup.starts_with("!--") {
            text_after(markup, "-->")
        } else if markup.starts_with("!DOCTYPE") {
            // The entities of a document type may hold tags.
            rdfxml::doctype_len(markup.as_bytes()).map_or("", |len| &markup[len..])
        } else if markup.starts_with("!ENTITY") {
            text_after(markup, ">")
        } else {
            markup
        };
        markup = text_after(following, "<");
    }
    Some(markup)
}

fn text_after<'a>(text: &'a str, delimiter: &str) -> &'a str {
    text.split_once(delimiter).map_or("", |(_, after)| after)
}

/// What kind of XML or HTML a text is, if it is either. A statement starts with `<` too.
fn markup(text: &str, expects_rdf: bool) -> Option<Detection> {
    let Some(from_root) = skip_prolog(text.strip_prefix('<')?) else {
        return Some(Err("an HTML page"));
    };
    let root_tag = from_root.split('>').next().unwrap_or_default();
    let name = root_tag.split_whitespace().next().unwrap_or_default();
    let local_name = name.rsplit(':').next().unwrap_or(name).to_lowercase();
    let first_line = text.lines().next().unwrap_or_default().trim_end();

    let has_prolog = text.starts_with("<?") || text.starts_with("<!");
    let is_element = !name.contains('/')
        && (root_tag.contains("xmlns")
            || !first_line.ends_with(['.', ';', ',']) && text.contains(&format!("</{name}>")));
    let is_page = local_name == "html" && !first_line.ends_with('.');
    if !(has_prolog || is_element || is_page) {
        return None;
    }
    // Other formats mention RDF's terms as data. RDF/XML has the namespace as a whole value.
    let has_rdf_namespace = text
        .match_indices("22-rdf-syntax-ns#")
        .any(|(start, ending)| text[start + ending.len()..].starts_with(['"', '\'']));
    // SVG and OWL/XML often declare RDF's namespace, and are not RDF/XML.
    let is_node_or_wraps_rdf = || {
        root_tag.contains(":about")
            || !matches!(name, "svg" | "Ontology")
                && (expects_rdf || rdfxml::has_rdf_element(text.as_bytes()))
    };
    Some(match local_name.as_str() {
        "html" | "head" | "body" | "h1" | "title" => Err("an HTML page"),
        "trix" => Err("TriX, which must be converted to TriG or N-Quads first"),
        "rdf" | "" if has_rdf_namespace || expects_rdf => Ok(Syntax::RdfXml),
        _ if has_rdf_namespace && is_node_or_wraps_rdf() => Ok(Syntax::RdfXml),
        _ => Err("XML that is not RDF"),
    })
}

#[derive(Default)]
struct StatementCounter {
    statements: u64,
}

impl Sink for StatementCounter {
    fn statement(&mut self, _: Statement<'_>) {
        self.statements += 1;
    }
}

/// How well a text parses in one syntax.
#[derive(Clone, Copy)]
struct Trial {
    syntax: Syntax,
    statements: u64,
    /// The number of unreadable lines.
    skipped: u64,
    /// The first line that is neither empty nor a comment can be read, or looks like Turtle.
    starts_well: bool,
}

impl Trial {
    fn run(text: &str, syntax: Syntax) -> Self {
        let document = Document { base: TRIAL_BASE.to_owned(), ..Document::default() };
        let mut counter = StatementCounter::default();
        let mut report = BlockReport::default();
        if syntax == Syntax::Lines {
            lines::parse(text, &document, &mut counter, &mut report);
        } else {
            let context = Context::new(&document.base, false);
            turtle::parse(text, context, false, &document, &mut counter, &mut report);
            // The Turtle parser mends strings that are broken over lines. They must not count in
            // its favour: they are no sign of Turtle, and only lines can be divided among the
            // processes of a cluster job.
            report.skipped += Lexer::new(text.as_bytes(), 0)
                .filter(|(token, _)| *token == Token::BrokenString)
                .map(|(_, range)| 1 + count_lines(&text.as_bytes()[range]))
                .sum::<u64>();
        }
        let is_blank = |line: &&str| line.trim().is_empty() || line.trim_start().starts_with('#');
        let first_line = text.lines().take_while(is_blank).count();
        let looks_like_turtle = |line: &str| opens_turtle(line.as_bytes()) && line.contains("://");
        let starts_well = report.problems.iter().all(|problem| problem.line > first_line as u64)
            || text.lines().nth(first_line).is_some_and(looks_like_turtle);
        Self { syntax, statements: counter.statements, skipped: report.skipped, starts_well }
    }
}
