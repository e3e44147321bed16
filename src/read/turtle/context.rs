//! What a Turtle parser knows at the start of a block.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;

use oxttl::TriGParser;

use super::super::lexer::{Lexer, Token};

/// The most that the declared prefixes may take. Every block starts by declaring them again.
const MOST_PREFIX_BYTES: usize = 4 << 20;

#[derive(Clone, Default)]
struct Names {
    base: String,
    prefixes: BTreeMap<String, String>,
    bytes: usize,
}

#[derive(Clone)]
pub(in crate::read) struct Context {
    names: Arc<Names>,
    pub in_graph: bool,
    /// The document began as lines, so a line with a graph name is still a statement.
    pub quads: bool,
}

impl Context {
    pub fn new(base: &str, quads: bool) -> Self {
        let names = Names { base: base.to_owned(), ..Names::default() };
        Self { names: Arc::new(names), in_graph: false, quads }
    }

    /// Follows a directive, even one with a dot too many or too few, and says whether it could.
    pub fn declare(&mut self, directive: &str) -> bool {
        let tokens = || Lexer::new(directive.as_bytes(), 0);
        let Some((_, last)) =
            tokens().find(|(token, _)| matches!(token, Token::Iri | Token::String))
        else {
            return false;
        };
        let mut source = String::new();
        write_directive(&mut source, "@base", &self.names.base);
        let dot = if directive.trim_start().starts_with('@') { " .\n" } else { "\n" };
        source.extend([&directive[..last.end], dot]);
        let mut parser = TriGParser::new().lenient().for_slice(&source);
        if parser.next().is_some() {
            return false;
        }
        let names = Arc::make_mut(&mut self.names);
        parser.base_iri().unwrap_or_default().clone_into(&mut names.base);
        for (name, iri) in parser.prefixes() {
            let old = names.prefixes.insert(name.to_owned(), iri.to_owned());
            names.bytes += name.len() + iri.len();
            names.bytes -= old.map_or(0, |old| name.len() + old.len());
        }
        true
    }

    /// The reason for refusing the document, if it declares too much.
    pub fn too_large(&self) -> Option<String> {
        let reason = "the declared prefixes exceed the limit of 4 MiB; split the file";
        (self.names.bytes > MOST_PREFIX_BYTES).then(|| reason.to_owned())
    }

    /// Turtle that restores this context, on one line so that line numbers stay as they are.
    pub fn preamble(&self) -> String {
        let mut text = String::new();
        for (name, iri) in &self.names.prefixes {
            write_directive(&mut text, &format!("@prefix {name}:"), iri);
        }
        write_directive(&mut text, "@base", &self.names.base);
        if self.in_graph {
            text.push_str("{ ");
        }
        text
    }
}

fn write_directive(out: &mut String, keyword: &str, iri: &str) {
    out.extend([keyword, " <"]);
    for c in iri.chars() {
        match c {
            '<' | '>' | '\\' | '\n' | '\r' => drop(write!(out, "\\u{:04X}", u32::from(c))),
            _ => out.push(c),
        }
    }
    out.push_str("> . ");
}
