//! Finds the instances that break their types' shapes, as a SHACL validator would.
//!
//! | step | module |
//! |---|---|
//! | turn each property shape into a rule over the dump's numbers | [`rules`] |
//! | pass over the joined graph, and list the properties that may break a rule | [`screening`], with [`passed_cases`] |
//! | fetch the text of their values, and judge each value | [`violations`] |

mod passed_cases;
mod rules;
mod screening;
mod violations;

pub(crate) use violations::{Breach, DescribedBreach, Offence, Violations};
