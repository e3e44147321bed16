//! Id types for the rows of three tables, so that the compiler keeps their numbers apart.
//!
//! Each is stored as a plain `u32` in the work directory.

use bytemuck::{Pod, Zeroable};

/// Defines a newtype of `u32` that converts to and from an index.
macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
        #[repr(transparent)]
        pub(crate) struct $name(pub u32);

        impl $name {
            /// The id of the row at `index` of its table.
            #[inline]
            pub fn at(index: usize) -> Self {
                Self(index as u32)
            }

            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id! {
    /// The number of a *profile*: a distinct set of the predicates, kinds of object and classes
    /// that an instance (an RDF subject) has. Many instances may share one profile.
    ProfileId
}

id! {
    /// The number of a *signature*: a distinct set of the features by which types are discovered.
    /// Features leave out details such as datatypes, so several profiles may share one signature.
    SignatureId
}

id! {
    /// The number of a *feature row*: a distinct set of the features from which `complete` predicts
    /// classes. These features also cover an instance's links and values.
    FeatureRowId
}
