//! The command line of [`statix::tuning`], which fits the weights by which the default method
//! selects types. `scripts/tune.py` prepares the arguments.
//!
//! Each argument is a set of RDF files with known classes, such as `dbp,1,0.8,0.6,0.7,a.nt,b.nt`.
//! Its fields are a name, the set's weight in the fit, and the goals for three scores: F1h, how
//! well the classes are found, and how right the types are. The files follow. The program prints
//! the fitted weights, and the three scores of each set.

use clap::Parser;
use statix::tuning::{Set, tune};

#[derive(Parser)]
struct Args {
    /// With 0, it only scores the weights that it starts from
    #[arg(long, default_value_t = 60)]
    generations: usize,
    /// Start from plain weights, and not from the present ones, which have seen all graphs
    #[arg(long)]
    from_plain_weights: bool,
    /// Each is NAME,WEIGHT,F1H,FOUND,RIGHT,FILE,FILE...; the three scores are its goals
    #[arg(value_parser = parse_set, required = true)]
    sets: Vec<Set>,
}

fn parse_set(text: &str) -> Result<Set, String> {
    let fields: Vec<&str> = text.split(',').collect();
    let [name, weight, f1h, classes_found, types_right, files @ ..] = &fields[..] else {
        return Err("it has too few fields".into());
    };
    let number = |field: &str| field.parse::<f64>().map_err(|error| format!("{field}: {error}"));
    Ok(Set {
        name: (*name).to_owned(),
        files: files.iter().map(Into::into).collect(),
        goals: [number(f1h)?, number(classes_found)?, number(types_right)?],
        weight: number(weight)?,
    })
}

fn main() -> statix::Result<()> {
    let args = Args::parse();
    print!("{}", tune(&args.sets, args.generations, args.from_plain_weights)?);
    Ok(())
}
