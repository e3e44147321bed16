//! `statix complete`, which learns from a dump's type statements and adds those that are missing.

mod confidence;
mod evidence;
mod predictions;
mod suspects;
mod table;
