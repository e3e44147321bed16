//! Makes a unique name for each discovered type, from its [classes](super::class_matching) and its
//! [distinctive features](super::distinctive).
//!
//! A type's *base class* is the class that most of its instances have. Each type gets the first of
//! these names that applies and is still free. The types that match a class best choose first.
//!
//! | name | for a type that |
//! |---|---|
//! | `Ship` | matches that class, and consists mostly of it |
//! | `Ship or Port`, `Ship, Port and others` | is little more than subtypes with those classes |
//! | `Ship and others` | matches the class, but does not consist mostly of it |
//! | `Ship (kind: ferry, is owner of)` | has that base class |
//! | `Thing (kind: ferry)` | has no base class |
//! | `Thing (kind: ferry) #7` | finds all of its other names taken |

use std::cmp::Reverse;

use foldhash::HashSet;

use super::class_matching::{MAJORITY_SHARE, NEARLY_ALL_SHARE, TypeClasses};
use super::distinctive::DistinctiveFeatures;
use crate::describe::display::DisplayNames;
use crate::describe::statistics::{TypedDataset, ValueStatistics};
use crate::error::Result;
use crate::report::{ClassMatch, Type};
use crate::runtime::parallel;

/// The usual setting of [`TypeNamer::min_value_holders`].
pub(crate) const MIN_VALUE_HOLDERS: u64 = 3;
/// In `A, B and others`, A and B together have at least this share of the type.
const MIN_NAMED_SHARE: f64 = 0.25;
/// A name such as `A or B` is made from at most this many subtypes.
const MAX_UNION_SUBTYPES: usize = 100;
/// A name lists at least this many distinctive features, if the type has them.
const MIN_FEATURES_IN_NAME: usize = 2;

/// What names are made from.
#[derive(Clone, Copy)]
pub(crate) struct TypeNamer<'a> {
    pub typed: &'a TypedDataset<'a>,
    pub display_names: &'a DisplayNames<'a>,
    /// Without these, names mention only properties.
    pub values: Option<&'a ValueStatistics>,
    /// A value or a pattern of IRIs is in a name only if this many of the type's instances have it.
    pub min_value_holders: u64,
}

impl TypeNamer<'_> {
    /// Describes and names all types. `classes` has an entry for each.
    pub fn name_types(&self, mut classes: Vec<TypeClasses>) -> Result<Vec<Type>> {
        let Self { typed, display_names, values, min_value_holders } = *self;
        let types = typed.types;
        let features = DistinctiveFeatures { typed, display_names, values, min_value_holders };
        let mut named_types = parallel::map(types.list.len(), |number| {
            let found_type = &types.list[number];
            // Only a type that is a stated class (`--method stated`) has its name already.
            let class_name = types.class(number).map(|class| display_names.term(class).to_owned());
            Ok(Type {
                iri: types.iri(number, typed.dataset.vocabulary()),
                name: class_name.unwrap_or_default(),
                instances: found_type.instances,
                class: None,
                distinctive: features.of_type(number),
                parents: found_type.parents.iter().map(|&parent| parent as usize).collect(),
            })
        })?;
        let with_name =
            |class: ClassMatch| ClassMatch { name: display_names.iri(&class.iri), ..class };
        for (named_type, type_classes) in named_types.iter_mut().zip(&mut classes) {
            named_type.class = type_classes.matched.take().map(with_name);
        }
        if !types.are_stated {
            self.choose_unique_names(&mut named_types, &classes)?;
        }
        Ok(named_types)
    }

    /// The display name of each type's base class.
    fn base_classes(&self, types: &[Type], classes: &[TypeClasses]) -> Result<Vec<Option<String>>> {
        let mut base_classes = parallel::map(types.len(), |number| {
            let TypeClasses { match_is_ubiquitous, majority_class, .. } = &classes[number];
            let matched = types[number].class.as_ref();
            let matched =
                matched.filter(|class| class.precision >= MAJORITY_SHARE && !match_is_ubiquitous);
            let iri = matched.map(|class| &class.iri).or(majority_class.as_ref());
            Ok(iri.map(|iri| self.display_names.iri(iri)))
        })?;
        // A type whose instances state no class inherits from its supertype, which comes before it.
        for (number, named_type) in types.iter().enumerate() {
            if self.typed.type_counts.classified(number) == 0 && base_classes[number].is_none() {
                let parent = named_type.parents.first();
                base_classes[number] = parent.and_then(|&parent| base_classes[parent].clone());
            }
        }
        Ok(base_classes)
    }

    fn choose_unique_names(&self, types: &mut [Type], classes: &[TypeClasses]) -> Result<()> {
        let base_classes = self.base_classes(types, classes)?;
        let mut subtypes = vec![Vec::new(); types.len()];
        for (number, named_type) in types.iter().enumerate() {
            for &parent in &named_type.parents {
                subtypes[parent].push(number);
            }
        }
        // Of several types that match one class, the best match gets the plain name.
        let mut order: Vec<usize> = (0..types.len()).collect();
        let f1 = |number: usize| types[number].class.as_ref().map_or(0.0, |class| class.f1);
        order.sort_by(|&left, &right| f1(right).total_cmp(&f1(left)));
        let mut taken = HashSet::default();
        for number in order {
            let unnamed = |number: usize| UnnamedType {
                description: &types[number],
                base_class: base_classes[number].as_deref(),
                match_is_ubiquitous: classes[number].match_is_ubiquitous,
            };
            let union = union_name(&types[number], subtypes[number].iter().copied().map(unnamed));
            let candidates = unnamed(number).candidate_names(union);
            let longest = candidates[candidates.len() - 1].clone();
            let suffixes = [number + 1].into_iter().chain(2..);
            let numbered = suffixes.map(|suffix| format!("{longest} #{suffix}"));
            let mut names = candidates.into_iter().chain(numbered);
            types[number].name = names.find(|name| taken.insert(name.clone())).unwrap_or_default();
        }
        Ok(())
    }
}

