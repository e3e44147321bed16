//! The fast path for Turtle and TriG: a recursive-descent parser for the usual statements, which
//! allocates nothing for a statement.
//!
//! It reports no errors. At anything unusual, valid or not, its functions return `None`, and the
//! caller gives that statement to a complete parser. So that no triple is then emitted twice, the
//! triples of a statement are held back until its end has been read.

use super::context::Context;
use super::terms::{Term, TermScanner, Text};
use crate::rdf;
use crate::read::lines::scan::Scanner;
use crate::read::statement::{Object, Sink, Statement};
use crate::read::text::line_ends::line_end;

// A statement beyond these limits is left to the complete parser, which does not recurse and need
// not hold the triples.
const MOST_BRACKET_DEPTH: usize = 64;
const MOST_HELD_TRIPLES: usize = 16 << 10;
const MOST_BUILT_BYTES: usize = 2 << 20;

#[derive(Clone, Copy)]
struct HeldTriple<'t> {
    subject: Term<'t>,
    predicate: Text<'t>,
    object: Term<'t>,
}

pub(super) struct FastParser<'t> {
    terms: TermScanner<'t>,
    /// The triples so far of the current statement.
    held: Vec<HeldTriple<'t>>,
    /// Whether the text may be TriG.
    allows_graphs: bool,
}

impl<'t> FastParser<'t> {
    pub fn new(scanner: Scanner<'t>, allows_graphs: bool) -> Self {
        Self { terms: TermScanner::new(scanner), held: Vec::new(), allows_graphs }
    }

    /// Reads statements from `from` on, and returns the position at which it has given up. That is
    /// the end of the text, or lies between the last statement that it has read and the next.
    pub fn read(&mut self, from: usize, context: &mut Context, sink: &mut impl Sink) -> usize {
        let text = self.terms.scanner.text;
        self.terms.scanner.position = from;
        loop {
            let previous_end = self.terms.scanner.position;
            let first_byte = self.terms.peek();
            let start = self.terms.scanner.position;
            if start == text.len() {
                return start;
            }
            if context.allows_quads
                && !context.in_graph
                && let Some(statement) = self.terms.scanner.statement()
            {
                sink.statement(statement);
            } else if self.piece(first_byte, context).is_some() {
                self.emit_held(sink);
            } else {
                // The statement keeps its indentation, which guides its repair in `salvage.rs`.
                let line_end = text[previous_end..start].rfind(['\n', '\r']);
                return line_end.map_or(previous_end, |offset| previous_end + offset + 1);
            }
        }
    }

    #[inline(always)]
    fn emit_held(&self, sink: &mut impl Sink) {
        for &HeldTriple { subject, predicate, object } in &self.held {
            if let Object::Node(subject) = self.terms.to_object(subject) {
                let predicate = self.terms.text(predicate);
                sink.statement(Statement {
                    subject,
                    predicate,
                    object: self.terms.to_object(object),
                });
            }
        }
    }

    /// Reads a statement, the declaration of a prefix, or the opening or closing of a graph.
    #[inline(always)]
    fn piece(&mut self, first_byte: u8, context: &mut Context) -> Option<()> {
        self.held.clear();
        self.terms.built.clear();
        let Scanner { text, position: start, .. } = self.terms.scanner;
        let subject = match first_byte {
            b'{' => return self.open_graph(context),
            b'}' => {
                self.terms.scanner.position += 1;
                return std::mem::take(&mut context.in_graph).then_some(());
            }
            b'@' | b'P' | b'p' if !context.in_graph && Context::starts_prefix(&text[start..]) => {
                let line = &text[start..line_end(text.as_bytes(), start)];
                self.terms.scanner.position += context.declare_plain_prefix(line)?;
                return Some(());
            }
            b'G' if self.terms.eat_word(b"GRAPH") => {
                self.terms.peek();
                self.terms.iri(context)?;
                return self.open_graph(context);
            }
            b'[' | b'(' => self.object(context, 0)?,
            b'_' => self.terms.blank_node()?,
            _ => Term::Iri(self.terms.iri(context)?),
        };
        match self.terms.peek() {
            // The term was the name of a graph.
            b'{' if !matches!(first_byte, b'[' | b'(') => return self.open_graph(context),
            // `[ :p :o ] .` is a whole statement.
            b'.' | b'}' if first_byte == b'[' && !self.held.is_empty() => {}
            _ => self.predicates_and_objects(subject, context, 0)?,
        }
        // The last statement of a graph needs no dot. A dot before a digit starts a number.
        let has_ended = context.in_graph && self.terms.peek() == b'}'
            || self.terms.eat(b'.') && !self.terms.current_byte().is_ascii_digit();
        has_ended.then_some(())
    }

