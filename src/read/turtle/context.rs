//! The state of a Turtle parser between two statements: the base, the prefixes, and any open graph.
//!
//! A document is cut into *blocks* that are parsed apart, and each starts with a clone of this
//! state. The clones share the prefixes until one declares another. oxttl, the parser of unusual
//! statements, cannot be given a state, so it gets a *preamble* of directives that restores it.

use std::fmt::Write;
use std::sync::Arc;

use foldhash::HashMap;
use oxttl::TriGParser;

use crate::read::text::lexer::{Lexer, Token};

/// The most that the declared prefixes may take, as every preamble declares them all again.
const MOST_PREFIX_BYTES: usize = 4 << 20;
const PREFIX_KEYWORDS: [&str; 3] = ["@prefix ", "PREFIX ", "prefix "];

#[derive(Clone, Default)]
struct Declarations {
    base: String,
    /// The IRI of each prefix.
    prefixes: HashMap<String, String>,
    /// The length of all prefixes and their IRIs.
    prefix_bytes: usize,
}

#[derive(Clone)]
pub(in crate::read) struct Context {
    declarations: Arc<Declarations>,
    /// Whether a graph of TriG is open.
    pub in_graph: bool,
    /// The document began as N-Quads or N-Triples, so a line with a graph name is still valid.
    pub allows_quads: bool,
    /// The number of the block within its document.
    pub block_number: u64,
}

impl Context {
    pub fn new(base: &str, allows_quads: bool) -> Self {
        let declarations = Declarations { base: base.to_owned(), ..Declarations::default() };
        Self {
            declarations: Arc::new(declarations),
            in_graph: false,
            allows_quads,
            block_number: 0,
        }
    }

    pub fn base(&self) -> &str {
        &self.declarations.base
    }

    /// The IRI that a prefix stands for.
    #[inline(always)]
    pub fn namespace(&self, prefix: &str) -> Option<&str> {
        self.declarations.prefixes.get(prefix).map(String::as_str)
    }

    fn set_prefix(&mut self, prefix: &str, iri: &str) {
        if self.namespace(prefix) != Some(iri) {
            let declarations = Arc::make_mut(&mut self.declarations);
            let replaced = declarations.prefixes.insert(prefix.to_owned(), iri.to_owned());
            declarations.prefix_bytes += prefix.len() + iri.len();
            declarations.prefix_bytes -= replaced.map_or(0, |old_iri| prefix.len() + old_iri.len());
        }
    }

    /// Whether a text starts with the keyword that declares a prefix, in a usual spelling.
    pub fn starts_prefix(text: &str) -> bool {
        PREFIX_KEYWORDS.iter().any(|keyword| text.starts_with(keyword))
    }

    /// Applies the declaration of a prefix that starts `text`, and returns its length. Returns
    /// `None` unless the prefix is ASCII and the IRI is absolute and without escapes.
    pub fn declare_plain_prefix(&mut self, text: &str) -> Option<usize> {
        const SPACES: [char; 2] = [' ', '\t'];
        let after_keyword =
            PREFIX_KEYWORDS.iter().find_map(|keyword| text.strip_prefix(keyword))?;
        let (prefix, after_colon) = after_keyword.trim_start_matches(SPACES).split_once(':')?;
        let (iri, mut following) =
            after_colon.trim_start_matches(SPACES).strip_prefix('<')?.split_once('>')?;
        if text.starts_with('@') {
            following = following.trim_start_matches(SPACES).strip_prefix('.')?;
        }
        let is_plain =
            prefix.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
                && prefix.bytes().next().is_none_or(|first| first.is_ascii_alphabetic())
                && crate::rdf::is_absolute(iri.as_bytes())
                && !iri.contains(['\\', '<', '\n', '\r'])
                && following.bytes().next().is_none_or(|byte| byte.is_ascii_whitespace());
        if !is_plain {
            return None;
        }
        self.set_prefix(prefix, iri);
        Some(text.len() - following.len())
    }

    /// Applies any directive, even one with a dot too many or too few. Returns whether it could.
    pub fn declare(&mut self, directive: &str) -> bool {
        if self.declare_plain_prefix(directive.trim_start()).is_some() {
            return true;
        }
        let mut tokens = Lexer::new(directive.as_bytes(), 0);
        let Some((_, argument)) =
            tokens.find(|(token, _)| matches!(token, Token::Iri | Token::String))
        else {
            return false;
        };
        // oxttl reads the directive with the right ending, and is then asked what it has learnt.
        let mut source = String::new();
        write_directive(&mut source, "@base", self.base());
        let ending = if directive.trim_start().starts_with('@') { " .\n" } else { "\n" };
        source.extend([&directive[..argument.end], ending]);
        let mut parser = TriGParser::new().lenient().for_slice(&source);
        if parser.next().is_some() {
            return false;
        }
        let base = parser.base_iri().unwrap_or_default();
        base.clone_into(&mut Arc::make_mut(&mut self.declarations).base);
        for (prefix, iri) in parser.prefixes() {
            self.set_prefix(prefix, iri);
        }
        true
    }

    /// The reason for refusing the document, if it declares too much.
    pub fn too_large(&self) -> Option<String> {
        let reason = "the declared prefixes exceed the limit of 4 MiB; split the file";
        (self.declarations.prefix_bytes > MOST_PREFIX_BYTES).then(|| reason.to_owned())
    }

    /// Turtle that restores this context, on one line so that line numbers stay as they are.
    pub fn preamble(&self) -> String {
        let mut text = String::new();
        let mut prefixes = Vec::from_iter(&self.declarations.prefixes);
        prefixes.sort_unstable();
        for (prefix, iri) in prefixes {
            write_directive(&mut text, &format!("@prefix {prefix}:"), iri);
        }
        write_directive(&mut text, "@base", self.base());
        if self.in_graph {
            text.push_str("{ ");
        }
        text
    }
}

fn write_directive(text: &mut String, keyword: &str, iri: &str) {
    text.extend([keyword, " <"]);
    for character in iri.chars() {
        match character {
            '<' | '>' | '\\' | '\n' | '\r' => _ = write!(text, "\\u{:04X}", u32::from(character)),
            _ => text.push(character),
        }
    }
    text.push_str("> . ");
}
