//! How much of the graph a job keeps.

/// What a job needs beyond which items each instance has. It pays for nothing else.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Needs {
    /// The links, the labels, and how many distinct values each property of an instance has.
    pub links: bool,
    /// The literals that repeat. It implies `links`.
    pub values: bool,
    /// The text of objects. It implies `links`.
    pub texts: bool,
}

impl Needs {
    pub const PROPERTIES: Self = Self { links: false, values: false, texts: false };
    pub const LINKS: Self = Self { links: true, ..Self::PROPERTIES };
    pub const ALL: Self = Self { links: true, values: true, texts: true };
}
