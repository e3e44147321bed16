/* exported detail */

const MOST_RELATED = 30;
const MOST_TARGETS = 3;

/** @param {(Node | string)[]} parts */
const withCommas = (parts) => parts.flatMap((part) => [", ", part]).slice(1);

/** @param {(Node | string)[]} label @param {string} title @param {number} part @param {number} whole */
function share(label, title, part, whole, className = "") {
  const fill = make("div", { className: `fill ${className}` });
  fill.style.width = `${(100 * part) / whole}%`;
  return make("div", { className: "share", title: `${title}\n${count(part)} instances` },
    make("span", {}, ...label), make("div", { className: "track" }, fill), make("span", { className: "number" }, percent(part, whole)));
}

/** @param {Property} property @param {Type} type */
function propertyRows(property, type) {
  const { iri, name, direction, instances, kinds, commonValues } = property;
  const title = [iri, ...kinds].join("\n");
  const several = property.maxCount > 1 ? make("small", {}, ` up to ${count(property.maxCount)}`) : "";
  const targets = plainest(property.ties).slice(0, MOST_TARGETS).map((tie) =>
    make("span", { title: `${count(tie.links)} links` }, typeLink(tie.type), ` ${percent(tie.links, property.triples)}`));
  const shared = commonValues.map((value) =>
    make("span", { title: value.value }, make("q", {}, value.name), ` ${percent(value.instances, type.instances)}`));
  return [
    share([name, several], title, instances, type.instances, direction),
    targets.length ? make("p", { className: "aside targets" }, "→ ", ...withCommas(targets)) : "",
    shared.length ? make("p", { className: "aside values" }, ...withCommas(shared)) : "",
  ];
}

/** @param {Type} type */
function verdict(type) {
  if (!type.class) return [make("span", { className: "badge" }, "new"), " No class matches it."];
  if (type.class.iri === type.iri) return ["It is a class that the dump states."];
  const basis = { stated: "the stated class", linked: "the linked class", profile: "by its properties the class" };
  return [`Matches ${basis[type.class.source]} `, make("b", { title: type.class.iri }, type.class.name),
    ` with precision ${type.class.precision.toFixed(2)} and recall ${type.class.recall.toFixed(2)}.`];
}

/** All that is known of a type. @param {Type} type */
function detail(type) {
  /** @param {string} title @param {Type[]} related */
  const list = (title, related) => related.length
    ? make("p", {}, title, ...withCommas(related.slice(0, MOST_RELATED).map(typeLink)), related.length > MOST_RELATED ? ` and ${count(related.length - MOST_RELATED)} more` : "")
    : "";
  /** @param {string} title @param {(Node | string)[]} parts */
  const part = (title, parts) => (parts.length ? [make("h3", {}, title), ...parts] : []);
  /** @param {string} direction */
  const properties = (direction) => propertiesOf(type).filter((property) => property.direction === direction).flatMap((property) => propertyRows(property, type));
  /** @param {Type["examples"][number]} example */
  const example = ([instance, label]) => make("p", { className: "instance" },
    label ? make("b", {}, `${label} `) : "", make("span", { className: "iri" }, instance));
  /** @param {number} left @param {string} what */
  const unlisted = (left, what) => (left ? hint(`and ${count(left)} rarer ${what}, which the .json output lists`) : "");
  return [
    make("h2", {}, type.name),
    make("p", { className: "iri" }, type.iri),
    make("p", {}, `${count(type.instances)} instances. `, ...verdict(type)),
    list("Subtype of ", type.supertypes),
    list("Subtypes: ", type.subtypes),
    type.distinctive.length ? make("p", {}, `Set apart by ${type.distinctive.join(", ")}.`) : "",
    ...part("Typical examples", type.examples.map(example)),
    ...part("Properties, their targets and commonest values", properties("out")),
    ...part("Is the object of", properties("in")),
    unlisted(type.propertyCount - type.propertyFields.length, "properties"),
    make("h3", {}, "Stated classes"),
    ...type.classes.map(({ iri, name, instances }) => share([name], iri, instances, type.instances)),
    type.classCount ? unlisted(type.classCount - type.classes.length, "classes") : hint("None of its instances has one."),
  ];
}
