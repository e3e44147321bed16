//! Searches for the weights of type selection that score best on some sets of graphs.
//!
//! Selected types get three [`Scores`], which are averaged over the graphs of a [`Set`]. The search
//! maximises
//!
//! ```text
//! Σ over sets and scores of  set weight × importance × (surplus + 3 × min(surplus, 0))
//! where surplus = score − goal − 0.005
//! ```
//!
//! so falling short of a goal costs four times what exceeding it earns.
//!
//! The method is an evolution strategy with mirrored sampling and a shrinking step. Each generation
//! samples weights around a mean, and moves the mean to a weighted average of the best samples.
//!
//! Samples get only *quick* scores, which skip the final reassignment of instances to types. The
//! difference between the exact and the quick scores is measured at the mean every few generations,
//! and added to the quick scores as a *correction*.

use std::fmt::Write;
use std::path::PathBuf;

use super::graph::Graph;
use super::truth::Scores;
use crate::error::Result;
use crate::options::Options;
use crate::select::auto::Hyperparameters;

/// The number of samples in a generation. It must be even, as they come in mirrored pairs.
const POPULATION: usize = 32;
/// The next mean is made of this many of the best samples.
const PARENTS: usize = 12;
/// The step of the first generation, in units of [`Hyperparameters::SCALES`].
const FIRST_STEP: f64 = 0.7;
/// The step shrinks linearly, by this share over all generations.
const STEP_DECAY: f64 = 0.8;
const GENERATIONS_PER_CORRECTION: usize = 15;
/// What each of the three scores weighs in the objective.
const IMPORTANCE: Scores = [2.0, 1.2, 0.5];
/// A score falls short while it is below its goal plus this.
const GOAL_MARGIN: f64 = 0.005;
/// A shortfall counts this many more times in the objective.
const SHORTFALL_PENALTY: f64 = 3.0;

/// Some graphs whose scores are averaged, and compared with one goal for each score.
#[derive(Clone)]
pub struct Set {
    /// The name of the set in the report.
    pub name: String,
    /// RDF files with `rdf:type` statements. Each is one graph.
    pub files: Vec<PathBuf>,
    /// The goals for F1h, classes found and types right. A score whose goal is 0 does not count.
    pub goals: Scores,
    /// The set's weight in the objective. With 0 it is left out of the fit, and only reported.
    pub weight: f64,
}

/// A set with its graphs, which are clustered already.
struct LoadedSet<'a> {
    set: &'a Set,
    graphs: Vec<Graph<'a>>,
}

/// Fits the weights, starting from the present ones or from plain ones. The report has the fitted
/// weights, and then a line for each set with its name and its three scores.
pub fn tune(sets: &[Set], generations: usize, from_plain_weights: bool) -> Result<String> {
    let options = Options { threads: Some(1), ..Options::default() };
    let mut loaded_sets = Vec::new();
    for set in sets {
        let graphs = set.files.iter().map(|file| Graph::load(file, &options));
        loaded_sets.push(LoadedSet { set, graphs: graphs.collect::<Result<_>>()? });
    }
    let training_sets: Vec<&LoadedSet<'_>> =
        loaded_sets.iter().filter(|loaded| loaded.set.weight > 0.0).collect();
    let start = if from_plain_weights { Hyperparameters::PLAIN } else { Default::default() };
    let fitted = evolve(&training_sets, start, generations)?;

    let mut report = format!("{fitted:.2?}\n");
    for LoadedSet { set, graphs } in &loaded_sets {
        let [f1h, classes_found, types_right] =
            mean_scores(graphs, &[fitted], Graph::exact_scores)?[0];
        _ = writeln!(report, "{}\t{f1h:.3}\t{classes_found:.3}\t{types_right:.3}", set.name);
    }
    Ok(report)
}

