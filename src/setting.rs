//! Lets each front end name the settings that errors and warnings point to.
//!
//! The same setting is the field `threads` in the library and the flag `--threads` on the command
//! line. So a message never spells out a name. It passes a [`Setting`] to a function that the front
//! end has put in the options.

use std::fmt;

/// Something that a message tells the user to change or to look at. `Display` gives the name that
/// it has in the library.
///
/// ```
/// let mut options = statix::Options::default();
/// options.threads = Some(0);
/// options.setting_names = |setting| match setting {
///     statix::Setting::Option(name) => format!("--{name}"),
///     _ => setting.to_string(),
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

/// The type of [`Options::setting_names`](crate::Options::setting_names).
pub(crate) type SettingNames = fn(Setting<'_>) -> String;

/// The default [`SettingNames`], for callers of the Rust library.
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
