//! Tests ingest against an oracle: it ingests random graphs, decodes the stored rows to triples,
//! and compares those with what a naive computation in memory gives.

use std::collections::{BTreeMap, BTreeSet};

use crate::ingest::{
    Dataset, Edge, Ingest, Instance, InstanceName, InstanceTable, JoinKind, Key, Needs, NodeTable,
    ObjectText, ObjectTexts, Pass,
};
use crate::job::Job;
use crate::options::Options;
use crate::rdf;
use crate::read::{Source, TaskShare};
use crate::store::{Access, RowsRef, Store};

/// Subject, predicate and object. An IRI is its text, and a literal is a quote and then its text.
type Triples = BTreeSet<[String; 3]>;

/// Subjects and objects are skewed, so some have very many statements. Some objects are never a
/// subject.
fn random_graph(random: &mut fastrand::Rng, size: usize) -> Triples {
    let mut skewed = |count: usize| random.usize(..count) >> random.u32(..4).pow(2);
    let triple = |index: usize| {
        let subject = format!("a:{}", skewed(size / 8 + 2));
        let predicate = format!("a:p{}", skewed(30));
        match index % 5 {
            0 => [subject, rdf::LABEL.to_owned(), format!("\"é{}", skewed(size))],
            1 | 2 => [subject, predicate, format!("\"é{}", skewed(size))],
            _ => [subject, predicate, format!("a:{}", skewed(size / 4 + 2))],
        }
    };
    (0..size).map(triple).collect()
}

/// Writes N-Triples with some lines repeated, and with each literal spelled in one of three ways.
fn to_ntriples(triples: &Triples, random: &mut fastrand::Rng, is_shuffled: bool) -> String {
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
    if is_shuffled {
        random.shuffle(&mut lines);
    }
    lines.concat()
}

fn stored_texts(store: &Store, dataset: &Dataset) -> BTreeMap<Key, String> {
    let texts = ObjectTexts::open(store, dataset).unwrap();
    let mut text_of_key = BTreeMap::new();
    for part in 0..ObjectTexts::PARTS {
        let visit = |key, text: ObjectText<'_>| {
            assert_eq!(ObjectTexts::part_of(key), part);
            let text = match text {
                ObjectText::Iri(iri) => iri.to_owned(),
                ObjectText::Literal { text, .. } => format!("\"{text}"),
            };
            text_of_key.insert(key, text);
            Ok(())
        };
        texts.visit(part, visit).unwrap();
    }
    text_of_key
}

/// The triples of one kind according to the outgoing rows, and according to the incoming rows.
/// `iris` has the IRI of each instance.
fn stored_triples(
    store: &Store,
    dataset: &Dataset,
    kind: JoinKind,
    iris: &[String],
) -> [Triples; 2] {
    let text_of_key = stored_texts(store, dataset);
    let graph = dataset.graph(store, kind).unwrap();
    let outgoing = graph.outgoing().unwrap();
    let incoming = graph.incoming().unwrap();
    let object_only_keys = incoming.iter().flat_map(|shard| shard.object_only_keys.iter());
    let names: Vec<&String> =
        iris.iter().chain(object_only_keys.map(|key| &text_of_key[key])).collect();
    assert_eq!(names.len(), iris.len() + graph.object_only.total() as usize);
    // Each edge becomes the node of its row, its predicate and the node at its other end.
    let decode = |first_id: usize, shards: Vec<RowsRef<'_, Edge>>| {
        let mut triples = Triples::new();
        for (id, row) in (first_id..).zip(shards.iter().flat_map(|rows| rows.iter())) {
            assert!(row.is_sorted_by(|a, b| a < b));
            for edge in row {
                let predicate = dataset.vocabulary().term(edge.predicate());
                let triple = [names[id].as_str(), predicate, names[edge.end() as usize]];
                triples.insert(triple.map(str::to_owned));
            }
        }
        triples
    };
    let forward = decode(0, outgoing.iter().map(|shard| shard.view()).collect());
    let mut backward = decode(0, incoming.iter().map(|shard| shard.of_instances()).collect());
    backward
        .extend(decode(iris.len(), incoming.iter().map(|shard| shard.of_object_only()).collect()));
    let turned =
        backward.into_iter().map(|[object, predicate, subject]| [subject, predicate, object]);
    [forward, turned.collect()]
}

