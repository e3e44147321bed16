//! What the store holds of random graphs, against a naive join in memory.

use std::collections::{BTreeMap, BTreeSet};

use super::{Edge, JoinKind, Pass};
use crate::ingest::tables::object_texts::{ObjectText, ObjectTexts};
use crate::ingest::{Dataset, Ingest, InstanceName, InstanceTable, Key, Needs, NodeTable};
use crate::job::Job;
use crate::options::Options;
use crate::rdf;
use crate::read::{Source, TaskShare};
use crate::store::{Access, RowsRef, Store};

/// Terms are an IRI's text, or a literal's after a quote.
type Triples = BTreeSet<[String; 3]>;

/// Both ends are skewed, so there are hubs, and some objects are never a subject.
fn random_graph(random: &mut fastrand::Rng, size: usize) -> Triples {
    let mut skewed = |count: usize| random.usize(..count) >> random.u32(..4).pow(2);
    let mut triple = |at: usize| {
        let (subject, predicate) =
            (format!("a:{}", skewed(size / 8 + 2)), format!("a:p{}", skewed(30)));
        match at % 5 {
            0 => [subject, rdf::LABEL.to_owned(), format!("\"é{}", skewed(size))],
            1 | 2 => [subject, predicate, format!("\"é{}", skewed(size))],
            _ => [subject, predicate, format!("a:{}", skewed(size / 4 + 2))],
        }
    };
    (0..size).map(&mut triple).collect()
}

/// In any order, with repeated lines, and with a literal spelled in several ways.
fn written(triples: &Triples, random: &mut fastrand::Rng, shuffled: bool) -> String {
    let mut lines = Vec::new();
    for [subject, predicate, object] in triples {
        for _ in 0..1 + random.usize(..5) / 4 {
            let object = match (object.starts_with('"'), random.u8(..3)) {
                (false, _) => format!("<{object}>"),
                (true, 0) => format!("{}\"", object.replace('é', "\\u00E9")),
                (true, 1) => format!("{object}\"^^<{}>", rdf::STRING),
                (true, _) => format!("{object}\""),
            };
            lines.push(format!("<{subject}> <{predicate}> {object} .\n"));
        }
    }
    if shuffled {
        random.shuffle(&mut lines);
    }
    lines.concat()
}

/// The triples of one kind by the outgoing rows and by the incoming ones.
fn stored(store: &Store, dataset: &Dataset, kind: JoinKind, instances: &[String]) -> [Triples; 2] {
    let (texts, mut known) =
        (ObjectTexts::open(store, dataset).unwrap(), BTreeMap::<Key, String>::new());
    for part in 0..ObjectTexts::PARTS {
        let visit = |key, text: ObjectText<'_>| {
            assert_eq!(ObjectTexts::part_of(key), part);
            let text = match text {
                ObjectText::Iri(iri) => iri.to_owned(),
                ObjectText::Literal { text, .. } => format!("\"{text}"),
            };
            known.insert(key, text);
            Ok(())
        };
        texts.visit(part, visit).unwrap();
    }
    let graph = dataset.graph(store, kind).unwrap();
    let (outgoing, incoming) = (graph.outgoing().unwrap(), graph.incoming().unwrap());
    let outsiders = incoming.iter().flat_map(|shard| shard.outsider_keys.iter());
    let names: Vec<&String> = instances.iter().chain(outsiders.map(|key| &known[key])).collect();
    assert_eq!(names.len(), instances.len() + graph.outsiders.total() as usize);
    let triples = |first: usize, shards: Vec<RowsRef<'_, Edge>>| -> Triples {
        let rows = (first..).zip(shards.iter().flat_map(|rows| rows.iter()));
        let edges = rows.flat_map(|(id, row)| {
            assert!(row.is_sorted_by(|a, b| a < b));
            row.iter().map(move |edge| (id, edge))
        });
        let triple = |(id, edge): (usize, &Edge)| {
            let predicate = dataset.vocabulary().term(edge.predicate());
            [names[id].as_str(), predicate, names[edge.end() as usize]].map(str::to_owned)
        };
        edges.map(triple).collect()
    };
    let mut backward = triples(0, incoming.iter().map(|shard| shard.of_instances()).collect());
    backward
        .extend(triples(instances.len(), incoming.iter().map(|own| own.of_outsiders()).collect()));
    let forward = triples(0, outgoing.iter().map(|shard| shard.view()).collect());
    [
        forward,
        backward.into_iter().map(|[end, predicate, subject]| [subject, predicate, end]).collect(),
    ]
}