/// Runs the evolution strategy, and returns its last mean.
fn evolve(
    sets: &[&LoadedSet<'_>],
    mut mean: Hyperparameters,
    generations: usize,
) -> Result<Hyperparameters> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut corrections = vec![Scores::default(); sets.len()];
    for generation in 0..generations {
        if generation % GENERATIONS_PER_CORRECTION == 0 {
            for (correction, loaded) in corrections.iter_mut().zip(sets) {
                let exact = mean_scores(&loaded.graphs, &[mean], Graph::exact_scores)?[0];
                let quick = mean_scores(&loaded.graphs, &[mean], Graph::quick_scores)?[0];
                *correction = std::array::from_fn(|metric| exact[metric] - quick[metric]);
            }
        }
        let step = FIRST_STEP * (1.0 - STEP_DECAY * generation as f64 / generations as f64);
        let population = sample_around(&mean, step, &mut random);
        let mut fitnesses = vec![0.0; POPULATION];
        for (loaded, correction) in sets.iter().zip(&corrections) {
            let quick_scores = mean_scores(&loaded.graphs, &population, Graph::quick_scores)?;
            for (fitness, quick) in fitnesses.iter_mut().zip(quick_scores) {
                let corrected = std::array::from_fn(|metric| quick[metric] + correction[metric]);
                *fitness += objective(loaded.set, corrected);
            }
        }
        mean = recombine(&population, &fitnesses);
    }
    Ok(mean)
}

/// One set's part of the objective.
fn objective(set: &Set, scores: Scores) -> f64 {
    let reward = |metric: usize| {
        let surplus = scores[metric] - set.goals[metric] - GOAL_MARGIN;
        IMPORTANCE[metric] * (surplus + SHORTFALL_PENALTY * surplus.min(0.0))
    };
    let metrics_with_goal = (0..scores.len()).filter(|&metric| set.goals[metric] > 0.0);
    set.weight * metrics_with_goal.map(reward).sum::<f64>()
}

/// For each sample, the mean of its scores over the graphs. Each graph is scored by one thread.
fn mean_scores<'a>(
    graphs: &[Graph<'a>],
    samples: &[Hyperparameters],
    score: fn(&Graph<'a>, &Hyperparameters) -> Result<Scores>,
) -> Result<Vec<Scores>> {
    let mut means = vec![Scores::default(); samples.len()];
    std::thread::scope(|scope| {
        let spawn_for = |graph| {
            scope.spawn(move || samples.iter().map(|sample| score(graph, sample)).collect())
        };
        let threads: Vec<_> = graphs.iter().map(spawn_for).collect();
        for thread in threads {
            let scores: Result<Vec<Scores>> =
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            for (mean, value) in means.as_flattened_mut().iter_mut().zip(scores?.as_flattened()) {
                *mean += value / graphs.len() as f64;
            }
        }
        Ok(means)
    })
}

/// All weights as one vector, in the order of their fields.
fn as_vector(weights: &Hyperparameters) -> &[f64] {
    bytemuck::cast_slice(std::slice::from_ref(weights))
}

fn as_vector_mut(weights: &mut Hyperparameters) -> &mut [f64] {
    bytemuck::cast_slice_mut(std::slice::from_mut(weights))
}

/// Draws a population, in pairs on opposite sides of `mean`. Each weight's standard deviation is
/// `step` times its scale.
fn sample_around(
    mean: &Hyperparameters,
    step: f64,
    random: &mut fastrand::Rng,
) -> Vec<Hyperparameters> {
    let mut population = vec![*mean; POPULATION];
    let (pairs, _) = population.as_chunks_mut();
    for [sample, mirrored] in pairs {
        for (index, scale) in as_vector(&Hyperparameters::SCALES).iter().enumerate() {
            // The sum of three uniform numbers, moved to mean 0 and scaled to variance 1.
            let nearly_normal = 2.0 * (random.f64() + random.f64() + random.f64() - 1.5);
            let offset = step * scale * nearly_normal;
            as_vector_mut(sample)[index] += offset;
            as_vector_mut(mirrored)[index] -= offset;
        }
    }
    population
}

/// The weighted mean of the fittest samples. Their shares fall with the logarithm of their rank, as
/// in CMA-ES.
fn recombine(population: &[Hyperparameters], fitnesses: &[f64]) -> Hyperparameters {
    let mut ranking: Vec<usize> = (0..population.len()).collect();
    ranking.sort_by(|&left, &right| fitnesses[right].total_cmp(&fitnesses[left]));
    let share = |rank: usize| ((PARENTS as f64 + 0.5) / (rank + 1) as f64).ln();
    let total_share: f64 = (0..PARENTS).map(share).sum();
    let mut mean: Hyperparameters = bytemuck::Zeroable::zeroed();
    for (rank, &parent) in ranking.iter().take(PARENTS).enumerate() {
        for (sum, weight) in as_vector_mut(&mut mean).iter_mut().zip(as_vector(&population[parent]))
        {
            *sum += weight * share(rank) / total_share;
        }
    }
    mean
}
