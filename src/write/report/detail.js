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
  const { iri, name, direction, instances, values = [], common_values: common = [] } = property;
  const title = [iri, ...values.map((value) => value.datatype ?? value.kind)].join("\n");
  const several = property.max_count > 1 ? make("small", {}, ` up to ${count(property.max_count)}`) : "";
  const targets = plainest(property.ties).slice(0, MOST_TARGETS).map((tie) =>
    make("span", { title: `${count(tie.links)} links` }, typeLink(tie.type), ` ${percent(tie.links, property.triples)}`));
  const shared = common.filter((value) => value.instances >= type.instances / 100).map((value) =>
    make("span", { title: value.value }, make("q", {}, value.name), ` ${percent(value.instances, type.instances)}`));
  return [
    share([name, several], title, instances, type.instances, direction),
    targets.length ? make("p", { className: "aside targets" }, "→ ", ...withCommas(targets)) : "",
    shared.length ? make("p", { className: "aside values" }, ...withCommas(shared)) : "",
  ];
}

/** @param {Type} type */
function verdict(type) {
  if (type.new) return [make("span", { className: "badge" }, "new"), " No class matches it."];
  if (type.class.iri === type.iri) return ["It is a class that the dump states."];
  const basis = { stated: "the stated class", linked: "the linked class", profile: "by its properties the class" };
  return [`Matches ${basis[type.class.source]} `, make("b", { title: type.class.iri }, type.class.name),
    ` with precision ${type.class.precision.toFixed(2)} and recall ${type.class.recall.toFixed(2)}.`];
}

/** All that is known of a type. @param {Type} type */
function detail(type) {
  /** @param {string} title @param {Type[]} related */
  const list = (title, related) => related.length
    ? make("p", {}, title, ...withCommas(related.slice(0, MOST_RELATED).map(typeLink)), related.length > MOST_RELATED ? ", …" : "")
    : "";
  /** @param {string} title @param {(Node | string)[]} parts */
  const part = (title, parts) => (parts.length ? [make("h3", {}, title), ...parts] : []);
  /** @param {string} direction */
  const properties = (direction) => type.properties.filter((own) => own.direction === direction).flatMap((own) => propertyRows(own, type));
  /** @param {string} example @param {number} at */
  const example = (example, at) => make("p", { className: "instance" },
    type.example_labels[at] ? make("b", {}, `${type.example_labels[at]} `) : "", make("span", { className: "iri" }, example));
  const unlisted = type.property_count - type.properties.length;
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
    unlisted ? hint(`and ${count(unlisted)} rarer properties, which the .json output lists`) : "",
    make("h3", {}, "Stated classes"),
    ...type.stated_classes.map(({ iri, name, instances }) => share([name], iri, instances, type.instances)),
    type.stated_classes.length ? "" : hint("None of its instances has one."),
  ];
}