    /// Reads the `{` that opens a graph. `{|` starts an annotation instead.
    fn open_graph(&mut self, context: &mut Context) -> Option<()> {
        let may_open = self.allows_graphs && !context.in_graph;
        if !(self.terms.eat(b'{') && may_open && self.terms.current_byte() != b'|') {
            return None;
        }
        context.in_graph = true;
        Some(())
    }

    #[inline(always)]
    fn hold(&mut self, subject: Term<'t>, predicate: Text<'t>, object: Term<'t>) -> Option<()> {
        self.held.push(HeldTriple { subject, predicate, object });
        (self.held.len() <= MOST_HELD_TRIPLES && self.terms.built.len() <= MOST_BUILT_BYTES)
            .then_some(())
    }

    /// Reads `:p :a , :b ; :q :c`. `depth` is the number of open brackets.
    fn predicates_and_objects(
        &mut self,
        subject: Term<'t>,
        context: &Context,
        depth: usize,
    ) -> Option<()> {
        loop {
            let is_type = self.terms.peek() == b'a' && self.terms.eat_word(b"a");
            let predicate =
                if is_type { Text::Borrowed(rdf::TYPE) } else { self.terms.iri(context)? };
            loop {
                let object = self.object(context, depth)?;
                self.hold(subject, predicate, object)?;
                if !self.terms.eat(b',') {
                    break;
                }
            }
            if !self.terms.eat(b';') {
                return Some(());
            }
            while self.terms.eat(b';') {}
            if matches!(self.terms.peek(), b'.' | b']' | b'}') {
                return Some(());
            }
        }
    }

    #[inline(always)]
    fn object(&mut self, context: &Context, depth: usize) -> Option<Term<'t>> {
        match self.terms.peek() {
            quote @ (b'"' | b'\'') => self.terms.literal(quote, context),
            b'[' | b'(' => self.bracketed(context, depth + 1),
            b'_' => self.terms.blank_node(),
            b'0'..=b'9' | b'+' | b'-' => self.terms.number(),
            b't' | b'f' if let Some(boolean) = self.terms.boolean() => Some(boolean),
            _ => self.terms.iri(context).map(Term::Iri),
        }
    }

    /// Reads `[ ... ]` or `( ... )`, and returns the node that it stands for.
    #[inline(never)]
    fn bracketed(&mut self, context: &Context, depth: usize) -> Option<Term<'t>> {
        if depth > MOST_BRACKET_DEPTH {
            return None;
        }
        if !self.terms.eat(b'[') {
            return self.list(context, depth);
        }
        let node = self.terms.new_anonymous_node(context);
        if self.terms.peek() != b']' {
            self.predicates_and_objects(node, context, depth)?;
        }
        self.terms.eat(b']').then_some(node)
    }

    /// Reads `( ... )` as a chain of cells, each with an `rdf:first` and an `rdf:rest`.
    fn list(&mut self, context: &Context, depth: usize) -> Option<Term<'t>> {
        self.terms.eat(b'(');
        let nil = Term::Iri(Text::Borrowed(rdf::NIL));
        let mut next_cell = self.next_cell(context);
        let head = next_cell.unwrap_or(nil);
        while let Some(cell) = next_cell {
            let element = self.object(context, depth)?;
            self.hold(cell, Text::Borrowed(rdf::FIRST), element)?;
            next_cell = self.next_cell(context);
            self.hold(cell, Text::Borrowed(rdf::REST), next_cell.unwrap_or(nil))?;
        }
        Some(head)
    }

    /// Makes a cell for the next element of a list, or reads the `)` and returns `None`.
    fn next_cell(&mut self, context: &Context) -> Option<Term<'t>> {
        (!self.terms.eat(b')')).then(|| self.terms.new_anonymous_node(context))
    }
}
