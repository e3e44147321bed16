//! The flags that `infer` and `complete` share under the heading "Method" of the help: the
//! algorithm, and the weights of properties. The `///` comments on fields and variants are help
//! text.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use statix::{Method, Options};

#[derive(Args)]
pub struct MethodArgs {
    /// How instances are compared and grouped
    #[arg(long, default_value = "auto", help_heading = "Method")]
    method: MethodName,
    /// Property weights, as `weight <property>` lines
    #[arg(long, value_name = "FILE", help_heading = "Method")]
    hints: Option<PathBuf>,
    /// Learn property weights from this typed RDF sample
    #[arg(long, value_name = "FILE", help_heading = "Method")]
    sample: Option<PathBuf>,
}

impl MethodArgs {
    pub fn apply_to(&self, options: &mut Options) {
        options.method = self.method.into();
        options.hints = self.hints.clone();
        options.sample = self.sample.clone();
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub enum MethodName {
    /// Incoming and outgoing properties, telling values, and levels chosen from the data;
    /// near-linear
    Auto,
    /// The StaTIX paper's: outgoing properties only; `infer` is quadratic in the number of
    /// signatures
    Paper,
    /// For `infer`: no discovery, but the same results for the dump's own classes
    Stated,
}

impl From<MethodName> for Method {
    fn from(name: MethodName) -> Self {
        match name {
            MethodName::Auto => Method::Auto,
            MethodName::Paper => Method::Paper,
            MethodName::Stated => Method::Stated,
        }
    }
}
