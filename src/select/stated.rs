//! The dump's own classes as the types. As in SHACL, a class has the instances of its subclasses.

use std::sync::atomic::Ordering::Relaxed;

use super::Selection;
use crate::error::Result;
use crate::ingest::{Dataset, superclasses};
use crate::job::Job;
use crate::matrix::Signatures;
use crate::runtime::parallel;
use crate::store::{Array, Rows};

/// The signatures must keep instances with different classes apart.
pub(crate) fn select(
    job: &Job<'_>,
    dataset: &Dataset,
    signatures: &Signatures,
) -> Result<Selection> {
    let (store, vocabulary) = (&job.store, dataset.vocabulary());
    let above = superclasses(store, dataset)?;
    let above = |class: u32| above.view().row(class as usize);
    // A class has more above it than its superclasses have. In a circle, the first is the highest.
    let mut order: Vec<u32> = (0..vocabulary.class_items().len() as u32).collect();
    order.sort_by_key(|&class| above(class).len());
    let mut places = vec![0; order.len()];
    (0..).zip(&order).for_each(|(place, &class)| places[class as usize] = place);

    let parents = parallel::map(order.len(), |place| {
        let mut higher: Vec<u32> =
            above(order[place]).iter().map(|&class| places[class as usize]).collect();
        higher.sort_unstable();
        let mut direct: Vec<u32> = Vec::new();
        for &own in higher.iter().rev().filter(|&&own| (own as usize) < place) {
            let leads_to = |&lower: &u32| {
                above(order[lower as usize]).binary_search(&order[own as usize]).is_ok()
            };
            direct.extend((!direct.iter().any(leads_to)).then_some(own));
        }
        Ok(direct)
    })?;

    let mut profiles = Array::filled(store, signatures.len(), 0)?;
    let shared = profiles.atomic_u32();
    parallel::pieces(dataset.profiles.len(), |range| {
        range
            .for_each(|own| shared[signatures.of_profile[own] as usize].store(own as u32, Relaxed));
        Ok(())
    })?;
    let members = Rows::build(store, signatures.len(), 1024, Vec::new, |held, at, out| {
        let stated = vocabulary.class_numbers(dataset.profiles.rows().row(profiles[at] as usize));
        let classes = stated.flat_map(|class| above(class).iter().copied().chain([class]));
        held.extend(classes.map(|class| places[class as usize]));
        held.sort_unstable();
        held.dedup();
        out.extend(
            held.drain(..)
                .filter(|&own: &u32| !job.options.top_level || parents[own as usize].is_empty()),
        );
    })?;
    let classes =
        order.iter().map(|&class| vocabulary.class_items()[class as usize].term).collect();
    Ok(Selection { parents, members, classes: Some(classes) })
}
