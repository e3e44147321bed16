pub(super) mod key;
pub(super) mod label;
pub(super) mod lexical;
pub(super) mod needs;
pub(super) mod vocabulary;
