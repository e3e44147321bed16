//! Gathers each node's features from its profile, its name and the graph.

use std::sync::atomic::Ordering::Relaxed;

use xxhash_rust::xxh3::xxh3_64;

use super::features::{End, Group, Keyed, Layout, hash_of, kind, mix};
use super::neighbours;
use crate::error::{Error, Result};
use crate::ingest::{
    Dataset, Edge, Incoming, InstanceTable, Key, Kind, Name, Nodes, ProfileEntry, Role, Starts,
};
use crate::job::Job;
use crate::matrix::PropertyWeights;
use crate::options::Method;
use crate::rdf;
use crate::runtime::parallel;
use crate::store::{Array, RowLookup, Rows, RowsRef, StoredRows, Tally};

/// A feature that fewer instances have tells nothing about another.
const FEWEST_HOLDERS: usize = 2;
/// A hub keeps a sample of this many ends, and as many neighbours' classes.
const MOST_IN_GROUP: usize = 256;
const IGNORED: u32 = u32::MAX;

pub(super) struct Gathered {
    pub layout: Layout,
    /// A row for each node.
    pub rows: Rows<u32>,
    pub keyed: Array<Keyed>,
    pub ends: Array<End>,
}

struct Sources<'a> {
    job: &'a Job<'a>,
    dataset: &'a Dataset,
    /// The paper's method has outgoing properties and nothing else.
    whole_graph: bool,
    /// For each item and for each predicate, the one that stands for it.
    items: Vec<u32>,
    predicates: Vec<u32>,
    instances: Starts,
    outsiders: Starts,
    outgoing: Vec<StoredRows<Edge>>,
    incoming: Vec<Incoming>,
    /// For each instance, the hashes of two patterns of its IRI, or zeros.
    patterns: Array<u64>,
    /// For each profile, the classes by which it is known as a neighbour.
    telling: Rows<u32>,
}

/// Keeps a sample that depends on the values alone, sorted and without repeats.
fn sample<T: Ord + Copy>(values: &mut Vec<T>, hash: impl Fn(T) -> u64) {
    values.sort_unstable();
    values.dedup();
    if values.len() > MOST_IN_GROUP {
        values.select_nth_unstable_by_key(MOST_IN_GROUP, |&value| (hash(value), value));
        values.truncate(MOST_IN_GROUP);
        values.sort_unstable();
    }
}

/// Hashes of an IRI's folders and of the start of its name, with whatever has a digit masked.
fn patterns(iri: &str) -> u64 {
    let (folders, name) = iri.split_at(iri.rfind(['/', '#', ':']).map_or(0, |at| at + 1));
    let plain = |part: &&str| !part.bytes().any(|byte| byte.is_ascii_digit());
    let parts = folders.split(['/', '#']).map(|part| Some(part).filter(plain).unwrap_or("0"));
    let namespace = parts.fold(0, |hash, part| mix(hash, xxh3_64(part.as_bytes())));
    let letters = name.split(|c: char| !c.is_alphabetic()).next().unwrap_or_default();
    namespace << 32 | mix(namespace, xxh3_64(letters.as_bytes())) >> 32 | 1
}