/// What is known of a type before it gets its name.
struct UnnamedType<'a> {
    description: &'a Type,
    base_class: Option<&'a str>,
    /// Whether nearly all instances with a stated class have the class that the type matches.
    match_is_ubiquitous: bool,
}

impl UnnamedType<'_> {
    /// The possible names, the plainest first. There is always at least one.
    fn candidate_names(&self, union: Option<String>) -> Vec<String> {
        let matched = self.description.class.as_ref();
        let mut names = Vec::new();
        if let Some(class) = matched
            && class.precision >= MAJORITY_SHARE
            && !self.match_is_ubiquitous
        {
            names.push(class.name.clone());
        }
        names.extend(union);
        if let Some(class) = matched {
            if class.precision < MAJORITY_SHARE {
                names.push(format!("{} and others", class.name));
            } else if class.recall >= NEARLY_ALL_SHARE && self.base_class == Some(&class.name) {
                // Even a class that nearly every instance has names the type that has nearly all of
                // them.
                names.push(class.name.clone());
            }
        }
        let base_class = self.base_class.unwrap_or("Thing");
        let features = &self.description.distinctive;
        for count in features.len().min(MIN_FEATURES_IN_NAME)..=features.len() {
            names.push(match count {
                0 => format!("{base_class} without properties"),
                _ => format!("{base_class} ({})", features[..count].join(", ")),
            });
        }
        names
    }
}

/// `A or B` or `A, B and others`, for a type that is little more than subtypes of different
/// classes.
fn union_name<'a>(
    supertype: &Type,
    subtypes: impl Iterator<Item = UnnamedType<'a>>,
) -> Option<String> {
    let mut class_sizes: Vec<(&str, u64)> = Vec::new();
    let mut in_subtypes = 0;
    for UnnamedType { description, base_class, .. } in subtypes.take(MAX_UNION_SUBTYPES) {
        in_subtypes += description.instances;
        let matched = description.class.as_ref();
        let matched = matched.filter(|class| base_class.is_none_or(|base| base == class.name));
        let Some(class_name) = base_class.or(matched.map(|class| &*class.name)) else { continue };
        let share_with_class = matched.map_or(1.0, |class| class.precision);
        let instances = (description.instances as f64 * share_with_class) as u64;
        match class_sizes.iter_mut().find(|(name, _)| *name == class_name) {
            Some((_, size)) => *size += instances,
            None => class_sizes.push((class_name, instances)),
        }
    }
    class_sizes.sort_by_key(|&(_, size)| Reverse(size));
    let [(first, first_size), (second, second_size), ..] = class_sizes[..] else { return None };
    let in_both = first_size + second_size;
    let reaches =
        |instances: u64, share: f64| instances as f64 >= share * supertype.instances as f64;
    if reaches(in_both, NEARLY_ALL_SHARE) {
        Some(format!("{first} or {second}"))
    } else if reaches(in_subtypes, NEARLY_ALL_SHARE) && reaches(in_both, MIN_NAMED_SHARE) {
        Some(format!("{first}, {second} and others"))
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::{MatchSource, Overlap};

    fn names_with(precision: f64, base_class: Option<&str>) -> Vec<String> {
        let overlap = Overlap { common: precision, type_size: 1.0, class_size: precision };
        let class = ClassMatch::new("a:Agent", MatchSource::Stated, overlap);
        let description = &Type {
            iri: String::new(),
            name: String::new(),
            instances: 9,
            parents: Vec::new(),
            class: Some(ClassMatch { name: "Agent".into(), ..class }),
            distinctive: ["born", "died", "knows"].map(String::from).into(),
        };
        UnnamedType { description, base_class, match_is_ubiquitous: false }.candidate_names(None)
    }

    #[test]
    fn a_bare_class_name_needs_the_type_to_be_mostly_that_class() {
        assert_eq!(names_with(0.99, Some("Agent"))[0], "Agent");
        assert_eq!(
            names_with(0.39, None),
            ["Agent and others", "Thing (born, died)", "Thing (born, died, knows)"]
        );
    }
}
