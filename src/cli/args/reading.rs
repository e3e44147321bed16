//! The flags that say how the input is read, under the heading "Input" of the help, and the
//! library's options that they stand for. The `///` comments on fields and variants are help text.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use statix::{Format, Options, Preset};

use super::resources::ResourceArgs;
use super::values::{parse_context, parse_iri};

#[derive(Args)]
pub struct ReadingArgs {
    /// Settings for a kind of dump. Other flags win
    #[arg(long, value_name = "NAME", help_heading = "Input")]
    preset: Option<PresetName>,
    /// The syntax of the inputs [default: told by their content]
    #[arg(long, value_name = "NAME", help_heading = "Input", ignore_case = true)]
    format: Option<FormatName>,
    /// Stop at the first line that breaks the syntax, and do not skip or mend it
    #[arg(long, help_heading = "Input")]
    strict: bool,
    /// Report a file that cannot be read to its end, keep what was read of it, and go on
    #[arg(long, help_heading = "Input")]
    keep_going: bool,
    /// A local copy of a JSON-LD context, or a folder for an IRI that ends in /. May be repeated
    #[arg(long, value_name = "IRI=FILE", help_heading = "Input", value_parser = parse_context)]
    context: Vec<(String, PathBuf)>,
    /// The base of relative IRIs [default: each file's URL]
    #[arg(long, value_name = "IRI", help_heading = "Input", value_parser = parse_iri)]
    base: Option<String>,
    /// The predicate that states a class [default: rdf:type]
    #[arg(long, value_name = "IRI", help_heading = "Input", value_parser = parse_iri)]
    type_predicate: Option<String>,
    /// The predicate that states a superclass [default: rdfs:subClassOf]
    #[arg(long, value_name = "IRI", help_heading = "Input", value_parser = parse_iri)]
    subclass_predicate: Option<String>,
    /// The language of labels [default: en, then mul, then untagged, then any]
    #[arg(long, value_name = "TAG", help_heading = "Input")]
    language: Option<String>,
    #[command(flatten)]
    resources: ResourceArgs,
}

impl ReadingArgs {
    pub fn options(&self) -> Options {
        let mut options = self.resources.options();
        // The preset comes first, so that the other flags override it.
        if let Some(PresetName::Wikidata) = self.preset {
            options.use_preset(Preset::Wikidata);
        }
        options.format = self.format.map(Format::from);
        options.strict = self.strict;
        options.base = self.base.clone();
        options.keep_going = self.keep_going;
        options.contexts = self.context.clone();
        if let Some(predicate) = &self.type_predicate {
            options.type_predicate = predicate.clone();
        }
        if let Some(predicate) = &self.subclass_predicate {
            options.subclass_predicate = predicate.clone();
        }
        if let Some(language) = &self.language {
            options.language = language.clone();
        }
        options
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum PresetName {
    /// Truthy or full dumps: P31 and P279, and only the direct claims
    Wikidata,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum FormatName {
    #[value(aliases = ["nt", "n-triples"])]
    Ntriples,
    #[value(aliases = ["nq", "n-quads"])]
    Nquads,
    #[value(aliases = ["ttl", "n3"])]
    Turtle,
    Trig,
    #[value(aliases = ["rdf", "xml", "rdf-xml", "rdf/xml"])]
    Rdfxml,
    #[value(alias = "json-ld")]
    Jsonld,
    Hdt,
}

impl From<FormatName> for Format {
    fn from(name: FormatName) -> Self {
        match name {
            FormatName::Ntriples => Format::NTriples,
            FormatName::Nquads => Format::NQuads,
            FormatName::Turtle => Format::Turtle,
            FormatName::Trig => Format::TriG,
            FormatName::Rdfxml => Format::RdfXml,
            FormatName::Jsonld => Format::JsonLd,
            FormatName::Hdt => Format::Hdt,
        }
    }
}
