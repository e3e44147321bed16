//! The flag for each setting that the library's messages point to.

use statix::Setting;

pub fn flag(setting: Setting<'_>) -> String {
    match setting {
        Setting::Option("similarity") => "--jaccard".to_owned(),
        Setting::Option(name) => format!("--{}", name.replace('_', "-")),
        Setting::Method(name) => format!("--method {name}"),
        Setting::Preset(name) => format!("--preset {name}"),
        Setting::ContextCopy(iri) => format!("--context {iri}=FILE"),
        Setting::Outputs => "-o".to_owned(),
        Setting::Stats => "--stats".to_owned(),
        other => other.to_string(),
    }
}