impl<'a> Sources<'a> {
    fn new(
        job: &'a Job<'a>,
        dataset: &'a Dataset,
        property_weights: &PropertyWeights,
    ) -> Result<Self> {
        let (store, vocabulary) = (&job.store, dataset.vocabulary());
        let whole_graph = job.options.method != Method::Paper;
        let first_member = vocabulary.terms.iter().position(|term| rdf::is_member(term));
        let predicate = |(term, iri): (u32, &String)| match first_member {
            _ if property_weights.ignores(iri) => IGNORED,
            Some(first) if whole_graph && rdf::is_member(iri) => first as u32,
            _ => term,
        };
        let predicates: Vec<u32> = (0..).zip(&vocabulary.terms).map(predicate).collect();
        let mut items: Vec<u32> = Vec::with_capacity(vocabulary.items.len());
        for (at, item) in vocabulary.items.iter().enumerate() {
            let (own, before) =
                (predicates[item.term as usize], at.checked_sub(1).map(|at| vocabulary.items[at]));
            let joins = before.is_some_and(|before| {
                let same_way = before.role.is_outgoing() == item.role.is_outgoing();
                same_way
                    && predicates[before.term as usize] == own
                    && (!whole_graph || own != item.term)
            });
            let wanted = item.role.is_outgoing() || whole_graph && item.role == Role::Incoming;
            items.push(if own == IGNORED || !wanted {
                IGNORED
            } else if joins {
                items[at - 1]
            } else {
                at as u32
            });
        }

        let table = InstanceTable::open(store, dataset)?;
        let mut hashes = Array::filled(store, table.len(), 0)?;
        let shared = hashes.atomic_u64();
        parallel::pieces(table.len(), |ids| {
            table.visit(ids, |instance| {
                if let Name::Iri(iri) = instance.name {
                    shared[instance.node as usize].store(patterns(iri), Relaxed);
                }
                Ok(())
            })
        })?;
        let telling = neighbours::telling_classes(job, dataset)?;
        let graph = dataset.graph(store, Kind::Links)?;
        let (outgoing, incoming) = (graph.outgoing()?, graph.incoming()?);
        let (instances, outsiders) = (graph.instances, graph.outsiders);
        Ok(Self {
            job,
            dataset,
            whole_graph,
            items,
            predicates,
            instances,
            outsiders,
            outgoing,
            incoming,
            patterns: hashes,
            telling,
        })
    }

    /// A node's outgoing and incoming links.
    fn links(&self, node: usize) -> [&[Edge]; 2] {
        match (node as u64).checked_sub(self.instances.total()) {
            Some(outsider) => {
                let (unit, at) = self.outsiders.locate(outsider);
                [&[], self.incoming[unit].of_outsiders().row(at)]
            }
            None => {
                let (unit, at) = self.instances.locate(node as u64);
                [self.outgoing[unit].view().row(at), self.incoming[unit].of_instances().row(at)]
            }
        }
    }

    fn entries(&self, node: usize) -> Option<&[u32]> {
        let profiles = &self.dataset.profiles;
        Some(profiles.entries(*profiles.of_nodes().get(node)?))
    }

    /// Sets `properties` to a node's entries, with both for an item that has several values.
    fn properties(&self, node: usize, properties: &mut Vec<u32>) {
        properties.clear();
        let mut add = |item: usize, repeated: bool| {
            let own = Some(self.items[item]).filter(|&own| own != IGNORED).map(|own| own << 1);
            properties.extend(own.into_iter().chain(own.filter(|_| repeated).map(|own| own | 1)));
        };
        match self.entries(node) {
            Some(entries) => entries.iter().for_each(|&own| {
                add(ProfileEntry(own).item(), self.whole_graph && ProfileEntry(own).is_repeated())
            }),
            None => {
                let runs = self.links(node)[1].chunk_by(|a, b| a.predicate() == b.predicate());
                runs.for_each(|run| {
                    add(self.dataset.vocabulary().incoming_item(run[0].predicate()), false)
                });
            }
        }
        properties.sort_unstable();
        properties.dedup();
    }

