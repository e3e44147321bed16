//! Turns Python's keyword arguments into the library's [`Options`].
//!
//! Choices such as `method="paper"` and sizes such as `memory="4G"` are parsed by the code of the
//! command line, so they are spelled in the same way. `_options.py` declares the keywords' types.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::ValueEnum;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use statix::{Options, Preset, Similarity};

use crate::cli::args::method::MethodName;
use crate::cli::args::reading::{FormatName, PresetName};
use crate::cli::args::values;

/// Parses the value of the option `name` as a variant of `T`, in upper or lower case.
fn parse_choice<T: ValueEnum>(name: &str, value: &Bound<'_, PyAny>) -> PyResult<T> {
    let ignore_case = true;
    T::from_str(&value.extract::<String>()?, ignore_case).map_err(|_| {
        let known = T::value_variants().iter().filter_map(T::to_possible_value);
        let known: Vec<String> = known.map(|variant| variant.get_name().to_owned()).collect();
        PyValueError::new_err(format!("the option `{name}` must be one of {}", known.join(", ")))
    })
}

#[derive(Clone, ValueEnum)]
enum SimilarityName {
    Cosine,
    Jaccard,
}

/// Parses the option `memory`, which is a size such as "4G" or a number of bytes.
fn parse_memory(value: &Bound<'_, PyAny>) -> PyResult<u64> {
    let Ok(text) = value.extract::<String>() else { return value.extract() };
    values::parse_size(&text)
        .map_err(|reason| PyValueError::new_err(format!("the option `memory`: {reason}")))
}

fn set_option(options: &mut Options, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
    match name {
        // `from_keywords` has already applied the preset.
        "preset" => {}
        "method" => options.method = parse_choice::<MethodName>(name, value)?.into(),
        "format" => options.format = Some(parse_choice::<FormatName>(name, value)?.into()),
        "similarity" => {
            options.similarity = match parse_choice(name, value)? {
                SimilarityName::Cosine => Similarity::Cosine,
                SimilarityName::Jaccard => Similarity::Jaccard,
            }
        }
        "resolution" => options.resolution = values::resolution(value.extract()?),
        "memory" => options.memory = Some(parse_memory(value)?),
        "contexts" => {
            options.contexts = value.extract::<BTreeMap<String, PathBuf>>()?.into_iter().collect()
        }
        "reduce" => options.reduce = value.extract()?,
        "values" => options.values = value.extract()?,
        "top_level" => options.top_level = value.extract()?,
        "hints" => options.hints = value.extract()?,
        "sample" => options.sample = value.extract()?,
        "labels_from" => options.labels_from = value.extract()?,
        "min_confidence" => options.min_confidence = value.extract()?,
        "tolerance" => options.tolerance = value.extract()?,
        "check_shapes" => options.check_shapes = value.extract()?,
        "top" => options.top = value.extract()?,
        "objects" => options.objects = value.extract()?,
        "entailed" => options.entailed = value.extract()?,
        "type_predicate" => options.type_predicate = value.extract()?,
        "subclass_predicate" => options.subclass_predicate = value.extract()?,
        "language" => options.language = value.extract()?,
        "strict" => options.strict = value.extract()?,
        "keep_going" => options.keep_going = value.extract()?,
        "base" => options.base = value.extract()?,
        "threads" => options.threads = value.extract()?,
        "work" => options.work = value.extract()?,
        _ => return Err(PyTypeError::new_err(format!("there is no option `{name}`"))),
    }
    Ok(())
}

/// The options that `keywords` ask for. A value of `None` leaves an option at its default.
pub fn from_keywords(keywords: &Bound<'_, PyDict>) -> PyResult<Options> {
    let mut options = Options::default();
    // The preset comes first, so that the other keywords override it.
    if let Some(preset) = keywords.get_item("preset")?.filter(|preset| !preset.is_none()) {
        let PresetName::Wikidata = parse_choice("preset", &preset)?;
        options.use_preset(Preset::Wikidata);
    }
    for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
        let name: String = name.extract()?;
        set_option(&mut options, &name, &value)
            .map_err(|error| with_option_name(keywords.py(), error, &name))?;
    }
    Ok(options)
}

/// Puts the option's name before the message of `error`, unless that already names an option.
fn with_option_name(py: Python<'_>, error: PyErr, name: &str) -> PyErr {
    if error.to_string().contains("option `") {
        return error;
    }
    PyErr::from_type(error.get_type(py), format!("the option `{name}`: {}", error.value(py)))
}
