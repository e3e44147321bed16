//! What `statix infer` and `statix explain` say about the types, in each format.

mod descriptions;
mod formats;
mod links;
mod matched_classes;
mod names;
mod violations;