    /// Sets `keys` to a node's keyed features, in ascending order.
    fn keys(&self, node: usize, properties: &[u32], keys: &mut Vec<Keyed>) {
        keys.clear();
        let (profiles, hash) = (self.dataset.profiles.of_nodes(), |key: Keyed| hash_of(&key));
        let sides = [kind::OBJECT_CLASS, kind::SUBJECT_CLASS].into_iter().zip(self.links(node));
        for (kind, edges) in sides.filter(|_| self.whole_graph) {
            // A link to itself would give its own classes away.
            for edge in edges.iter().filter(|edge| edge.end() != node as u64) {
                let predicate = self.predicates[edge.predicate() as usize];
                if let Some(&profile) =
                    profiles.get(edge.end() as usize).filter(|_| predicate != IGNORED)
                {
                    keys.extend(
                        self.telling
                            .view()
                            .row(profile.index())
                            .iter()
                            .map(|&class| [kind, predicate, class]),
                    );
                }
                if keys.len() > 8 * MOST_IN_GROUP {
                    sample(keys, hash);
                }
            }
        }
        sample(keys, hash);
        let Some(&patterns) = self.patterns.get(node) else { return };
        let is_outgoing = |&&entry: &&u32| self.dataset.vocabulary().item(entry).role.is_outgoing();
        let single = properties.iter().filter(is_outgoing).filter(|&&entry| entry & 1 == 0);
        let outgoing = single.fold(0, |hash, &entry| mix(hash, u64::from(entry) + 1));
        let halves = |kind: u32, hash: u64| [kind, (hash >> 32) as u32, hash as u32];
        keys.push(halves(kind::OUTGOING_SIGNATURE, outgoing));
        keys.extend(self.whole_graph.then(|| halves(kind::SIGNATURE, hash_of(properties))));
        if self.whole_graph {
            keys.extend([halves(kind::NAMESPACE, patterns >> 32), halves(kind::NAME, patterns)]);
        }
        keys.sort_unstable();
    }

    /// The keyed features that enough instances have, in ascending order.
    fn dictionary(&self) -> Result<Rows<u32>> {
        let (store, budget, len) =
            (&self.job.store, self.job.limits.per_thread(), self.patterns.len());
        let (size, start) =
            (parallel::piece_size(len), || (Tally::new(store, budget), Vec::new(), Vec::new()));
        let tallies =
            parallel::fold(len.div_ceil(size), start, |(tally, properties, keys), index| {
                parallel::piece(index, size, len).try_for_each(|node| {
                    self.properties(node, properties);
                    self.keys(node, properties, keys);
                    keys.iter().try_for_each(|key| tally.add(key, 1))
                })
            })?;
        let all = Tally::merge(store, tallies.into_iter().map(|own| own.0).collect(), budget)?;
        let shared = (0..all.counts.len() as u32)
            .filter(|&at| all.counts[at as usize] >= FEWEST_HOLDERS as u64);
        let shared = Array::collect(store, shared)?;
        Rows::from_fn(store, shared.len(), 4096, |at, out| {
            out.extend_from_slice(all.keys.view().row(shared[at] as usize));
        })
    }

