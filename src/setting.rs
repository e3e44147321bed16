//! The settings that errors and warnings point to, as data, so that each front end can name them in
//! its users' words.

use std::fmt;

/// Something that a message tells the user to change or to look at. It displays in the library's words.
///
/// ```
/// let mut options = statix::Options::default();
/// options.threads = Some(0);
/// options.setting_names = |setting| match setting {
///     statix::Setting::Option(name) => format!("--{name}"),
///     other => other.to_string(),
/// };
/// let error = statix::Runner::new(options).infer([statix::Input::slice("")]).unwrap_err();
/// assert_eq!(error.to_string(), "--threads must be at least 1");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting<'a> {
    /// A field of [`Options`](crate::Options), by its name.
    Option(&'a str),
    /// A [`Method`](crate::Method), in lower case.
    Method(&'a str),
    /// A [`Preset`](crate::Preset), in lower case.
    Preset(&'a str),
    /// An entry of [`Options::contexts`](crate::Options::contexts) for this IRI.
    ContextCopy(&'a str),
    /// The paths of the outputs.
    Outputs,
    /// The job's [`Stats`](crate::Stats).
    Stats,
}

pub(crate) type SettingNames = fn(Setting<'_>) -> String;

pub(crate) fn library_name(setting: Setting<'_>) -> String {
    setting.to_string()
}

impl fmt::Display for Setting<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Option(name) => write!(out, "the option `{name}`"),
            Self::Method(name) => write!(out, "the method `{name}`"),
            Self::Preset(name) => write!(out, "the preset `{name}`"),
            Self::ContextCopy(iri) => write!(out, "the option `contexts`, as {iri}=FILE"),
            Self::Outputs => out.write_str("the outputs' paths"),
            Self::Stats => out.write_str("the statistics"),
        }
    }
}
