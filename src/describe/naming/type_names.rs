//! Names types: after the class that they mostly are, or else after what sets them apart.

use foldhash::HashSet;
use rkyv::{Archive, Deserialize, Serialize};

use super::classes::{MOSTLY, NEARLY_ALL};
use super::{Census, TypeClasses, ValueCensus, Words};
use crate::error::Result;
use crate::ingest::Vocabulary;
use crate::report::{ClassMatch, Type};
use crate::runtime::parallel;
use crate::select::Types;
use crate::store::{Segment, SegmentWriter, Store};

const NAMES: &str = "names";
/// In `A, B and others`, the two have at least this share of the type.
const LEAST_NAMED_SHARE: f64 = 0.25;

/// What names are made from.
#[derive(Clone, Copy)]
pub(crate) struct Naming<'a> {
    pub vocabulary: &'a Vocabulary,
    pub words: &'a Words<'a>,
    pub types: &'a Types,
    /// A group for each type, and one of all instances.
    pub census: &'a Census<'a>,
    pub all: &'a Census<'a>,
    pub values: Option<&'a ValueCensus>,
    /// A value or a pattern of IRIs is in a name only if this many of the type's instances have it.
    pub fewest_with_value: u64,
}

impl Naming<'_> {
    pub fn name(&self, mut classes: Vec<TypeClasses>) -> Result<Vec<Type>> {
        let mut named = parallel::map(self.types.list.len(), |number| {
            let own = &self.types.list[number];
            Ok(Type {
                iri: self.types.iri(number, self.vocabulary),
                name: self
                    .types
                    .class(number)
                    .map(|class| self.words.term(class).to_owned())
                    .unwrap_or_default(),
                instances: own.instances,
                class: None,
                distinctive: self.distinctive(number),
                parents: own.parents.iter().map(|&parent| parent as usize).collect(),
            })
        })?;
        for (found, classes) in named.iter_mut().zip(&mut classes) {
            let with_name =
                |class: ClassMatch| ClassMatch { name: self.words.iri(&class.iri), ..class };
            found.class = classes.matched.take().map(with_name);
        }
        if !self.types.are_stated {
            self.choose_names(&mut named, &classes)?;
        }
        Ok(named)
    }

    fn choose_names(&self, named: &mut [Type], classes: &[TypeClasses]) -> Result<()> {
        let mut kinds = parallel::map(named.len(), |number| {
            let TypeClasses { is_commonplace, prevailing, .. } = &classes[number];
            let matched = named[number].class.as_ref();
            let mostly = matched.filter(|class| class.precision >= MOSTLY && !is_commonplace);
            let iri = mostly.map(|class| &class.iri).or(prevailing.as_ref());
            Ok(iri.map(|iri| self.words.iri(iri)))
        })?;
        let mut subtypes = vec![Vec::new(); named.len()];
        for (number, own) in named.iter().enumerate() {
            own.parents.iter().for_each(|&parent| subtypes[parent].push(number));
            if self.census.classified(number) == 0 && kinds[number].is_none() {
                kinds[number] = own.parents.first().and_then(|&parent| kinds[parent].clone());
            }
        }
        // Of several types that match one class, the best match gets the plain name.
        let mut order: Vec<usize> = (0..named.len()).collect();
        let f1 = |number: usize| named[number].class.as_ref().map_or(0.0, |class| class.f1);
        order.sort_by(|&a, &b| f1(b).total_cmp(&f1(a)));
        let mut taken = HashSet::default();
        for number in order {
            let (own, below) = (
                &named[number],
                subtypes[number].iter().map(|&at| (&named[at], kinds[at].as_deref())),
            );
            let commonplace = classes[number].is_commonplace;
            let names = candidates(own, (kinds[number].as_deref(), commonplace), union(own, below));
            let last = names[names.len() - 1].clone();
            let numbered = [number + 1].into_iter().chain(2..).map(|n| format!("{last} #{n}"));
            named[number].name = names
                .into_iter()
                .chain(numbered)
                .find(|name| taken.insert(name.clone()))
                .unwrap_or_default();
        }
        Ok(())
    }
}