    /// The ends that enough instances have, and for each of `nodes` nodes which of them it has.
    fn ends(&self, nodes: usize) -> Result<(Array<End>, Rows<u32>)> {
        let (store, total) = (&self.job.store, self.instances.total());
        let (values, known) =
            (self.dataset.graph(store, Kind::Values)?, Nodes::open(store, self.dataset)?);
        let holders = values.incoming()?;
        // The rows by end: their side, the first one's id, their keys unless they are values.
        let mut tables: Vec<(u64, u64, &[Key], RowsRef<'_, Edge>)> = Vec::new();
        for unit in (0..self.incoming.len()).filter(|_| self.whole_graph) {
            let (first, incoming) = (self.instances.range(unit).start, &self.incoming[unit]);
            tables.extend([
                (End::OBJECT, first, known.keys(unit), incoming.of_instances()),
                (
                    End::OBJECT,
                    total + self.outsiders.range(unit).start,
                    &incoming.outsider_keys[..],
                    incoming.of_outsiders(),
                ),
                (
                    End::VALUE,
                    total + values.outsiders.range(unit).start,
                    &[],
                    holders[unit].of_outsiders(),
                ),
                (End::SUBJECT, first, known.keys(unit), self.outgoing[unit].view()),
            ]);
        }
        tables.sort_by_key(|&(side, first, ..)| (side, first));
        // A table, a row, and a range of its edges.
        let runs = Rows::from_fn(store, tables.len(), 1, |table, out: &mut Vec<[u32; 4]>| {
            let (_, _, keys, rows) = tables[table];
            for row in
                (0..rows.len()).filter(|&row| !keys.get(row).is_some_and(|key| key.is_anonymous()))
            {
                let mut start = 0;
                for run in rows.row(row).chunk_by(|a, b| a.predicate() == b.predicate()) {
                    let shared = run.get(FEWEST_HOLDERS - 1).is_some_and(|edge| edge.end() < total);
                    if shared && self.predicates[run[0].predicate() as usize] != IGNORED {
                        out.push([table, row, start, start + run.len()].map(|n| n as u32));
                    }
                    start += run.len();
                }
            }
        })?;
        let runs = runs.view().values();
        let edges = |at: usize| {
            let [table, row, start, end] = runs[at].map(|n| n as usize);
            &tables[table].3.row(row)[start..end]
        };
        let ends = Array::build(store, runs.len(), |at| {
            let (side, first, ..) = tables[runs[at][0] as usize];
            End { edge: Edge::new(edges(at)[0].predicate(), first + u64::from(runs[at][1])), side }
        })?;
        let held = Rows::group(store, nodes, runs.len(), |at| {
            edges(at)
                .iter()
                .map(move |edge| (edge.end() as usize, at as u32))
                .filter(|&(node, _)| node < nodes)
        })?;
        Ok((ends, held))
    }
}

/// A node's features, group by group.
#[derive(Default)]
struct Scratch {
    properties: Vec<u32>,
    keys: Vec<Keyed>,
    ends: Vec<u32>,
}

pub(super) fn gather(
    job: &Job<'_>,
    dataset: &Dataset,
    property_weights: &PropertyWeights,
) -> Result<Gathered> {
    let (store, vocabulary, sources) =
        (&job.store, dataset.vocabulary(), Sources::new(job, dataset, property_weights)?);
    let outsiders = if job.options.objects { sources.outsiders.total() } else { 0 };
    let nodes = (sources.instances.total() + outsiders) as usize;
    let (dictionary, (ends, held)) = (sources.dictionary()?, sources.ends(nodes)?);
    let keyed: &[Keyed] = bytemuck::cast_slice(dictionary.view().values());
    let classes = vocabulary.class_items().len();
    let first_key = classes + 2 * (vocabulary.items.len() - classes);
    let below = |kind: u32| first_key + keyed.partition_point(|key| key[0] < kind);
    let first_end = first_key + keyed.len();
    let limits = [
        classes,
        first_key,
        below(kind::NAMESPACE),
        below(kind::OBJECT_CLASS),
        first_end,
        first_end + ends.len(),
    ];
    if nodes.max(first_end + ends.len()) >= 1 << 31 {
        return Err(Error::Limit(
            "`complete` takes up to 2³¹ instances and as many features; split the input".into(),
        ));
    }
    let (layout, lookup) =
        (Layout(limits.map(|limit| limit as u32)), RowLookup::new(store, dictionary.view())?);
    let rows = Rows::build(
        store,
        nodes,
        512,
        Scratch::default,
        |Scratch { properties, keys, ends: own }, node, out| {
            sources.properties(node, properties);
            sources.keys(node, properties, keys);
            for some in held.view().row(node).chunks(8 * MOST_IN_GROUP) {
                own.extend_from_slice(some);
                sample(own, |end| mix(end.into(), 1));
            }
            out.extend(vocabulary.class_numbers(sources.entries(node).unwrap_or_default()));
            out.extend(properties.iter().map(|entry| layout.start(Group::Property) + entry));
            out.extend(
                keys.iter()
                    .filter_map(|key| Some(layout.start(Group::Signature) + lookup.find(key)?)),
            );
            out.extend(own.drain(..).map(|end| layout.start(Group::End) + end));
        },
    )?;
    Ok(Gathered { layout, rows, keyed: Array::collect(store, keyed.iter().copied())?, ends })
}
