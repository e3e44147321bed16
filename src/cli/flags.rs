//! Names the library's settings as command-line flags.
//!
//! A message of the library may tell the user to change a setting. The library does not know how
//! its caller spells that setting, so the command gives it this function.

use statix::Setting;

/// The flag for `setting`, such as `--keep-going` for the option `keep_going`.
pub fn flag_for(setting: Setting<'_>) -> String {
    match setting {
        Setting::Option("similarity") => "--jaccard".to_owned(),
        Setting::Option(name) => format!("--{}", name.replace('_', "-")),
        Setting::Method(name) => format!("--method {name}"),
        Setting::Preset(name) => format!("--preset {name}"),
        Setting::ContextCopy(iri) => format!("--context {iri}=FILE"),
        Setting::Outputs => "-o".to_owned(),
        Setting::Stats => "--stats".to_owned(),
        _ => setting.to_string(),
    }
}
