//! The public summary of checking the instances against their types' shapes. The names of the fields
//! are keys of the JSON outputs.

use serde::Serialize;

/// What checking the instances against their types' shapes has found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Validation {
    /// The tolerance that the shapes were derived with.
    pub tolerance: f64,
    /// The number of violations, as the table of them has rows.
    pub violations: u64,
    /// The instances that have any.
    pub instances: u64,
    /// Up to 100 broken constraints, those whose violations are likeliest to be errors first.
    pub most_telling: Vec<CheckedConstraint>,
    /// Up to 100 properties and types that they seldom lead to.
    pub out_of_place: Vec<OutOfPlaceLinks>,
}

/// One constraint of a type's shape, and the instances that break it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CheckedConstraint {
    /// The type's IRI. It is `rdfs:Resource` for the dump-wide shape, which applies to every instance.
    #[serde(rename = "type")]
    pub type_iri: String,
    /// The type's name.
    pub type_name: String,
    /// The type's instances.
    pub instances: u64,
    /// The property's IRI.
    pub property: String,
    /// The property's name.
    pub property_name: String,
    /// Whether the instances are the objects of the property.
    pub incoming: bool,
    /// The constraint in short SHACL, such as `sh:maxCount 1`.
    pub constraint: String,
    /// The constraint in words, such as "at most 1 value".
    pub demand: String,
    /// How many instances met it, in the dump that the shape was derived from.
    pub support: u64,
    /// How many instances break it.
    pub broken_by: u64,
    /// Up to three of those.
    pub examples: Vec<ViolationExample>,
}

/// An instance that breaks a constraint.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ViolationExample {
    /// The instance, in N-Triples syntax.
    pub instance: String,
    /// The instance's label.
    pub label: Option<String>,
    /// The offending value in N-Triples syntax, or the number of values.
    pub value: String,
    /// The value's label.
    pub value_label: Option<String>,
}

/// A property that seldom leads to a type.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct OutOfPlaceLinks {
    /// The property's IRI.
    pub property: String,
    /// The property's name.
    pub property_name: String,
    /// The IRI of the type that it seldom leads to.
    #[serde(rename = "type")]
    pub type_iri: String,
    /// That type's name.
    pub type_name: String,
    /// The instances that have such a link.
    pub subjects: u64,
    /// The instances whose property leads to any type.
    pub all_subjects: u64,
    /// The names of the types that it usually leads to.
    pub usual_types: Vec<String>,
}