fn check(store: &Store, dataset: &Dataset, triples: &Triples) {
    let table = InstanceTable::open(store, dataset).unwrap();
    let nodes = NodeTable::open(store, dataset).unwrap();
    let mut iris = vec![String::new(); table.len()];
    let mut labels = BTreeMap::new();
    let visit = |instance: Instance<'_>| {
        let InstanceName::Iri(iri) = instance.name else { unreachable!() };
        if let Some(label) = nodes.label(instance.node) {
            labels.insert(iri.to_owned(), format!("\"{}", label.text));
        }
        iris[instance.node as usize] = iri.to_owned();
        Ok(())
    };
    table.visit(0..table.len(), visit).unwrap();
    // In reverse order, the least label of a subject is inserted last, and so stays in the map.
    let labelled = triples.iter().rev().filter(|[_, predicate, _]| predicate == rdf::LABEL);
    assert!(labels == labelled.map(|[subject, _, text]| (subject.clone(), text.clone())).collect());
    assert_eq!(dataset.totals(store).unwrap().triples, triples.len() as u64);

    let (mut values, links): (Triples, Triples) =
        triples.iter().cloned().partition(|[_, _, object]| object.starts_with('"'));
    let mut holders = BTreeMap::new();
    for [_, predicate, object] in triples {
        *holders.entry((predicate.clone(), object.clone())).or_insert(0) += 1;
    }
    values.retain(|[_, predicate, object]| holders[&(predicate.clone(), object.clone())] > 1);
    for (kind, expected) in [(JoinKind::Links, links), (JoinKind::Values, values)] {
        let directions = stored_triples(store, dataset, kind, &iris);
        assert!(directions.iter().all(|stored| *stored == expected), "{kind:?}");
    }
}

/// Does the steps of a cluster job, with the tasks of each step in reverse order.
fn ingest_in_tasks(ingest: &Ingest<'_>, tasks: usize) -> Dataset {
    let shares = || (0..tasks).rev().map(|index| TaskShare { index, count: tasks });
    ingest.prepare().unwrap();
    for share in shares() {
        ingest.read_share(share).unwrap();
    }
    ingest.merge().unwrap();
    for share in shares() {
        ingest.group_share(share).unwrap();
    }
    for pass in [Pass::Resolve, Pass::Gather] {
        for share in shares() {
            ingest.join_share(pass, share).unwrap();
        }
    }
    assert!(ingest.pending(tasks).unwrap().joining.iter().all(Vec::is_empty));
    ingest.run().unwrap()
}

#[test]
fn the_stored_graph_is_that_of_a_naive_join() {
    // Each case is statements, threads, memory and tasks. The budgets are far below any that a user
    // may give, so that small graphs are read in several parts too.
    let cases = [
        (0, 1, 1 << 30, 1),
        (3, 2, 1 << 30, 3),
        (400, 3, 64 << 10, 1),
        (20_000, 1, 64 << 10, 2),
        (20_000, 4, 1 << 30, 5),
        (150_000, 2, 1 << 20, 3),
    ];
    for (seed, (size, threads, memory, tasks)) in (0..).zip(cases) {
        let mut random = fastrand::Rng::with_seed(seed);
        let triples = random_graph(&mut random, size);
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("dump.nt");
        std::fs::write(&path, to_ntriples(&triples, &mut random, seed % 2 == 1)).unwrap();
        let work = Some(folder.path().join("work"));
        let options = Options { threads: Some(threads), work, ..Options::default() };
        let mut job = Job::open(&options, Access::Exclusive, &()).unwrap();
        job.limits.memory = memory;
        let sources = Source::list(&[&path], &options).unwrap();
        let ingest = Ingest { job: &job, sources: &sources, needs: Needs::COMPLETION };
        job.run(|| check(&job.store, &ingest_in_tasks(&ingest, tasks), &triples));
    }
}
