//! The two kinds of [join](super), and the names of their *segments* (files of the work directory),
//! such as `links-out-007`. The number is that of a *shard*, a range of node hashes.

use crate::ingest::model::needs::Needs;
use crate::ingest::model::vocabulary::Role;
use crate::ingest::shards::shard::shard_name;

/// Which statements are joined. The kinds have separate segments, so a job that needs only one
/// does not pay for the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum JoinKind {
    /// The statements whose object is an IRI or a blank node.
    Links,
    /// The statements whose object is a literal or a triple term.
    Values,
}

/// The segments that a join has for each shard, in the order in which they are made.
#[derive(Clone, Copy)]
pub(super) enum JoinSegment {
    /// The statements that the shard's subjects send to the shards of their objects.
    Sent,
    /// The replies that the shard's objects send back to the shards of their subjects.
    Back,
    /// The rows by object.
    In,
    /// The rows by subject.
    Out,
}

impl JoinKind {
    /// The kind of the statements whose predicate has this role.
    #[inline]
    pub(in crate::ingest) fn of(role: Role) -> Self {
        if matches!(role, Role::Iri | Role::Blank) { Self::Links } else { Self::Values }
    }

    pub(in crate::ingest) fn needed(needs: Needs) -> impl Iterator<Item = Self> {
        [Self::Links, Self::Values].into_iter().filter(move |kind| match kind {
            Self::Links => needs.links,
            Self::Values => needs.shared_literals,
        })
    }

    /// What the names of all segments of this kind start with.
    pub(in crate::ingest) fn prefix(self) -> &'static str {
        match self {
            Self::Links => "links-",
            Self::Values => "values-",
        }
    }

    pub(super) fn segment_prefix(self, segment: JoinSegment) -> String {
        let word = match segment {
            JoinSegment::Sent => "sent",
            JoinSegment::Back => "back",
            JoinSegment::In => "in",
            JoinSegment::Out => "out",
        };
        format!("{}{word}-", self.prefix())
    }

    pub(super) fn segment_name(self, segment: JoinSegment, shard: usize) -> String {
        shard_name(&self.segment_prefix(segment), shard)
    }

    pub(super) fn segment_names(self, segment: JoinSegment, shards: usize) -> Vec<String> {
        (0..shards).map(|shard| self.segment_name(segment, shard)).collect()
    }
}
