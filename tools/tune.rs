//! Fits the weights of the default method's selection. `scripts/tune.py` prepares its arguments.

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
    let [name, weight, f1h, found, right, files @ ..] = &fields[..] else {
        return Err("it has too few fields".into());
    };
    let number = |field: &str| field.parse::<f64>().map_err(|error| format!("{field}: {error}"));
    Ok(Set {
        name: (*name).to_owned(),
        files: files.iter().map(Into::into).collect(),
        goals: [number(f1h)?, number(found)?, number(right)?],
        weight: number(weight)?,
    })
}

fn main() -> statix::Result<()> {
    let args = Args::parse();
    print!("{}", tune(&args.sets, args.generations, args.from_plain_weights)?);
    Ok(())
}
