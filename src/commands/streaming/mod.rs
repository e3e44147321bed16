//! The library's streaming interface: a [`Runner`] takes any [`Input`], and gives [`Results`] that
//! can be iterated or written afterwards.

mod input;
mod kept_work;
mod memberships;
mod results;
mod runner;
mod stream;
mod violations;

pub use input::Input;
pub use memberships::{Membership, Memberships};
pub use results::Results;
pub use runner::Runner;
pub use violations::{Violation, Violations};