/// `A or B`, for a type that is little more than subtypes of different kinds.
fn union<'a>(
    supertype: &Type,
    subtypes: impl Iterator<Item = (&'a Type, Option<&'a str>)>,
) -> Option<String> {
    let (mut kinds, mut covered) = (Vec::<(&str, u64)>::new(), 0);
    for (below, kind) in subtypes.take(100) {
        covered += below.instances;
        let class = below.class.as_ref().filter(|class| kind.is_none_or(|kind| kind == class.name));
        let kind = kind.or(class.map(|class| &*class.name));
        let instances =
            (below.instances as f64 * class.map_or(1.0, |class| class.precision)) as u64;
        match kinds.iter_mut().find(|known| Some(known.0) == kind) {
            Some(known) => known.1 += instances,
            None => kinds.extend(kind.map(|kind| (kind, instances))),
        }
    }
    kinds.sort_by_key(|&(_, instances)| !instances);
    let is_all = |instances: u64| instances as f64 >= NEARLY_ALL * supertype.instances as f64;
    let are_many =
        |instances: u64| instances as f64 >= LEAST_NAMED_SHARE * supertype.instances as f64;
    match kinds[..] {
        [(first, a), (second, b), ..] if is_all(a + b) => Some(format!("{first} or {second}")),
        [(first, a), (second, b), ..] if is_all(covered) && are_many(a + b) => {
            Some(format!("{first}, {second} and others"))
        }
        _ => None,
    }
}

/// Names for a type, from the plainest on. `kind` is the class that it mostly is.
fn candidates(
    own: &Type,
    (kind, commonplace): (Option<&str>, bool),
    union: Option<String>,
) -> Vec<String> {
    let class = |wanted: &dyn Fn(&ClassMatch) -> bool| {
        own.class.as_ref().filter(|own| wanted(own)).map(|own| own.name.clone())
    };
    let mut names: Vec<String> = [
        class(&|own| own.precision >= MOSTLY && !commonplace),
        union,
        class(&|own| {
            own.precision >= MOSTLY && own.recall >= NEARLY_ALL && kind == Some(&own.name)
        }),
        class(&|own| own.precision < MOSTLY).map(|name| format!("{name} and others")),
    ]
    .into_iter()
    .flatten()
    .collect();
    let (kind, marks) = (kind.unwrap_or("Thing"), &own.distinctive);
    names.extend((marks.len().min(2)..=marks.len()).map(|len| match len {
        0 => format!("{kind} without properties"),
        _ => format!("{kind} ({})", marks[..len].join(", ")),
    }));
    names
}

/// The names that the last job gave, for `explain`.
#[derive(Archive, Serialize, Deserialize)]
pub(crate) struct KeptNames {
    /// Those of the types.
    pub settings: u64,
    /// Stated classes, which may be a million, are left out: their names are their words.
    pub types: Vec<Type>,
    /// Whether another knowledge base lent its labels.
    pub borrows: bool,
}

impl KeptNames {
    pub fn find(store: &Store, types: &Types) -> Result<Option<Self>> {
        let kept = Segment::find(store, NAMES)?
            .map(|segment| segment.description::<Self>())
            .transpose()?;
        Ok(kept.filter(|own| own.settings == types.settings))
    }

    pub fn write(&self, store: &Store) -> Result<()> {
        SegmentWriter::create(store, NAMES)?.finish(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::MatchSource;

    #[test]
    fn a_bare_class_name_needs_the_type_to_be_mostly_that_class() {
        let first = |precision: f64, kind| {
            let class = ClassMatch::new("a:Agent", MatchSource::Stated, precision, 1.0, precision);
            let class = Some(ClassMatch { name: "Agent".into(), ..class });
            let distinctive = ["born", "died", "knows"].map(String::from).into();
            let own = Type {
                iri: String::new(),
                name: String::new(),
                instances: 9,
                parents: Vec::new(),
                class,
                distinctive,
            };
            candidates(&own, (kind, false), None)
        };
        assert_eq!(first(0.99, Some("Agent"))[0], "Agent");
        assert_eq!(
            first(0.39, None),
            ["Agent and others", "Thing (born, died)", "Thing (born, died, knows)"]
        );
    }
}
