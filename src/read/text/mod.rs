pub(super) mod lexer;
pub(super) mod mend;
pub(super) mod quotes;
