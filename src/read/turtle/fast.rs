//! The fast path for Turtle and TriG: the statements that it is sure of, with no allocation for each.
//!
//! A statement's triples wait until its end has been seen. Anything unusual makes it stop before
//! that statement, which oxttl then gets.

use super::Context;
use super::terms::{Term, Terms, Text};
use crate::rdf;
use crate::read::lines::scan::{Scanner, line_end};
use crate::read::statement::{Object, Sink, Statement};

/// A statement beyond these is left to oxttl, which needs neither the stack nor the memory.
const MOST_DEPTH: usize = 64;
const MOST_HELD: usize = 16 << 10;
const MOST_BUILT: usize = 2 << 20;

pub(super) struct Fast<'t> {
    terms: Terms<'t>,
    held: Vec<(Term<'t>, Text<'t>, Term<'t>)>,
    /// Whether the syntax has graphs.
    graphs: bool,
}

impl<'t> Fast<'t> {
    pub fn new(scanner: Scanner<'t>, graphs: bool) -> Self {
        Self { terms: Terms::new(scanner), held: Vec::new(), graphs }
    }

    /// Reads on from `at`, and returns where the first piece starts that it is not sure of.
    pub fn read(&mut self, mut at: usize, context: &mut Context, sink: &mut impl Sink) -> usize {
        loop {
            self.terms.scanner.at = at;
            let (first, text) = (self.terms.peek(), self.terms.scanner.text);
            let start = self.terms.scanner.at;
            if start == text.len() {
                return start;
            }
            if context.quads
                && !context.in_graph
                && let Some(statement) = self.terms.scanner.statement()
            {
                sink.statement(statement);
            } else if self.piece(first, context).is_some() {
                for &(subject, predicate, object) in &self.held {
                    if let Object::Node(subject) = self.terms.object(subject) {
                        sink.statement(Statement {
                            subject,
                            predicate: self.terms.text(predicate),
                            object: self.terms.object(object),
                        });
                    }
                }
            } else {
                return text[at..start].rfind(['\n', '\r']).map_or(at, |end| at + end + 1);
            }
            at = self.terms.scanner.at;
        }
    }

    /// A statement, a prefix, or the opening or closing of a graph.
    #[inline(always)]
    fn piece(&mut self, first: u8, context: &mut Context) -> Option<()> {
        self.held.clear();
        self.terms.built.clear();
        let (Scanner { text, at, .. }, may_open) =
            (self.terms.scanner, self.graphs && !context.in_graph);
        let subject = match first {
            b'{' | b'}' => {
                self.terms.scanner.at += 1;
                return if first == b'{' {
                    self.open_graph(may_open, context)
                } else {
                    std::mem::take(&mut context.in_graph).then_some(())
                };
            }
            b'@' | b'P' | b'p' if !context.in_graph && Context::starts_prefix(&text[at..]) => {
                return context
                    .declare_plain(&text[at..line_end(text.as_bytes(), at)])
                    .map(|len| self.terms.scanner.at += len);
            }
            b'G' if self.terms.eat_word(b"GRAPH") => {
                self.terms.peek();
                self.terms.iri(context)?;
                return self.terms.eat(b'{').then(|| self.open_graph(may_open, context))?;
            }
            b'[' | b'(' => self.object(context, 0)?,
            b'_' => self.terms.blank()?,
            _ => Term::Iri(self.terms.iri(context)?),
        };
        match self.terms.peek() {
            b'{' if !matches!(first, b'[' | b'(') => {
                return self.terms.eat(b'{').then(|| self.open_graph(may_open, context))?;
            }
            b'.' | b'}' if first == b'[' && !self.held.is_empty() => {}
            _ => self.properties(subject, context, 0)?,
        }
        let is_last = context.in_graph && self.terms.peek() == b'}';
        (is_last
            || self.terms.eat(b'.')
                && !self.terms.scanner.byte(self.terms.scanner.at).is_ascii_digit())
        .then_some(())
    }

    fn open_graph(&self, may_open: bool, context: &mut Context) -> Option<()> {
        (may_open && self.terms.scanner.byte(self.terms.scanner.at) != b'|')
            .then(|| context.in_graph = true)
    }

    #[inline(always)]
    fn hold(&mut self, subject: Term<'t>, predicate: Text<'t>, object: Term<'t>) -> Option<()> {
        self.held.push((subject, predicate, object));
        (self.held.len() <= MOST_HELD && self.terms.built.len() <= MOST_BUILT).then_some(())
    }

    fn properties(&mut self, subject: Term<'t>, context: &Context, depth: usize) -> Option<()> {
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
            b'[' | b'(' => self.bracket(context, depth + 1),
            b'_' => self.terms.blank(),
            b'0'..=b'9' | b'+' | b'-' => self.terms.number(),
            b't' | b'f' if let Some(boolean) = self.terms.boolean() => Some(boolean),
            _ => self.terms.iri(context).map(Term::Iri),
        }
    }

    #[inline(never)]
    fn bracket(&mut self, context: &Context, depth: usize) -> Option<Term<'t>> {
        if depth > MOST_DEPTH {
            return None;
        }
        if self.terms.eat(b'[') {
            let node = self.terms.anonymous(context);
            if self.terms.peek() != b']' {
                self.properties(node, context, depth)?;
            }
            return self.terms.eat(b']').then_some(node);
        }
        self.terms.eat(b'(');
        let nil = Term::Iri(Text::Borrowed(rdf::NIL));
        let next = |own: &mut Self| (!own.terms.eat(b')')).then(|| own.terms.anonymous(context));
        let mut cell = next(self);
        let head = cell.unwrap_or(nil);
        while let Some(own) = cell {
            let first = self.object(context, depth)?;
            self.hold(own, Text::Borrowed(rdf::FIRST), first)?;
            cell = next(self);
            self.hold(own, Text::Borrowed(rdf::REST), cell.unwrap_or(nil))?;
        }
        Some(head)
    }
}
