//! Fits the weights by which the default method selects types, on graphs with stated classes.
//!
//! It is for maintainers, and no part of the API: `scripts/tune.py` runs it. The search is an
//! evolution strategy with mirrored samples and a step that shrinks. It scores the chosen clusters as
//! they are, which is quick, and corrects that by what the final assignment has lately added.

mod graph;
mod truth;

use std::fmt::Write;
use std::path::PathBuf;

use self::graph::Graph;
use self::truth::Scores;
use crate::error::Result;
use crate::options::Options;
use crate::select::auto::Hyperparameters;

const POPULATION: usize = 32;
const PARENTS: usize = 12;
const GENERATIONS_PER_CORRECTION: usize = 15;
/// What F1h, classes found and types right weigh in the objective.
const IMPORTANCE: Scores = [2.0, 1.2, 0.5];
/// A score weighs four times as much while it is below its goal plus this.
const MARGIN: f64 = 0.005;

/// Graphs whose mean scores count as one.
#[derive(Clone)]
pub struct Set {
    /// What the report calls it.
    pub name: String,
    /// Typed RDF files.
    pub files: Vec<PathBuf>,
    /// For F1h, classes found and types right. A score whose goal is 0 does not count.
    pub goals: Scores,
    /// Its weight in the objective. With 0 it is left out of the fit, and only reported.
    pub weight: f64,
}

/// Fits weights, from the present ones or from plain ones, and reports them with their scores.
pub fn tune(sets: &[Set], generations: usize, from_plain_weights: bool) -> Result<String> {
    let options = Options { threads: Some(1), ..Options::default() };
    let load = |set: &Set| set.files.iter().map(|file| Graph::load(file, &options)).collect();
    let graphs: Vec<Vec<Graph<'_>>> = sets.iter().map(load).collect::<Result<_>>()?;
    let fitted: Vec<_> = sets.iter().zip(&graphs).filter(|(set, _)| set.weight > 0.0).collect();

    let mut mean = if from_plain_weights { Hyperparameters::PLAIN } else { Default::default() };
    let mut random = fastrand::Rng::with_seed(1);
    let mut corrections = vec![Scores::default(); fitted.len()];
    for generation in 0..generations {
        if generation % GENERATIONS_PER_CORRECTION == 0 {
            for (correction, (_, graphs)) in corrections.iter_mut().zip(&fitted) {
                let exact = mean_scores(graphs, &[mean], Graph::scores)?[0];
                let quick = mean_scores(graphs, &[mean], Graph::quick_scores)?[0];
                *correction = std::array::from_fn(|at| exact[at] - quick[at]);
            }
        }
        let step = 0.7 * (1.0 - 0.8 * generation as f64 / generations as f64);
        let population = sample(&mean, step, &mut random);
        let mut fitness = vec![0.0; POPULATION];
        for ((set, graphs), correction) in fitted.iter().zip(&corrections) {
            let scores = mean_scores(graphs, &population, Graph::quick_scores)?;
            for (fitness, scores) in fitness.iter_mut().zip(scores) {
                *fitness += objective(set, std::array::from_fn(|at| scores[at] + correction[at]));
            }
        }
        mean = recombine(&population, &fitness);
    }

    let mut report = format!("{mean:.2?}\n");
    for (set, graphs) in sets.iter().zip(&graphs) {
        let scores = mean_scores(graphs, &[mean], Graph::scores)?[0];
        _ = writeln!(report, "{}\t{:.3}\t{:.3}\t{:.3}", set.name, scores[0], scores[1], scores[2]);
    }
    Ok(report)
}

fn objective(set: &Set, scores: Scores) -> f64 {
    let term = |at: usize| {
        let surplus = scores[at] - set.goals[at] - MARGIN;
        IMPORTANCE[at] * (surplus + 3.0 * surplus.min(0.0))
    };
    set.weight * (0..scores.len()).filter(|&at| set.goals[at] > 0.0).map(term).sum::<f64>()
}

/// For each setting, the mean of its scores over the graphs, each of which has a thread.
fn mean_scores<'a>(
    graphs: &[Graph<'a>],
    settings: &[Hyperparameters],
    score: fn(&Graph<'a>, &Hyperparameters) -> Result<Scores>,
) -> Result<Vec<Scores>> {
    let mut means = vec![Scores::default(); settings.len()];
    std::thread::scope(|scope| {
        let start = |graph| {
            scope.spawn(move || settings.iter().map(|setting| score(graph, setting)).collect())
        };
        for thread in graphs.iter().map(start).collect::<Vec<_>>() {
            let scores: Result<Vec<Scores>> =
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            for (mean, scores) in means.as_flattened_mut().iter_mut().zip(scores?.as_flattened()) {
                *mean += scores / graphs.len() as f64;
            }
        }
        Ok(means)
    })
}

fn weights(setting: &mut Hyperparameters) -> &mut [f64] {
    bytemuck::cast_slice_mut(std::slice::from_mut(setting))
}

/// Pairs of settings on opposite sides of `mean`, about `step` times each weight's scale away.
fn sample(mean: &Hyperparameters, step: f64, random: &mut fastrand::Rng) -> Vec<Hyperparameters> {
    let mut scales = Hyperparameters::SCALES;
    let mut population = vec![*mean; POPULATION];
    for [first, second] in population.as_chunks_mut().0 {
        for (at, scale) in weights(&mut scales).iter().enumerate() {
            let nearly_normal = 2.0 * (random.f64() + random.f64() + random.f64() - 1.5);
            weights(first)[at] += step * scale * nearly_normal;
            weights(second)[at] -= step * scale * nearly_normal;
        }
    }
    population
}

/// The mean of the fittest settings, in which the fitter weigh more.
fn recombine(population: &[Hyperparameters], fitness: &[f64]) -> Hyperparameters {
    let mut ranking: Vec<usize> = (0..population.len()).collect();
    ranking.sort_by(|&a, &b| fitness[b].total_cmp(&fitness[a]));
    let share = |rank: usize| ((PARENTS as f64 + 0.5) / (rank + 1) as f64).ln();
    let total: f64 = (0..PARENTS).map(share).sum();
    let mut mean: Hyperparameters = bytemuck::Zeroable::zeroed();
    for (rank, &member) in ranking.iter().take(PARENTS).enumerate() {
        let mut parent = population[member];
        for (sum, weight) in weights(&mut mean).iter_mut().zip(weights(&mut parent)) {
            *sum += *weight * share(rank) / total;
        }
    }
    mean
}
