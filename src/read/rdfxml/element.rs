//! A start tag, and the sorting of its attributes into the three kinds that RDF/XML has.
//!
//! | kind | examples | what they do |
//! |---|---|---|
//! | XML attributes | `xmlns:e`, `xml:lang` | change the [`XmlScope`] |
//! | syntax attributes | `rdf:about`, `rdf:resource` | say what the element means |
//! | property attributes | `e:name="Ada"` | are statements about the element's node |

use bumpalo::collections::Vec as ArenaVec;

use super::scope::{XmlName, XmlScope};

/// The Internationalization Tag Set, whose `dir` gives text a writing direction.
const ITS_NAMESPACE: &str = "http://www.w3.org/2005/11/its";

#[derive(Default)]
pub(super) struct Element<'t> {
    /// The name as it is written, with its prefix.
    pub name: &'t str,
    pub attributes: Vec<Attribute<'t>>,
}

/// An attribute as it is written. Its `raw` value still has references such as `&amp;`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Attribute<'t> {
    pub name: &'t str,
    pub raw: &'t str,
}

#[derive(Clone, Copy)]
pub(super) struct PropertyAttribute<'t> {
    pub name: XmlName<'t>,
    pub raw: &'t str,
}

/// The raw values of an element's syntax attributes.
#[derive(Clone, Copy, Default)]
pub(super) struct SyntaxAttributes<'t> {
    pub about: Option<&'t str>,
    pub id: Option<&'t str>,
    pub node_id: Option<&'t str>,
    pub resource: Option<&'t str>,
    pub datatype: Option<&'t str>,
    pub parse_type: Option<&'t str>,
    pub annotation: Option<&'t str>,
    pub annotation_node_id: Option<&'t str>,
}

/// Whether a local name in RDF's namespace belongs to the syntax, and can be no class or property.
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

/// XML reserves `xmlns...`, the prefix `xml`, and names without a prefix that start with `xml`.
fn is_xml_attribute(name: &str) -> bool {
    const XML: &str = "xml";
    name.get(..XML.len()).is_some_and(|start| start.eq_ignore_ascii_case(XML))
        && (name.starts_with("xmlns") || name.find(':').is_none_or(|colon| colon == XML.len()))
}

impl<'t> Element<'t> {
    /// Removes repeated attributes, and then applies the XML attributes and removes those too.
    #[inline]
    pub fn apply_xml_attributes(&mut self, scope: &mut XmlScope<'t>) -> Result<(), String> {
        if self.attributes.len() > 1 {
            self.remove_repeats(scope)?;
        }
        for attribute in &self.attributes {
            if is_xml_attribute(attribute.name) {
                scope.apply_xml_attribute(attribute.name, attribute.raw)?;
            }
        }
        self.attributes.retain(|attribute| !is_xml_attribute(attribute.name));
        Ok(())
    }

    /// Sorts the attributes. One may be repeated only with the same value.
    #[inline]
    fn remove_repeats(&mut self, scope: &mut XmlScope<'t>) -> Result<(), String> {
        self.attributes.sort_by_key(|attribute| (attribute.name.len(), attribute.name));
        for [first, second] in self.attributes.array_windows() {
            if first.name == second.name && first.raw != second.raw {
                return Err(format!("the attribute {} has two values", first.name));
            }
        }
        let count_with_repeats = self.attributes.len();
        self.attributes.dedup();
        for _ in self.attributes.len()..count_with_repeats {
            scope.decoder.tolerate("an attribute is repeated")?;
        }
        Ok(())
    }

    /// Whether the element has `rdf:about`, `rdf:ID` or `rdf:nodeID`.
    pub fn names_node(&self, scope: &XmlScope<'t>) -> bool {
        self.attributes
            .iter()
            .filter(|attribute| attribute.name.contains(':'))
            .filter_map(|attribute| scope.look_up(attribute.name))
            .any(|name| name.is_rdf && matches!(name.local, "about" | "ID" | "nodeID"))
    }

    /// Returns the syntax attributes, and sets `properties` to the property attributes. The XML
    /// attributes must have been applied.
    #[inline]
    pub fn classify_attributes(
        &self,
        scope: &mut XmlScope<'t>,
        properties: &mut ArenaVec<'t, PropertyAttribute<'t>>,
    ) -> Result<SyntaxAttributes<'t>, String> {
        let mut syntax = SyntaxAttributes::default();
        properties.clear();
        for &Attribute { name: written, raw } in &self.attributes {
            let Some(name) = attribute_name(written, scope)? else { continue };
            match (name.is_rdf, name.local) {
                (true, "about") => syntax.about = Some(raw),
                (true, "ID") => syntax.id = Some(raw),
                (true, "nodeID") => syntax.node_id = Some(raw),
                (true, "resource") => syntax.resource = Some(raw),
                (true, "datatype") => syntax.datatype = Some(raw),
                (true, "parseType") => syntax.parse_type = Some(raw),
                (true, "annotation") => syntax.annotation = Some(raw),
                (true, "annotationNodeID") => syntax.annotation_node_id = Some(raw),
                (true, "version") => scope.inherited.has_version = true,
                (true, "bagID") => scope.decoder.tolerate("rdf:bagID is no longer part of RDF")?,
                (true, local) if is_reserved(local) || matches!(local, "li" | "Description") => {
                    return Err(format!("{written} is not allowed as an attribute"));
                }
                (false, "dir") if scope.get(name.namespace) == ITS_NAMESPACE => {
                    scope.inherited.has_direction = !raw.is_empty();
                }
                (false, "version") if scope.get(name.namespace) == ITS_NAMESPACE => {}
                _ => properties.push(PropertyAttribute { name, raw }),
            }
        }
        Ok(syntax)
    }
}

/// The full name of an attribute, or `None` if it has no namespace and is to be ignored.
#[inline]
fn attribute_name<'t>(
    written: &'t str,
    scope: &mut XmlScope<'t>,
) -> Result<Option<XmlName<'t>>, String> {
    // Early documents have these without a prefix, which is still allowed.
    if matches!(written, "about" | "ID" | "resource" | "parseType" | "type") {
        let namespace = scope.push([crate::rdf::NAMESPACE]);
        return Ok(Some(XmlName { namespace, local: written, is_rdf: true }));
    }
    if !written.contains(':') {
        scope.decoder.tolerate("an attribute has no namespace")?;
        return Ok(None);
    }
    scope
        .look_up(written)
        .map(Some)
        .ok_or_else(|| format!("the prefix of {written} is not declared"))
}
