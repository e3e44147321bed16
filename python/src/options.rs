//! Keyword arguments to the library's options. Names and sizes are written as on the command line.

use std::collections::BTreeMap;
use std::path::PathBuf;

use clap::ValueEnum;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use statix::{Options, Preset, Similarity};

use crate::cli::args::{FormatName, MethodName, PresetName};
use crate::cli::values;

fn choice<T: ValueEnum>(name: &str, value: &Bound<'_, PyAny>) -> PyResult<T> {
    T::from_str(&value.extract::<String>()?, true).map_err(|_| {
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

fn set(options: &mut Options, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
    match name {
        "preset" => {}
        "method" => options.method = choice::<MethodName>(name, value)?.into(),
        "format" => options.format = Some(choice::<FormatName>(name, value)?.into()),
        "similarity" => {
            options.similarity = match choice(name, value)? {
                SimilarityName::Cosine => Similarity::Cosine,
                SimilarityName::Jaccard => Similarity::Jaccard,
            }
        }
        "resolution" => options.resolution = values::resolution(value.extract()?),
        "memory" => {
            let size = |text: String| {
                values::size(&text)
                    .map_err(|why| PyValueError::new_err(format!("the option `memory`: {why}")))
            };
            options.memory = Some(value.extract().map_or_else(|_| value.extract(), size)?);
        }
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

/// `None` leaves an option at its default.
pub fn from_keywords(keywords: &Bound<'_, PyDict>) -> PyResult<Options> {
    let (mut options, py) = (Options::default(), keywords.py());
    if let Some(preset) = keywords.get_item("preset")?.filter(|preset| !preset.is_none()) {
        let PresetName::Wikidata = choice("preset", &preset)?;
        options.use_preset(Preset::Wikidata);
    }
    for (name, value) in keywords.iter().filter(|(_, value)| !value.is_none()) {
        let name: String = name.extract()?;
        set(&mut options, &name, &value).map_err(|error| {
            if error.to_string().contains("option `") {
                error
            } else {
                PyErr::from_type(
                    error.get_type(py),
                    format!("the option `{name}`: {}", error.value(py)),
                )
            }
        })?;
    }
    Ok(options)
}
