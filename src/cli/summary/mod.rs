//! Turns the library's results into the text that the command prints on the terminal. There is one
//! file for each kind of result, and `text.rs` has the formatting that they share.

mod completion;
mod drift;
mod explanation;
mod scores;
mod text;
mod types;
mod violations;

pub use self::completion::completion;
pub use self::explanation::explanation;
pub use self::scores::scores;
pub use self::text::printable;
pub use self::types::types;
