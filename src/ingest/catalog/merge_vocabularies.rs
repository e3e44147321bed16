//! Merges the vocabularies of all runs into that of the whole dump.
//!
//! Each *run* (one thread's output for some blocks) numbers its *terms* (predicates, classes and
//! datatypes) and [items](crate::ingest::model::vocabulary) in the order in which it met them. The
//! threads insert them all into lock-striped hash tables, whose content is then sorted. Out come
//! the sorted vocabulary and, for each run, a table from its item numbers to the merged ones.

use std::hash::BuildHasher;
use std::sync::Mutex;

use foldhash::HashMap;
use foldhash::fast::FixedState;

use crate::error::Result;
use crate::ingest::model::vocabulary::{Item, Role, Vocabulary};
use crate::ingest::model::vocabulary_size::VocabularySize;
use crate::job::Job;
use crate::runtime::limits::Limits;
use crate::runtime::parallel::{self, lock};
use crate::store::{Rows, Store};

/// Each hash table is cut into this many *stripes*, each with a separate lock.
const STRIPES: usize = 256;

/// Returns the merged vocabulary, and a row for each run with the merged numbers of its items.
/// `load` gives the vocabulary of a run. It is called twice for each, so that they need not all be
/// in memory.
pub(super) fn merge_vocabularies(
    job: &Job<'_>,
    runs: usize,
    load: impl Fn(usize) -> Result<Vocabulary> + Sync,
) -> Result<(Vocabulary, Rows<u32>)> {
    let tables = StripedTables::new(job.limits);
    parallel::map(runs, |run| tables.add_run(load(run)?))?;
    let merged = tables.into_sorted()?;
    let item_numbers = merged_item_numbers(&job.store, &merged, runs, load)?;
    Ok((merged, item_numbers))
}

struct StripedTables {
    /// The *provisional number* of each term: its number within its stripe times [`STRIPES`], plus
    /// the stripe.
    terms: Vec<Mutex<HashMap<String, u32>>>,
    /// The count of statements of each item. The terms in the keys have their provisional numbers.
    items: Vec<Mutex<HashMap<(u32, Role), u64>>>,
    size: Mutex<VocabularySize>,
}

impl StripedTables {
    fn new(limits: Limits) -> Self {
        Self {
            terms: (0..STRIPES).map(|_| Mutex::default()).collect(),
            items: (0..STRIPES).map(|_| Mutex::default()).collect(),
            size: Mutex::new(VocabularySize::new(limits)),
        }
    }

    /// Returns the term's provisional number.
    fn add_term(&self, term: String) -> Result<u32> {
        let stripe = FixedState::default().hash_one(term.as_str()) as usize % STRIPES;
        let mut numbers = lock(&self.terms[stripe]);
        if let Some(&number) = numbers.get(&term) {
            return Ok(number);
        }
        lock(&self.size).add(&term)?;
        let number = (numbers.len() * STRIPES + stripe) as u32;
        numbers.insert(term, number);
        Ok(number)
    }

    fn add_run(&self, run: Vocabulary) -> Result<()> {
        let provisional: Vec<u32> =
            run.terms.into_iter().map(|term| self.add_term(term)).collect::<Result<_>>()?;
        for item in run.items {
            let item = item.renumbered(|term| provisional[term as usize]);
            let mut stripe = lock(&self.items[item.term as usize % STRIPES]);
            *stripe.entry((item.term, item.role)).or_default() += item.statements;
        }
        Ok(())
    }

    fn into_sorted(self) -> Result<Vocabulary> {
        let mut terms: Vec<(String, u32)> =
            self.terms.iter().flat_map(|stripe| std::mem::take(&mut *lock(stripe))).collect();
        parallel::sort(&mut terms, Ord::cmp)?;
        let provisional_end = terms.iter().map(|&(_, number)| number as usize + 1).max();
        let mut final_numbers = vec![0; provisional_end.unwrap_or(0)];
        for (number, &(_, provisional)) in (0..).zip(&terms) {
            final_numbers[provisional as usize] = number;
        }
        let mut items: Vec<Item> = self
            .items
            .iter()
            .flat_map(|stripe| std::mem::take(&mut *lock(stripe)))
            .map(|((term, role), statements)| Item { term, role, statements })
            .map(|item| item.renumbered(|term| final_numbers[term as usize]))
            .collect();
        parallel::sort(&mut items, |a, b| a.sort_key().cmp(&b.sort_key()))?;
        Ok(Vocabulary { terms: terms.into_iter().map(|(term, _)| term).collect(), items })
    }
}

fn merged_item_numbers(
    store: &Store,
    merged: &Vocabulary,
    runs: usize,
    load: impl Fn(usize) -> Result<Vocabulary> + Sync,
) -> Result<Rows<u32>> {
    let term_numbers: HashMap<&str, u32> =
        merged.terms.iter().map(String::as_str).zip(0..).collect();
    let fill_row = |_: &mut (), run: usize, row: &mut Vec<u32>| {
        let local = load(run)?;
        let merged_terms: Vec<u32> =
            local.terms.iter().map(|term| term_numbers[term.as_str()]).collect();
        row.extend(local.items.iter().map(|local_item| {
            let sort_key = local_item.renumbered(|term| merged_terms[term as usize]).sort_key();
            merged.items.partition_point(|item| item.sort_key() < sort_key) as u32
        }));
        Ok(())
    };
    Rows::try_build(store, runs, 1, || (), fill_row)
}
