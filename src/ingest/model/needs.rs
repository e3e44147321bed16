//! How much of the graph a job keeps.
//!
//! Ingest always records which properties and classes each subject has. Anything more costs time
//! and disk, so it is kept only if the job's results need it.

/// What a job does with the one label that each subject can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LabelUse {
    Unused,
    /// The job can do without, as it must with a work directory of the oldest format.
    Optional,
    Required,
}

/// What a job needs beyond the properties and classes of each subject.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Needs {
    /// The IRI or blank node label of each subject.
    pub subject_names: bool,
    pub labels: LabelUse,
    /// The values that many subjects may share: all values of the predicates that have few, the
    /// common values of the other predicates, and the patterns of IRIs.
    pub attributes: bool,
    /// The links between nodes by object, and how many distinct values each property of a subject
    /// has. This implies `labels` and `attributes`.
    pub links: bool,
    /// The links by subject too. This implies `links`. It must be set with `shared_literals`, `texts`
    /// or `statement_log`.
    pub outgoing_links: bool,
    /// The literals that several subjects share, and the descriptions.
    pub shared_literals: bool,
    /// The text of each object that is an IRI, or a short literal without a language.
    pub texts: bool,
    /// A log of the objects of all statements, so that violations can show the offending values.
    pub statement_log: bool,
}

impl Needs {
    /// The least that any job but a quiet `infer` keeps: properties, classes, names and labels.
    pub const PROPERTIES: Self = Self {
        subject_names: true,
        labels: LabelUse::Optional,
        attributes: false,
        links: false,
        outgoing_links: false,
        shared_literals: false,
        texts: false,
        statement_log: false,
    };
    pub const LABELS: Self = Self { labels: LabelUse::Required, ..Self::PROPERTIES };
    pub const ATTRIBUTES: Self = Self { attributes: true, ..Self::LABELS };
    pub const INCOMING_LINKS: Self = Self { links: true, ..Self::ATTRIBUTES };
    pub const LINKS: Self = Self { outgoing_links: true, ..Self::INCOMING_LINKS };
    pub const COMPLETION: Self = Self { shared_literals: true, texts: true, ..Self::LINKS };
    pub const VALIDATION: Self = Self { statement_log: true, ..Self::LINKS };
    /// What a work directory keeps if it outlives its job.
    pub const ANY_JOB: Self = Self { statement_log: true, ..Self::COMPLETION };

    /// Whether the job needs what a work directory of format 1 lacks.
    pub(in crate::ingest) fn exceed_format_1(self) -> bool {
        self.labels == LabelUse::Required || self.attributes
    }

    /// Whether the job reads the rows of attributes. Completion, the job that needs
    /// `shared_literals`, keeps those rows but reads the [joined graph](crate::ingest::join) in their place.
    pub(in crate::ingest) fn reads_attributes(self) -> bool {
        self.attributes && !self.shared_literals
    }
}
