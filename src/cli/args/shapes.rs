//! The flags about shapes (the constraints that the instances of each type meet), which `infer` and
//! `assign` share. The `///` comments on fields are the help text.

use std::path::PathBuf;

use clap::Args;
use statix::Options;

#[derive(Args)]
pub struct ShapeArgs {
    /// Keep a constraint that up to this share of its type's instances break [default: 0, or 0.01
    /// when looking for violations]. `assign` takes the saved shapes
    #[arg(long, value_name = "SHARE", help_heading = "Shapes")]
    tolerance: Option<f64>,
    /// List the instances that break a constraint: a table, or a SHACL validation report if the name
    /// ends in .ttl
    #[arg(long, value_name = "FILE", help_heading = "Shapes")]
    pub violations: Option<PathBuf>,
    /// Exit with status 3 if an instance breaks a constraint. The outputs are written all the same
    #[arg(long, help_heading = "Shapes")]
    pub fail_on_violations: bool,
}

impl ShapeArgs {
    pub fn apply_to(&self, options: &mut Options) {
        options.tolerance = self.tolerance;
        options.check_shapes = self.fail_on_violations;
    }
}
