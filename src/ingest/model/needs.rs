//! How much of the graph a job keeps.

/// What a job needs beyond which items each instance has. It pays for nothing else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Needs {
    /// The labels. Every job keeps them, but format 1 has none.
    pub labels: bool,
    /// The values of the predicates that have few, the common ones of the others, and the patterns of IRIs.
    pub attributes: bool,
    /// The links, and how many distinct values each property of an instance has. It implies the above.
    pub links: bool,
    /// The literals that repeat, and the descriptions. It implies `links`.
    pub values: bool,
    /// The text of objects. It implies `links`.
    pub texts: bool,
}

impl Needs {
    pub const PROPERTIES: Self =
        Self { labels: false, attributes: false, links: false, values: false, texts: false };
    pub const LABELS: Self = Self { labels: true, ..Self::PROPERTIES };
    pub const ATTRIBUTES: Self = Self { attributes: true, ..Self::LABELS };
    pub const LINKS: Self = Self { links: true, ..Self::ATTRIBUTES };
    pub const ALL: Self = Self { values: true, texts: true, ..Self::LINKS };

    /// Whether the job reads the rows of attributes. Completion keeps them, but reads the graph.
    pub(in crate::ingest) fn reads_attributes(self) -> bool {
        self.attributes && !self.values
    }
}
