//! What a Turtle parser knows at the start of a block.

use std::fmt::Write;
use std::sync::Arc;

use foldhash::HashMap;
use oxttl::TriGParser;

use crate::read::text::lexer::{Lexer, Token};

/// The most that the declared prefixes may take. Every block starts by declaring them again.
const MOST_PREFIX_BYTES: usize = 4 << 20;

#[derive(Clone, Default)]
struct Names {
    base: String,
    prefixes: HashMap<String, String>,
    bytes: usize,
}

#[derive(Clone)]
pub(in crate::read) struct Context {
    names: Arc<Names>,
    pub in_graph: bool,
    /// The document began as lines, so a line with a graph name is still a statement.
    pub quads: bool,
    /// Counts the blocks of the document.
    pub serial: u64,
}

impl Context {
    pub fn new(base: &str, quads: bool) -> Self {
        let names = Names { base: base.to_owned(), ..Names::default() };
        Self { names: Arc::new(names), in_graph: false, quads, serial: 0 }
    }

    pub fn base(&self) -> &str {
        &self.names.base
    }

    #[inline(always)]
    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        self.names.prefixes.get(prefix).map(String::as_str)
    }

    fn set(&mut self, prefix: &str, iri: &str) {
        if self.namespace(prefix) != Some(iri) {
            let names = Arc::make_mut(&mut self.names);
            let old = names.prefixes.insert(prefix.to_owned(), iri.to_owned());
            names.bytes += prefix.len() + iri.len();
            names.bytes -= old.map_or(0, |old| prefix.len() + old.len());
        }
    }

    pub fn starts_prefix(text: &str) -> bool {
        ["@prefix ", "PREFIX ", "prefix "].iter().any(|keyword| text.starts_with(keyword))
    }

    /// Follows the declaration of a prefix that starts `text`, if it is spelled as usual, and returns
    /// its length.
    pub fn declare_plain(&mut self, text: &str) -> Option<usize> {
        let spaces = [' ', '\t'];
        let (name, rest) = text
            .get(7..)
            .filter(|_| Self::starts_prefix(text))?
            .trim_start_matches(spaces)
            .split_once(':')?;
        let (iri, rest) = rest.trim_start_matches(spaces).strip_prefix('<')?.split_once('>')?;
        let rest = if text.starts_with('@') {
            rest.trim_start_matches(spaces).strip_prefix('.')?
        } else {
            rest
        };
        let is_plain =
            name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
                && !name.starts_with(|c: char| !c.is_ascii_alphabetic())
                && crate::rdf::is_absolute(iri.as_bytes())
                && !iri.contains(['\\', '<', '\n', '\r'])
                && rest.bytes().next().is_none_or(|byte| byte.is_ascii_whitespace());
        is_plain.then(|| self.set(name, iri)).map(|()| text.len() - rest.len())
    }

    /// Follows a directive, even one with a dot too many or too few, and says whether it could.
    pub fn declare(&mut self, directive: &str) -> bool {
        if self.declare_plain(directive.trim_start()).is_some() {
            return true;
        }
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
        parser.base_iri().unwrap_or_default().clone_into(&mut Arc::make_mut(&mut self.names).base);
        parser.prefixes().for_each(|(name, iri)| self.set(name, iri));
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
        let mut prefixes = Vec::from_iter(&self.names.prefixes);
        prefixes.sort_unstable();
        for (name, iri) in prefixes {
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