fn check(store: &Store, dataset: &Dataset, triples: &Triples) {
    let (table, nodes) =
        (InstanceTable::open(store, dataset).unwrap(), NodeTable::open(store, dataset).unwrap());
    let (mut instances, mut labels) = (vec![String::new(); table.len()], BTreeMap::new());
    let keep = |instance: crate::ingest::Instance<'_>| {
        let InstanceName::Iri(iri) = instance.name else { unreachable!() };
        labels.extend(
            nodes.label(instance.node).map(|own| (iri.to_owned(), format!("\"{}", own.text))),
        );
        instances[instance.node as usize] = iri.to_owned();
        Ok(())
    };
    table.visit(0..table.len(), keep).unwrap();
    let labelled = triples.iter().rev().filter(|[_, predicate, _]| predicate == rdf::LABEL);
    assert!(labels == labelled.map(|[subject, _, text]| (subject.clone(), text.clone())).collect());
    assert_eq!(dataset.totals(store).unwrap().triples, triples.len() as u64);

    let (mut values, links): (Triples, Triples) =
        triples.iter().cloned().partition(|own| own[2].starts_with('"'));
    let mut holders = BTreeMap::new();
    values.iter().for_each(|own| *holders.entry(own[1..].to_vec()).or_insert(0) += 1);
    values.retain(|own| holders[&own[1..]] > 1);
    for (kind, expected) in [(JoinKind::Links, links), (JoinKind::Values, values)] {
        assert!(
            stored(store, dataset, kind, &instances).iter().all(|own| *own == expected),
            "{kind:?}"
        );
    }
}

#[test]
fn the_stored_graph_is_that_of_a_naive_join() {
    // The budgets are far below any that a user may give, so that small graphs are split too.
    let cases = [
        (0, 1, 1 << 30, 1),
        (3, 2, 1 << 30, 3),
        (400, 3, 64 << 10, 1),
        (20_000, 1, 64 << 10, 2),
        (20_000, 4, 1 << 30, 5),
        (150_000, 2, 1 << 20, 3),
    ];
    for (seed, (size, threads, memory, tasks)) in (0..).zip(cases) {
        let (random, folder) = (&mut fastrand::Rng::with_seed(seed), tempfile::tempdir().unwrap());
        let (triples, path) = (random_graph(random, size), folder.path().join("dump.nt"));
        std::fs::write(&path, written(&triples, random, seed % 2 == 1)).unwrap();
        let work = Some(folder.path().join("work"));
        let options = Options { threads: Some(threads), work, ..Options::default() };
        let mut job = Job::open(&options, Access::Exclusive, &()).unwrap();
        job.limits.memory = memory;
        let ingest = Ingest {
            job: &job,
            sources: &Source::list(&[&path], &options).unwrap(),
            needs: Needs::ALL,
        };
        let shares = || (0..tasks).rev().map(|index| TaskShare { index, count: tasks });
        job.run(|| {
            ingest.prepare().unwrap();
            shares().for_each(|share| ingest.read_share(share).unwrap());
            ingest.merge().unwrap();
            shares().for_each(|share| ingest.group_share(share).unwrap());
            for pass in [Pass::Resolve, Pass::Gather] {
                shares().for_each(|share| ingest.join_share(pass, share).unwrap());
            }
            assert!(ingest.pending(tasks).unwrap().joining.iter().all(Vec::is_empty));
            check(&job.store, &ingest.run().unwrap(), &triples);
        });
    }
}
