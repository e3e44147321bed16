//! Where some bytes are while a file is unpacked, and what their file name suggests.
//!
//! In `dump.tar.gz`, the file itself, the tar data inside the gzip data, and the member
//! `dump.tar.gz/a.ttl` are three locations. The content alone decides how bytes are read. The name
//! only decides whether it is an error if they are not RDF.

use std::sync::Arc;

use super::source::{Source, extend_url};

const RDF_EXTENSIONS: [&str; 12] =
    ["nt", "nq", "ntriples", "nquads", "ttl", "trig", "n3", "rdf", "rdfs", "owl", "jsonld", "hdt"];
const PACKED_EXTENSIONS: [&str; 10] =
    ["gz", "tgz", "bz2", "tbz2", "xz", "txz", "zst", "zstd", "zip", "tar"];

#[derive(Clone)]
pub(in crate::read) struct Location {
    /// The file or pipe that the bytes are in.
    pub source: Arc<Source>,
    /// What messages call the bytes.
    pub name: String,
    /// The base of relative IRIs, unless the user gives one.
    pub url: String,
    /// Whether the bytes are within an archive.
    pub is_member: bool,
    /// The number of layers of compression and archives around the bytes.
    pub layers: usize,
    /// Whether the bytes come from decompressing the file that `name` names.
    pub is_decompressed: bool,
}

impl Location {
    /// The location of a source's raw bytes.
    pub fn of(source: &Source) -> Self {
        Self {
            source: source.clone().into(),
            name: source.name.clone(),
            url: source.url(),
            is_member: false,
            layers: 0,
            is_decompressed: false,
        }
    }

    /// The location of a member of the archive that is here.
    pub fn member(&self, path: &[u8]) -> Self {
        let path = path.strip_prefix(b"./").unwrap_or(path);
        Self {
            source: Arc::clone(&self.source),
            name: format!("{}/{}", self.name, String::from_utf8_lossy(path)),
            url: extend_url(&format!("{}/", self.url), path),
            is_member: true,
            layers: self.layers + 1,
            is_decompressed: false,
        }
    }

    /// The location of what the bytes here decompress to.
    pub fn decompressed(&self) -> Self {
        Self { layers: self.layers + 1, is_decompressed: true, ..self.clone() }
    }

    /// Whether the bytes should be RDF, because the user named the file or its extension says so.
    /// Other content is then an error. Otherwise it is passed over, as a README in a folder is.
    pub fn expects_rdf(&self) -> bool {
        let file_name = self.name.rsplit('/').next().unwrap_or_default().to_lowercase();
        let mut extensions = file_name.rsplit('.').take(file_name.matches('.').count());
        let has_rdf_extension = extensions
            .find(|extension| !PACKED_EXTENSIONS.contains(extension))
            .is_some_and(|extension| RDF_EXTENSIONS.contains(&extension));
        let name_suggests_rdf = has_rdf_extension || self.lacks_named_packing();
        // An index that an HDT tool is still writing cannot be recognised by its content yet.
        let is_hdt_index = file_name.contains(".hdt.index") && !name_suggests_rdf;
        // macOS keeps the attributes of `a.ttl` in `._a.ttl`.
        let is_macos_metadata = file_name.starts_with("._");
        let is_named_by_user = self.source.named && !self.is_member;
        is_named_by_user && !is_hdt_index || name_suggests_rdf && !is_macos_metadata
    }

    /// Whether the name ends as that of a packed file does, though nothing has been unpacked. An
    /// error page that was saved as `dump.gz` is an example.
    pub fn lacks_named_packing(&self) -> bool {
        let extension = self.name.rsplit_once('.').map(|(_, extension)| extension.to_lowercase());
        !self.is_decompressed
            && extension.is_some_and(|extension| PACKED_EXTENSIONS.contains(&extension.as_str()))
    }
}
