//! The public description of an output: a path and what to write there. The path's ending tells the
//! content and the compression, as in `types.nt.gz`.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// What an [`Output`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// `.cnl`: one line for each type, with the ids of its instances.
    Clusters,
    /// `.tsv`: instance, type or class, and confidence.
    Table,
    /// `.nt`: type statements.
    Statements,
    /// `.ttl`: SHACL shapes and VoID counts.
    Schema,
    /// `.json`: types, hierarchy, names and feature profiles.
    Json,
    /// `.html`: the report.
    Html,
    /// The job's [`Stats`](crate::Stats) as JSON.
    Stats,
    /// The stated types that the evidence contradicts, as a table.
    Suspects,
    /// `.statix`: the types, for [`SavedTypes`](crate::SavedTypes).
    Types,
    /// `.shex`: the shapes in ShEx.
    Shex,
    /// The instances that break their types' shapes, as a table.
    Violations,
    /// Those violations as a SHACL validation report, in Turtle.
    ValidationReport,
}

/// A file to write. The path `-` is standard output. A final `.gz` or `.zst` compresses it.
#[derive(Clone, Debug)]
pub struct Output {
    pub(crate) path: PathBuf,
    pub(crate) content: Content,
}

impl Output {
    /// An output with the content that its ending stands for.
    ///
    /// ```
    /// assert!(statix::Output::new("types.nt.gz").is_ok());
    /// assert!(statix::Output::new("types.xlsx").is_err());
    /// ```
    pub fn new(path: impl Into<PathBuf>) -> Result<Self> {
        let path = path.into();
        let uncompressed_path = without_compression(&path);
        let content = match ending(&uncompressed_path).as_str() {
            "cnl" => Content::Clusters,
            "tsv" => Content::Table,
            "nt" => Content::Statements,
            "ttl" => Content::Schema,
            "shex" => Content::Shex,
            "json" => Content::Json,
            "html" => Content::Html,
            "statix" if uncompressed_path == path => Content::Types,
            _ => {
                return Err(Error::Usage(format!(
                    "cannot tell what to write to {}; end its name in .cnl, .tsv, .nt, .ttl, \
                     .shex, .json or .html, perhaps with .gz or .zst after that, or in .statix",
                    path.display()
                )));
            }
        };
        Ok(Self { path, content })
    }

    /// An output for the violations: a SHACL validation report if the path ends in `.ttl`, and a
    /// table otherwise.
    pub fn violations(path: impl Into<PathBuf>) -> Self {
        let path = path.into();
        let is_report = ending(&without_compression(&path)) == "ttl";
        Self {
            path,
            content: if is_report { Content::ValidationReport } else { Content::Violations },
        }
    }

    /// An output with this content, whatever its ending.
    pub fn with_content(path: impl Into<PathBuf>, content: Content) -> Self {
        Self { path: path.into(), content }
    }

    /// Whether any of the outputs has one of the contents.
    pub(crate) fn any_has(outputs: &[Self], contents: &[Content]) -> bool {
        outputs.iter().any(|output| contents.contains(&output.content))
    }

    pub(crate) fn paths(outputs: &[Self]) -> Vec<&Path> {
        outputs.iter().map(|output| output.path.as_path()).collect()
    }
}

fn without_compression(path: &Path) -> PathBuf {
    if Compression::of(path) == Compression::None {
        path.to_owned()
    } else {
        path.with_extension("")
    }
}

/// The last extension of a path, in lower case.
fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Compression {
    None,
    Gzip,
    Zstd,
}

impl Compression {
    pub fn of(path: &Path) -> Self {
        match ending(path).as_str() {
            "gz" => Self::Gzip,
            "zst" => Self::Zstd,
            _ => Self::None,
        }
    }
}
