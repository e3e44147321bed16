//! The public result of [`explain`](crate::explain). These are plain data.

use crate::report::{Evidence, Type};

/// An instance's types, and the properties that put it there.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The instance's label.
    pub label: Option<String>,
    /// The classes that the dump states for the instance.
    pub stated_classes: Vec<String>,
    /// The label or the local name of each stated class.
    pub stated_names: Vec<String>,
    /// The instance's types, supertypes first.
    pub types: Vec<TypeExplanation>,
    /// Whether [`infer`](crate::infer) has left types in the work directory.
    pub has_types: bool,
    /// The classes that the last [`complete`](crate::complete()) in the work directory adds to the
    /// instance.
    pub completed: Vec<ClassExplanation>,
    /// The instance's stated classes that the evidence of that job contradicts.
    pub suspects: Vec<ClassExplanation>,
}

/// Why a class is missing or doubtful.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ClassExplanation {
    /// The IRI of the class.
    pub class: String,
    /// The label of the class, or else its local name.
    pub name: String,
    /// How likely it is that the class is missing or, for a suspect, wrong.
    pub confidence: f64,
    /// Whether the subclass statements imply the class from a stated or another added class.
    pub entailed: bool,
    /// The strongest facts for the class, and then those against it.
    pub evidence: Vec<Evidence>,
}

/// Why an instance is of one type.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TypeExplanation {
    /// The type.
    pub found: Type,
    /// How similar the instance is to the type's other instances, from 0 to 1.
    pub confidence: f64,
    /// The instance's properties, the most important first, and then the type's usual properties
    /// that the instance lacks.
    pub reasons: Vec<Reason>,
}

/// What one property says about a membership.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Reason {
    /// The predicate. It is empty for the pattern of the instance's IRI.
    pub property: String,
    /// The label of the predicate, or else its local name.
    pub name: String,
    /// The value in words, if what counts is that the property has this value.
    pub value: Option<String>,
    /// Whether the instance is the object of the property.
    pub incoming: bool,
    /// The property's share in the instance's similarity to the type; `None` if the instance lacks
    /// it.
    pub contribution: Option<f64>,
    /// The share of the type's instances that have the property.
    pub coverage: f64,
}
