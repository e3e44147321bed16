//! The attributes of an element, sorted into RDF's own and the properties.

use super::scope::{XmlName, XmlScope};

const ITS: &str = "http://www.w3.org/2005/11/its";

/// A start tag, with the names and the raw values of its attributes.
#[derive(Default)]
pub(super) struct Element<'t> {
    pub name: &'t str,
    pub attributes: Vec<(&'t str, &'t str)>,
}

/// The raw values of RDF's own attributes.
#[derive(Clone, Copy, Default)]
pub(super) struct Syntax<'t> {
    pub about: Option<&'t str>,
    pub id: Option<&'t str>,
    pub node_id: Option<&'t str>,
    pub resource: Option<&'t str>,
    pub datatype: Option<&'t str>,
    pub parse_type: Option<&'t str>,
    pub annotation: Option<&'t str>,
    pub annotation_node_id: Option<&'t str>,
}

/// Whether a name of RDF's can be no class or property.
pub(super) fn is_reserved(local: &str) -> bool {
    matches!(
        local,
        "RDF"
            | "ID"
            | "about"
            | "parseType"
            | "resource"
            | "nodeID"
            | "datatype"
            | "aboutEach"
            | "aboutEachPrefix"
            | "bagID"
    )
}

impl<'t> Element<'t> {
    /// Follows and removes the attributes that are XML's own, and those that repeat.
    #[inline]
    pub fn declare(&mut self, scope: &mut XmlScope<'t>) -> Result<(), String> {
        let all = &mut self.attributes;
        if all.len() > 1 {
            // Stable, so the first of two with one name stays.
            all.sort_by_key(|own| (own.0.len(), own.0));
            if let Some(pair) =
                all.windows(2).find(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1)
            {
                return Err(format!("the attribute {} has two values", pair[0].0));
            }
            let count = all.len();
            all.dedup();
            (all.len()..count)
                .try_for_each(|_| scope.decoder.tolerate("an attribute is repeated"))?;
        }
        let is_xml = |name: &str| {
            name.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("xml"))
                && (name.starts_with("xmlns") || name.find(':').is_none_or(|at| at == 3))
        };
        all.iter()
            .filter(|own| is_xml(own.0))
            .try_for_each(|&(name, raw)| scope.declare(name, raw))?;
        all.retain(|own| !is_xml(own.0));
        Ok(())
    }

    /// Whether it names a node in RDF's way.
    pub fn names_node(&self, scope: &XmlScope<'t>) -> bool {
        let names = self
            .attributes
            .iter()
            .filter(|own| own.0.contains(':'))
            .filter_map(|own| scope.name(own.0));
        names.into_iter().any(|own| own.is_rdf && matches!(own.local, "about" | "ID" | "nodeID"))
    }

    /// Sets `properties` to those that the attributes state, and returns the rest.
    #[inline]
    pub fn sort(
        &self,
        scope: &mut XmlScope<'t>,
        properties: &mut Vec<(XmlName<'t>, &'t str)>,
    ) -> Result<Syntax<'t>, String> {
        let mut syntax = Syntax::default();
        properties.clear();
        for &(written, raw) in &self.attributes {
            let name = match written {
                // Early documents have these without a prefix, which is still allowed.
                "about" | "ID" | "resource" | "parseType" | "type" => XmlName {
                    namespace: scope.push([crate::rdf::NAMESPACE]),
                    local: written,
                    is_rdf: true,
                },
                _ if !written.contains(':') => {
                    scope.decoder.tolerate("an attribute has no namespace")?;
                    continue;
                }
                _ => scope
                    .name(written)
                    .ok_or_else(|| format!("the prefix of {written} is not declared"))?,
            };
            let slot = match (name.is_rdf, name.local) {
                (true, "about") => &mut syntax.about,
                (true, "ID") => &mut syntax.id,
                (true, "nodeID") => &mut syntax.node_id,
                (true, "resource") => &mut syntax.resource,
                (true, "datatype") => &mut syntax.datatype,
                (true, "parseType") => &mut syntax.parse_type,
                (true, "annotation") => &mut syntax.annotation,
                (true, "annotationNodeID") => &mut syntax.annotation_node_id,
                (is_rdf, local) => {
                    match (is_rdf, local) {
                        (true, "version") => scope.inherited.is_versioned = true,
                        (true, "bagID") => {
                            scope.decoder.tolerate("rdf:bagID is no longer part of RDF")?
                        }
                        (true, _)
                            if is_reserved(local) || matches!(local, "li" | "Description") =>
                        {
                            return Err(format!("{written} is not allowed as an attribute"));
                        }
                        (false, "dir" | "version") if scope.get(name.namespace) == ITS => {
                            scope.inherited.is_directed = if local == "dir" {
                                !raw.is_empty()
                            } else {
                                scope.inherited.is_directed
                            };
                        }
                        _ => properties.push((name, raw)),
                    }
                    continue;
                }
            };
            *slot = Some(raw);
        }
        Ok(syntax)
    }
}
