//! Numbers that are easily taken for each other. Each is a `u32` in the work directory.

use bytemuck::{Pod, Zeroable};

macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable)]
        #[repr(transparent)]
        pub(crate) struct $name(pub u32);

        impl $name {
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
    /// A distinct row of the instance table: all that is known of an instance without its links.
    ProfileId
}

id! {
    /// A distinct set of features, which several profiles may have.
    SignatureId
}

id! {
    /// A distinct row of the features of `complete`, which links and values are among.
    FeatureRowId
}
