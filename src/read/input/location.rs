//! A file or a member of an archive, and what its name promises.

use std::sync::Arc;

use super::source::{Source, extend_url};

const RDF_ENDINGS: [&str; 12] =
    ["nt", "nq", "ntriples", "nquads", "ttl", "trig", "n3", "rdf", "rdfs", "owl", "jsonld", "hdt"];
const PACKED_ENDINGS: [&str; 10] =
    ["gz", "tgz", "bz2", "tbz2", "xz", "txz", "zst", "zstd", "zip", "tar"];

#[derive(Clone)]
pub(in crate::read) struct Place {
    pub source: Arc<Source>,
    pub name: String,
    pub url: String,
    pub is_member: bool,
    /// The layers of compression and archives around it.
    pub(in crate::read) layers: usize,
    /// Something has been peeled off it.
    pub(in crate::read) unpacked: bool,
}

impl Place {
    pub(in crate::read) fn of(source: &Source) -> Self {
        Self {
            source: source.clone().into(),
            name: source.name.clone(),
            url: source.url(),
            is_member: false,
            layers: 0,
            unpacked: false,
        }
    }

    pub(in crate::read) fn member(&self, path: &[u8]) -> Self {
        let path = path.strip_prefix(b"./").unwrap_or(path);
        Self {
            source: Arc::clone(&self.source),
            name: format!("{}/{}", self.name, String::from_utf8_lossy(path)),
            url: extend_url(&format!("{}/", self.url), path),
            is_member: true,
            layers: self.layers + 1,
            unpacked: false,
        }
    }

    pub(in crate::read) fn inner(&self) -> Self {
        Self { layers: self.layers + 1, unpacked: true, ..self.clone() }
    }

    /// Whether it should be RDF, so that anything else is an error and not a stray. The name never
    /// decides what a file is, only how much it matters if it is not RDF.
    pub(in crate::read) fn promises_rdf(&self) -> bool {
        let file = self.name.rsplit('/').next().unwrap_or_default().to_lowercase();
        let ending = file
            .rsplit('.')
            .take(file.matches('.').count())
            .find(|ending| !PACKED_ENDINGS.contains(ending));
        let by_name =
            ending.is_some_and(|ending| RDF_ENDINGS.contains(&ending)) || self.lacks_packing();
        // An index that a tool is still writing has no content to be known by.
        let is_hdt_index = file.contains(".hdt.index") && !by_name;
        self.source.named && !self.is_member && !is_hdt_index || by_name && !file.starts_with("._")
    }

    pub(in crate::read) fn lacks_packing(&self) -> bool {
        let ending = self.name.rsplit_once('.').map(|(_, ending)| ending.to_lowercase());
        !self.unpacked && ending.is_some_and(|ending| PACKED_ENDINGS.contains(&ending.as_str()))
    }
}
