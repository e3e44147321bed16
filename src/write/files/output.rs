//! What a caller wants written, and where.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};

/// What an [`Output`] holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// `.cnl`: a type a line, as its instances' ids.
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
        let plain = if Packing::of(&path) == Packing::None {
            path.clone()
        } else {
            path.with_extension("")
        };
        let content = match ending(&plain).as_str() {
            "cnl" => Content::Clusters,
            "tsv" => Content::Table,
            "nt" => Content::Statements,
            "ttl" => Content::Schema,
            "json" => Content::Json,
            "html" => Content::Html,
            "statix" if plain == path => Content::Types,
            _ => {
                return Err(Error::Usage(format!(
                    "cannot tell what to write to {}; end its name in .cnl, .tsv, .nt, .ttl, .json \
                     or .html, perhaps with .gz or .zst after that, or in .statix",
                    path.display()
                )));
            }
        };
        Ok(Self { path, content })
    }

    /// An output with this content, whatever its ending.
    pub fn with_content(path: impl Into<PathBuf>, content: Content) -> Self {
        Self { path: path.into(), content }
    }
}

fn ending(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Packing {
    None,
    Gzip,
    Zstd,
}

impl Packing {
    pub fn of(path: &Path) -> Self {
        match ending(path).as_str() {
            "gz" => Self::Gzip,
            "zst" => Self::Zstd,
            _ => Self::None,
        }
    }
}
